"""Real time."""

import time
from datetime import UTC, datetime


class SystemClock:
    """The computer's clock. Setting it, or a change to summer time, does not disturb `monotonic`."""

    def monotonic(self) -> float:
        return time.monotonic()

    def now(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))
