"""The SCL3300 inclinometer in mode 4, on SPI. Each answer arrives in the frame after its request."""

import time

from machine import SPI, Pin
from micropython import const

from cog_device import faults
from cog_device.faults import Fault

COUNTS_PER_G = const(12000)

_RESET = b"\xb4\x00\x20\x98"
_MODE_4 = b"\xb4\x00\x03\x38"
_ENABLE_ANGLES = b"\xb0\x00\x1f\x6f"
_STATUS = b"\x18\x00\x00\xe5"
_WHOAMI = b"\x40\x00\x00\x91"
_ACC_X = b"\x04\x00\x00\xf7"
_ACC_Y = b"\x08\x00\x00\xfd"
_IDENTITY = const(0xC1)
_NORMAL = const(1)
_STRIKES = const(3)
_GARBLED = "gives no valid answer. Check its wires, or set inclinometer to false"


def _crc_step(crc: int) -> int:
    for _ in range(8):
        crc = (crc << 1 ^ (0x1D if crc & 0x80 else 0)) & 0xFF
    return crc


_CRC = bytes(_crc_step(byte) for byte in range(256))


class Scl3300:
    """`x` and `y` are the latest accelerations, in counts."""

    def __init__(self, spi: SPI, select: Pin) -> None:
        self.x = self.y = 0
        self._spi = spi
        self._select = select
        self._answer = bytearray(4)
        self._garbled = 0

    def start(self) -> None:
        """Takes a little over 100 ms."""
        self._garbled = 0
        for request, wait_ms in ((_RESET, 3), (_MODE_4, 0), (_ENABLE_ANGLES, 102)):
            self._send(request)
            time.sleep_ms(wait_ms)
        for _ in range(3):
            self._send(_STATUS)  # Reading it clears the flags of the start-up.
        for _ in range(_STRIKES):
            self._send(_WHOAMI)
            identity = self._ask(_WHOAMI, _WHOAMI)
            if identity is not None and identity & 0xFF == _IDENTITY:
                return
        raise _fault(_GARBLED)

    def read(self) -> bool:
        """Whether the reading is good. A garbled one is dropped, and several in a row are a fault."""
        self._send(_ACC_X)
        x = self._ask(_ACC_Y, _ACC_X)
        y = self._ask(_WHOAMI, _ACC_Y)
        if x is None or y is None:
            self._garbled += 1
            if self._garbled >= _STRIKES:
                raise _fault(_GARBLED)
            return False
        self.x, self.y, self._garbled = x, y, 0
        return True

    def _send(self, request: bytes) -> None:
        time.sleep_us(10)
        self._select.value(0)
        self._spi.write_readinto(request, self._answer)
        self._select.value(1)

    def _ask(self, request: bytes, earlier: bytes) -> "int | None":
        """Send a request, and return the answer to the earlier one, or None if that is garbled."""
        self._send(request)
        head, high, low, crc = self._answer
        if _CRC[_CRC[_CRC[head ^ 0xFF] ^ high] ^ low] ^ 0xFF != crc or head & 0xFC != earlier[0]:
            return None
        if head & 3 != _NORMAL:
            raise _fault("reports an error. Check its supply, and that the bench is still")
        return ((high << 8 | low) ^ 0x8000) - 0x8000


def _fault(what: str) -> Fault:
    return Fault(faults.INCLINOMETER, "The inclinometer %s." % what)
