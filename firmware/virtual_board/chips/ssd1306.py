"""An SSD1306 display of 128 × 64 pixels on I²C, which can read its own screen back as text."""

from virtual_board.referee import Referee

ADDRESS = 0x3C
_ARGUMENTS = {
    0x20: 1,
    0x21: 2,
    0x22: 2,
    0x81: 1,
    0x8D: 1,
    0xA8: 1,
    0xD3: 1,
    0xD5: 1,
    0xD9: 1,
    0xDA: 1,
    0xDB: 1,
}
_PLAIN = b"\x40\xa0\xa1\xa4\xa6\xae\xaf\xc0\xc8"


class Ssd1306:
    def __init__(self, referee: Referee) -> None:
        self.absent = False
        self._referee = referee
        self._memory = bytearray(1024)
        self.power_up()

    def power_up(self) -> None:
        self._command: list[int] = []
        self._on = self._pump = self._horizontal = False
        self._columns, self._pages = (0, 127), (0, 7)
        self._column = self._page = 0
        for index in range(1024):
            self._memory[index] = 0x55  # The memory wakes up with anything in it.

    def write(self, data: bytes) -> None:
        if data[0] == 0x40:
            self._draw(data[1:])
        elif data[0] == 0x80 and len(data) == 2:
            self._obey(data[1])
        else:
            self._object("a bad control byte")

    def lines(self) -> list[str]:
        """What a person would read. A character cell that is in no font shows as a question mark."""
        import framebuf

        if not self._on:
            return []
        cell = bytearray(8)
        canvas = framebuf.FrameBuffer(cell, 8, 8, framebuf.MONO_VLSB)
        screen = bytearray(b"?" * 128)
        for code in range(32, 127):
            canvas.fill(0)
            canvas.text(chr(code), 0, 0, 1)
            for index in range(128):
                if self._memory[8 * index + 3] == cell[3] and self._memory[8 * index : 8 * index + 8] == cell:
                    screen[index] = code
        return [bytes(screen[start : start + 16]).decode().rstrip() for start in range(0, 128, 16)]

    def _obey(self, byte: int) -> None:
        self._command.append(byte)
        code, values = self._command[0], self._command[1:]
        if len(values) < _ARGUMENTS.get(code, 0):
            return
        self._command = []
        if code == 0x20:
            self._horizontal = values[0] == 0
        elif code == 0x21:
            self._columns, self._column = (values[0], values[1]), values[0]
        elif code == 0x22:
            self._pages, self._page = (values[0], values[1]), values[0]
        elif code == 0x8D:
            self._pump = values[0] == 0x14
        elif code in (0xAE, 0xAF):
            self._on = code == 0xAF
            if self._on and not self._pump:
                self._object("switched on without the charge pump")
        elif not values and code not in list(_PLAIN):
            self._object("a command that the model does not know")

    def _draw(self, pixels: bytes) -> None:
        if self._command or not self._horizontal:
            self._object("pixels before the addressing was set")
        while pixels:
            count = min(len(pixels), self._columns[1] + 1 - self._column)
            start = 128 * self._page + self._column
            self._memory[start : start + count] = pixels[:count]
            pixels = pixels[count:]
            self._column += count
            if self._column > self._columns[1]:
                self._column = self._columns[0]
                self._page = self._page + 1 if self._page < self._pages[1] else self._pages[0]

    def _object(self, complaint: str) -> None:
        self._referee.object("SSD1306: " + complaint)
