"""Three ADS1232 on one oscillator, one SCLK and one PDWN (data sheet SBAS350), at 10 samples a second."""

from virtual_board.referee import Referee

PERIOD_US = 100_000
_POWER_UP_US = 10_000
_RESET_PULSE_US = 26
_STANDBY_US = 99_960
_SETTLING_PERIODS = 4
_CALIBRATION_PERIODS = 8


class Ads1232Bank:
    """`faults` holds for each chip "", "dead" (DOUT high), "stuck" (low), "frozen" or "clipped"."""

    def __init__(self, referee: Referee) -> None:
        self.faults = ["", "", ""]
        self.missed = 0  # Conversions that were overwritten unread.
        self.torn = 0  # Words that were overwritten while being read.
        self._referee = referee
        self._words = [0, 0, 0]
        self.power_up(0)

    def power_up(self, now_us: int) -> None:
        self._powered_us = self._pdwn_us = self._sclk_us = now_us
        self._awake = self._sclk = self._clocks = self._silent = 0
        self._ready = self._calibrated = self._overrun = False

    def convert(self, counts: list[float], now_us: int) -> None:
        if not self._awake:
            return
        if self._sclk and now_us - self._sclk_us >= _STANDBY_US:
            self._object("SCLK stayed high, and the chips went into standby")
            self._silent, self._ready = _SETTLING_PERIODS, False
        if self._silent:
            self._silent -= 1
            return
        # After a tear the rest of the clocks went into the next word. That is no second offence.
        was_overrun, self._overrun = self._overrun, False
        if self._ready and not self._clocks:
            self.missed += 1
        elif self._ready and self._clocks < 25 and not was_overrun:
            if now_us - self._sclk_us > 1000:
                self._object("a read ended before the 25th clock")
            else:
                self.torn += 1
                self._overrun = True
        for chip, fault in enumerate(self.faults):
            if fault != "frozen":
                code = 0x7FFFFF if fault == "clipped" else min(max(round(counts[chip]), -0x800000), 0x7FFFFF)
                self._words[chip] = code & 0xFFFFFF
        self._ready, self._clocks = True, 0

    def pdwn(self, level: int, now_us: int) -> None:
        if level == self._awake:
            return
        if level and now_us - self._powered_us < _POWER_UP_US:
            self._object("PDWN rose before the supplies were up")
        if now_us - self._pdwn_us < _RESET_PULSE_US:
            self._object("a PDWN pulse was shorter than 26 µs")
        self._awake, self._pdwn_us = level, now_us
        self._silent, self._ready, self._calibrated = _SETTLING_PERIODS, False, False

    def sclk(self, level: int, now_us: int) -> None:
        if level == self._sclk:
            return
        self._sclk, self._sclk_us = level, now_us
        if level:
            self._clocks += 1
            if not self._ready:
                self._object("SCLK without data")
        elif self._clocks == 26:
            if self._calibrated:
                self._object("a 26th clock started another offset calibration")
            self._silent, self._ready, self._calibrated = _CALIBRATION_PERIODS, False, True

    def dout(self, chip: int) -> int:
        fault = self.faults[chip]
        if fault and fault in ("dead", "stuck"):
            return int(fault == "dead")
        clocks = self._clocks
        if clocks > 24 or not self._ready:
            return 1
        return self._words[chip] >> 24 - clocks & 1

    def _object(self, complaint: str) -> None:
        self._referee.object("ADS1232: " + complaint)
