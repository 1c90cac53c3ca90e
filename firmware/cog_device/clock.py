"""Time that does not wrap. The board has no calendar of its own, but a host may lend it one."""

import time


class Stopwatch:
    """Good for six days."""

    def __init__(self) -> None:
        self._start_ms = time.ticks_ms()

    def ms(self) -> int:
        return time.ticks_diff(time.ticks_ms(), self._start_ms)


class Clock:
    def __init__(self) -> None:
        self.uptime_s = 0
        self._second_ms = time.ticks_ms()
        self._epoch_s: int | None = None

    def poll(self) -> None:
        while time.ticks_diff(time.ticks_ms(), self._second_ms) >= 1000:
            self._second_ms = time.ticks_add(self._second_ms, 1000)
            self.uptime_s += 1

    def set(self, unix_s: "int | None") -> None:
        if unix_s is not None:
            self._epoch_s = unix_s - self.uptime_s

    def time(self) -> "int | None":
        """Unix seconds, if a host has given them since the last reset."""
        return None if self._epoch_s is None else self._epoch_s + self.uptime_s
