"""Random numbers that are the same under MicroPython and CPython."""

import hashlib
import math

_MODULUS = 2147483647


class Chance:
    """One stream (Park and Miller's generator) for each part of a rig, so that no part disturbs another."""

    def __init__(self, seed: int, part: str) -> None:
        digest = hashlib.sha256(("%d %s" % (seed, part)).encode()).digest()
        self._state = int.from_bytes(digest[:4], "big") % (_MODULUS - 1) + 1

    def unit(self) -> float:
        """Uniform between 0 and 1, both excluded."""
        self._state = self._state * 48271 % _MODULUS
        return self._state / _MODULUS

    def within(self, limit: float) -> float:
        return limit * (2 * self.unit() - 1)

    def sign(self) -> int:
        return 1 if self.unit() < 0.5 else -1

    def normal(self, sigma: float) -> float:
        """By Box and Muller's method."""
        first = self._state * 48271 % _MODULUS
        self._state = second = first * 48271 % _MODULUS
        return sigma * math.sqrt(-2 * math.log(first / _MODULUS)) * math.cos(math.tau * second / _MODULUS)
