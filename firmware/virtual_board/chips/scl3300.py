"""An SCL3300 inclinometer, as far as two open drivers describe it (Linux's sca3300, and scl3300-rs)."""

from virtual_board.chance import Chance
from virtual_board.rig import Rig

_ACC_X, _ACC_Y, _ACC_Z, _STATUS, _ANGLES, _MODE, _WHOAMI = 0x01, 0x02, 0x03, 0x06, 0x0C, 0x0D, 0x10
_COUNTS_PER_G = (6000, 3000, 12000, 12000)
_SETTLING_US = (25_000, 15_000, 100_000, 100_000)
_GAP_US = 10
_RESET_US = 1000


def _shifted(crc: int) -> int:
    for _ in range(8):
        crc = (crc << 1 ^ 0x1D if crc & 0x80 else crc << 1) & 0xFF
    return crc


_TABLE = bytes(_shifted(byte) for byte in range(256))


def _crc(frame: "bytes | bytearray") -> int:
    return _TABLE[_TABLE[_TABLE[0xFF ^ frame[0]] ^ frame[1]] ^ frame[2]] ^ 0xFF


class Scl3300:
    """`fault` is "", "absent", "crc", "glitch" (one bad CRC in 50), "status", "frozen" or "reversed"."""

    def __init__(self, seed: int, rig: Rig) -> None:
        self.fault = ""
        self._rig = rig
        self._chance = chance = Chance(seed, "inclinometer")
        self._gains = [1 + chance.normal(0.005) for _ in range(3)]
        self.offsets = [chance.within(0.005) for _ in range(3)]
        self._counts = [0, 0, 0]
        self._answers = 0
        self.power_up(0)

    def power_up(self, now_us: int) -> None:
        self._selected = self._used = False
        self._free_us = now_us
        self._answer = bytearray(4)
        self._restart(now_us)

    def select(self, level: int, now_us: int) -> None:
        if not level and now_us < self._free_us:
            self._object("a frame came too soon")
        if level and self._selected:
            self._free_us = max(self._free_us, now_us + _GAP_US)
        self._selected, self._used = not level, False

    def exchange(self, request: "bytes | bytearray", now_us: int) -> bytes:
        """Shift a request in, and the answer to the one before it out."""
        if self.fault == "absent":
            return b"\xff" * len(request)
        if not self._selected or self._used or len(request) != 4 or _crc(request) != request[3]:
            self._object("a frame needs its own chip select, 32 bits and a good CRC")
            return bytes(len(request))
        self._used = True
        previous = bytes(self._answer)
        status = 3 if self._flags or self.fault == "status" else 1
        address, data = request[0] >> 2 & 31, request[1] << 8 | request[2]
        data = self._write(address, data, now_us) if request[0] & 0x80 else self._read(address, now_us)
        answer = self._answer
        answer[0], answer[1], answer[2] = request[0] & 0xFC | status, data >> 8 & 0xFF, data & 0xFF
        answer[3] = _crc(answer)
        self._answers += 1
        if self.fault == "crc" or (self.fault == "glitch" and not self._answers % 50):
            answer[1] ^= 0x10
        return previous

    def _restart(self, now_us: int) -> None:
        self._mode = 0
        self._flags = 0x10
        self._free_us = now_us + _RESET_US
        self._settled_us = now_us + _SETTLING_US[0]

    def _write(self, address: int, data: int, now_us: int) -> int:
        if address == _MODE and data == 0x20:
            self._restart(now_us)
        elif address == _MODE and data < 4:
            self._mode = data
            self._flags |= 0x02
            self._settled_us = now_us + _SETTLING_US[data]
        elif address != _ANGLES:
            self._object("a write that the model does not know")
        return data

    def _read(self, address: int, now_us: int) -> int:
        if address == _WHOAMI:
            return 0xC1
        if now_us < self._settled_us:
            self._object("read before it had settled")
        if address == _STATUS:
            flags, self._flags = self._flags, 0
            return flags
        if not _ACC_X <= address <= _ACC_Z:
            self._object("a read that the model does not know")
            return 0
        axis = address - _ACC_X
        if self.fault != "frozen":
            felt = self._rig.gravity[axis] * (-1 if self.fault == "reversed" else 1)
            felt = felt * self._gains[axis] + self.offsets[axis] + self._chance.normal(55e-6)
            self._counts[axis] = round(felt * _COUNTS_PER_G[self._mode])
        return self._counts[axis]

    def _object(self, complaint: str) -> None:
        self._rig.referee.object("SCL3300: " + complaint)
