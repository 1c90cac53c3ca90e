"""`framebuf`, for CPython: one row of text, in a font whose glyph is one byte eight times."""

MONO_VLSB = 0


class FrameBuffer:
    def __init__(self, buffer: bytearray, width: int, height: int, layout: int) -> None:
        if height != 8 or layout != MONO_VLSB or len(buffer) < width:
            raise ValueError("only one row of 8 pixels is modelled")
        self._buffer = buffer

    def fill(self, colour: int) -> None:
        self._buffer[:] = bytes([255 if colour else 0] * len(self._buffer))

    def text(self, text: str, x: int, y: int, colour: int) -> None:
        pixels = b"".join(bytes([code - 32] * 8) for code in text.encode())[: len(self._buffer) - x]
        self._buffer[x : x + len(pixels)] = pixels
