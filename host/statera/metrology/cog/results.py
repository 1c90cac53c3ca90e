"""A centre-of-gravity measurement: its readings and its result."""

from dataclasses import dataclass
from datetime import datetime

from statera.metrology.model import Datum


@dataclass(frozen=True)
class CogReading:
    """The tared cells at one tilt: a single sample, or the mean of a dwell."""

    time_s: float
    theta_mrad: float
    phi_mrad: float
    cells_g: tuple[float, float, float]


@dataclass(frozen=True)
class CogResult:
    """Where the centre of gravity is. `budget` maps each source to its standard uncertainty in mm."""

    height_mm: float
    u_height_mm: float
    x_mm: float
    y_mm: float
    datum: Datum
    budget: dict[str, float]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class CogMeasurement:
    """A result with the readings behind it."""

    weight_id: str
    result: CogResult
    readings: tuple[CogReading, ...]
    measured: datetime | None = None
    simulated: bool = False
