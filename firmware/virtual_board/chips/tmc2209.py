"""A TMC2209 in step/dir mode, with its motor."""

from virtual_board.referee import Referee

_PULL_IN_HZ = 2400  # The sudden change of step rate that the motor can follow: 150 full steps a second.
_TOP_HZ = 16000


class Motor:
    """Takes trains of pulses ahead of time, and `advance` turns them into `position`, in microsteps."""

    def __init__(self, name: str, referee: Referee) -> None:
        self.name = name
        self.position = 0
        self.rate_hz = 0.0
        self.pulses = 0
        self.enabled = False
        self.jammed = False
        self.trains: list[list[int]] = []  # Start in µs, period in µs, pulses left.
        self._referee = referee
        self._forward = False
        self._free_us = 0

    def direct(self, level: int) -> None:
        if self.trains and bool(level) != self._forward:
            self._object("DIR changed during a move")
        self._forward = bool(level)

    def pulse(self, start_us: int, period_us: int, count: int) -> None:
        if not self.enabled:
            self._object("STEP while ENN is high")
        if 1e6 / period_us > _TOP_HZ:
            self._object("too fast")
        self.trains.append([start_us, period_us, count])

    def advance(self, now_us: int) -> int:
        """Take the pulses that are due, and return how far the shaft has turned."""
        taken = 0
        while self.trains and self.trains[0][0] <= now_us:
            train = self.trains[0]
            start_us, period_us, left = train
            if start_us > self._free_us + 1000:
                self._change_rate(0.0)
            self._change_rate(1e6 / period_us)
            due = min(left, (now_us - start_us) // period_us + 1)
            taken += due
            train[0] = self._free_us = start_us + due * period_us
            train[2] = left - due
            if due == left:
                self.trains.pop(0)
        if not self.trains:
            self._change_rate(0.0)
        self.pulses += taken
        turned = 0 if self.jammed or not self.enabled else taken if self._forward else -taken
        self.position += turned
        return turned

    def release(self) -> None:
        """Without current the rotor falls to the nearest full step."""
        self.enabled = False
        self.trains.clear()
        self.rate_hz = 0.0
        self.position = (self.position + 8) // 16 * 16

    def _change_rate(self, rate_hz: float) -> None:
        if abs(rate_hz - self.rate_hz) > _PULL_IN_HZ:
            self._object("steps lost for want of a ramp")
        self.rate_hz = rate_hz

    def _object(self, complaint: str) -> None:
        self._referee.object("TMC2209 %s: %s" % (self.name, complaint))
