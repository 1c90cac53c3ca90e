"""How long jobs tell a front how far they are."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""Called with what is happening now, and the fraction done (0 to 1) where that is known."""


def silent(message: str, fraction: float | None) -> None:
    """The progress callback of a caller who does not want any."""
