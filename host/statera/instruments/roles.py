"""What a campaign needs of a balance, a handler, a climate source and the clock.

A failure is an InstrumentError. No driver returns a number that the instrument did not vouch for.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from statera.errors import InstrumentError
from statera.metrology.model import Climate

Ask = Callable[[str], str]
"""Shows a prompt to the person at the bench, and returns the line that they type."""


class HandlerFault(InstrumentError):
    """A handler refused a move or could not finish it. Someone must look: trying again may do harm."""


class Clock(Protocol):
    """Real or virtual time. Intervals come from `monotonic`; `now` only labels records."""

    def monotonic(self) -> float: ...
    def now(self) -> datetime: ...
    def sleep(self, seconds: float) -> None: ...


@dataclass(frozen=True)
class Indication:
    """A stable reading, with the line that it was read from."""

    value_mg: float
    raw: str


class Balance(Protocol):
    def identify(self) -> str:
        """Model and serial number, without changing anything."""

    def read(self) -> Indication:
        """One stable reading, asked for now."""


@dataclass(frozen=True)
class HandlerState:
    """Where things are. `occupied` is None where the handler cannot sense its places."""

    on_pan: tuple[str, ...]
    away: tuple[str, ...]
    occupied: frozenset[str] | None


class Handler(Protocol):
    """Moves weights, named by their magazine places, to and from one comparator's pan."""

    def identify(self) -> str:
        """What it is, without moving anything."""

    def state(self) -> HandlerState:
        """Ask the machine, waiting for a move under way. `away` includes the weights in the grippers."""

    def gather(self, a: Sequence[str], b: Sequence[str]) -> None:
        """Fetch both sides of a comparison, ready to be loaded."""

    def load(self, places: Sequence[str]) -> None:
        """Clear the pan, and set one gathered side on it. Loading the same side again lifts it first."""

    def put_back(self) -> None:
        """Return every weight to its place. Safe to call in any state."""

    def transfer(self, source: str, target: str) -> None:
        """Move one weight to an empty place."""


class ClimateSource(Protocol):
    def identify(self) -> str: ...

    def read(self) -> Climate:
        """The air now, with the sensors' corrections applied and their uncertainties attached."""
