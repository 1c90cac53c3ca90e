"""A port that holds a driver to a transcript of commands and replies, on a clock that never really waits."""

from collections import deque
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from statera.instruments.connection import Connection


class FakeClock:
    def __init__(self, start=datetime(2025, 3, 14, 12, tzinfo=UTC)):
        self.start, self.time_s = start, 0.0

    def monotonic(self):
        return self.time_s

    def now(self):
        return self.start + timedelta(seconds=self.time_s)

    def sleep(self, seconds):
        self.time_s += seconds


class Transcript:
    """Each step is (command, reply, ...). A reply is text, or (seconds after the command, text)."""

    def __init__(self, clock, steps, line_end):
        self.clock, self.steps, self.line_end, self.coming = clock, deque(steps), line_end, []

    def write(self, data):
        assert self.steps, f"{data!r} was sent after the end of the transcript"
        command, *replies = self.steps.popleft()
        assert data == (command + self.line_end).encode()
        for reply in replies:
            delay_s, text = reply if isinstance(reply, tuple) else (0, reply)
            self.coming.append((self.clock.time_s + delay_s, text.encode("latin-1")))
        self.coming.sort(key=lambda entry: entry[0])

    def read(self, size):
        return self.coming.pop(0)[1] if self.coming and self.coming[0][0] <= self.clock.time_s else b""

    def close(self):
        pass


@contextmanager
def transcript(line, *steps):
    """A connection whose driver must send exactly these commands, and read every reply."""
    clock = FakeClock()
    port = Transcript(clock, steps, {"crlf": "\r\n", "cr": "\r", "lf": "\n"}[line.line_end])
    yield Connection("Instrument", line, lambda line: port, clock)
    assert not port.steps, f"never sent: {list(port.steps)}"
    assert not port.coming, f"never read: {port.coming}"
