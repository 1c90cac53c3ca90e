"""Climate that a logger saved too late for its cycle. Many save their table only now and then."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

from statera.errors import InputError, InstrumentError
from statera.files.lab import Comparator, Lab
from statera.files.lab_instruments import LoggerClimate
from statera.instruments.climate.logger import Logger
from statera.instruments.climate.sensors import Source
from statera.instruments.roles import Clock
from statera.metrology.air import check_air
from statera.metrology.model import Climate
from statera.store import campaign_journal as journal
from statera.store.database import Store


@dataclass(frozen=True)
class _Logged:
    """A logger as a probe of the air at one time in the past."""

    logger: Logger
    time: datetime

    def identify(self) -> str:
        return self.logger.identify()

    def read(self) -> Mapping[str, float]:
        return self.logger.at(self.time)


def add_late_climate(store: Store, campaign_id: int, lab: Lab, clock: Clock) -> int:
    """Look up each cycle that has no climate in the loggers' tables again, and give how many were found."""
    loggers = {
        name: Logger(f"Climate source {name}", source, clock)
        for name, source in lab.climate.items()
        if isinstance(source, LoggerClimate)
    }
    found = 0
    for series in journal.load_series(store, campaign_id) if loggers else ():
        comparator = lab.comparators[series.attempt.comparator]
        names = [name for name in comparator.climate if name in loggers]
        for cycle in series.good_cycles if _is_logged(lab, comparator) else ():
            first, last = cycle.readings[0].time, cycle.readings[-1].time
            middle = first + (last - first) / 2
            sources = (
                Source(name, _Logged(loggers[name], middle), lab.climate[name].sensors) for name in names
            )
            if cycle.climate is None and (climate := _read(sources)):
                journal.add_climate(store, cycle.id, climate)
                found += 1
    return found


def _is_logged(lab: Lab, comparator: Comparator) -> bool:
    """Whether loggers hold all that the air density needs. It can do without CO2."""
    sources = [lab.climate[name] for name in comparator.climate]
    return bool(sources) and all(
        isinstance(source, LoggerClimate) or source.sensors.keys() == {"co2_ppm"} for source in sources
    )


def _read(sources: Iterable[Source]) -> Climate | None:
    try:
        climate = Climate(**{key: value for source in sources for key, value in source.read().items()})
        check_air(climate)
    except (InstrumentError, InputError):
        return None
    return climate
