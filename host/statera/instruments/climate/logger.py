"""A climate logger's table, matched by time. The way in for a station whose protocol is not public."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

from statera.errors import InputError, InstrumentError
from statera.files.climate_columns import CLIMATE_COLUMNS
from statera.files.columns import Layout, moment, time_of_day
from statera.files.lab_instruments import LoggerClimate
from statera.files.tables import holds_table, read_table
from statera.files.text import Upload, decode, load
from statera.files.workbooks import is_workbook
from statera.instruments.climate.sensors import QUANTITY
from statera.instruments.roles import Clock

_TIME_ALIASES = ("timestamp", "time stamp", "date time", "datetime", "date and time", "date")


class Logger:
    """For each quantity, the value that is nearest in time, if it is near enough."""

    def __init__(self, name: str, settings: LoggerClimate, clock: Clock) -> None:
        self._name = name
        self._settings = settings
        self._clock = clock
        self._series: dict[str, list[tuple[datetime, float]]] = {}
        columns = tuple(each for each in CLIMATE_COLUMNS if each.key in settings.sensors)
        needed = tuple((each.key,) for each in columns)
        self._stamped = Layout(
            "climate", (moment("time", required=True, aliases=_TIME_ALIASES), *columns), needed
        )
        self._dated = Layout(
            "climate", (moment("date", required=True), time_of_day("time", required=True), *columns), needed
        )

    def identify(self) -> str:
        self._load()
        return f"Climate logger's table {Path(self._settings.file).name}"

    def read(self) -> dict[str, float]:
        return self.at(self._clock.now())

    def at(self, when: datetime) -> dict[str, float]:
        """The logged values at a time with a zone. The file is read again unless it already went that far."""
        if not self._series or any(not series or series[-1][0] < when for series in self._series.values()):
            self._load()
        return {key: self._nearest(key, when) for key in self._series}

    def _nearest(self, key: str, when: datetime) -> float:
        series, settings = self._series[key], self._settings
        if not series:
            raise InstrumentError(f"{self._name}: {settings.file} holds no {QUANTITY[key].name}.")
        index = bisect_left(series, when, key=lambda entry: entry[0])
        logged, value = min(series[max(index - 1, 0) : index + 1], key=lambda entry: abs(entry[0] - when))
        off_min = (logged - when).total_seconds() / 60
        if abs(off_min) > settings.max_age_min:
            raise InstrumentError(
                f"{self._name}: the nearest {QUANTITY[key].name} in {settings.file} is "
                f"{abs(off_min):.0f} min {'ahead' if off_min > 0 else 'old'}, and max_age_min is "
                f"{settings.max_age_min:g}. Check that the logger is writing, and its clock and time zone."
            )
        return value

    def _load(self) -> None:
        try:
            file = _finished_lines(load(self._settings.file))
            dated = holds_table(file, self._dated)
            layout = self._dated if dated else self._stamped
            rows = read_table(file, layout, day_first=self._settings.day_first, skip_bad_rows=True).rows
        except (InputError, OSError) as error:
            raise InstrumentError(f"{self._name}: {error}") from error
        stamps = [
            datetime.combine(row.moment("date"), row.time_of_day("time")) if dated else row.moment("time")
            for row in rows
        ]
        times = _in_utc(stamps, self._settings.utc_offset_h)
        self._series = {
            key: sorted((time, row.number(key)) for time, row in zip(times, rows, strict=True) if key in row)
            for key in self._settings.sensors
        }


def _finished_lines(file: Upload) -> Upload:
    """Leave out a last line without an end: the logger may have written only half of its last number."""
    if is_workbook(file.data):
        return file
    text = decode(file.data, file.name)
    return Upload(file.name, text[: text.rfind("\n") + 1].encode("utf-8"))


def _in_utc(stamps: list[datetime], utc_offset_h: float | None) -> list[datetime]:
    """Give each time its zone. The rows' order tells apart the hour that repeats when summer time ends."""
    zone = None if utc_offset_h is None else timezone(timedelta(hours=utc_offset_h))
    order = -1 if stamps[0].replace(tzinfo=None) > stamps[-1].replace(tzinfo=None) + timedelta(hours=1) else 1
    times: list[datetime] = []
    for stamp in stamps[::order]:
        stamp = stamp.replace(tzinfo=stamp.tzinfo or zone)
        if stamp.year < 1971:  # A logger that has lost its clock. Windows cannot convert such a local time.
            stamp = stamp.replace(tzinfo=UTC)
        time = stamp.astimezone(UTC)
        if times and time < times[-1]:
            time = stamp.replace(fold=1).astimezone(UTC)
        times.append(time)
    return times[::order]
