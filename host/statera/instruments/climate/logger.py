"""A climate logger's table, matched by time. The way in for a station whose protocol is not public."""

import re
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise
from pathlib import Path

from statera.errors import InputError, InstrumentError
from statera.files.climate_columns import CLIMATE_COLUMNS
from statera.files.columns import Layout, moment, time_of_day
from statera.files.lab_instruments import QUANTITY, LoggerClimate
from statera.files.rows import Row
from statera.files.tables import holds_table, read_table
from statera.files.text import Upload, decode, load
from statera.files.workbooks import is_workbook
from statera.instruments.roles import Clock

_LINES_AT_EACH_END = 500
_TIME_ALIASES = ("timestamp", "time stamp", "date time", "datetime", "date and time", "date")


class Logger:
    """For each quantity, the value that is nearest in time, if it is near enough."""

    def __init__(self, name: str, settings: LoggerClimate, clock: Clock) -> None:
        self._name = name
        self._settings = settings
        self._clock = clock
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
        now, rows = self._clock.now(), self._load()
        # Rows from the future show a wrong clock or zone. The row that seems nearest is then an old one.
        if rows[-1][0] > now:
            self._check_age("newest row", rows[-1][0] - now)
        return {key: self._nearest(key, rows, now) for key in self._settings.sensors}

    def _nearest(self, key: str, rows: list[tuple[datetime, Row]], now: datetime) -> float:
        values = [(time - now, row.number(key)) for time, row in reversed(rows) if key in row]
        if not values:
            raise InstrumentError(f"{self._name}: {self._settings.file} holds no {QUANTITY[key].name}.")
        ahead, value = min(values, key=lambda entry: abs(entry[0]))
        self._check_age(f"nearest {QUANTITY[key].name}", ahead)
        return value

    def _check_age(self, what: str, ahead: timedelta) -> None:
        settings, off_min = self._settings, abs(ahead.total_seconds()) / 60
        if off_min > settings.max_age_min:
            raise InstrumentError(
                f"{self._name}: the {what} in {settings.file} is {off_min:.0f} min "
                f"{'ahead' if ahead > timedelta() else 'old'}, and max_age_min is {settings.max_age_min:g}. "
                "Check that the logger is writing, and check its clock, utc_offset_h and day_first."
            )

    def _load(self) -> list[tuple[datetime, Row]]:
        """The rows with their times, in the order in which they were logged."""
        try:
            file = _ends_of(load(self._settings.file))
            dated = holds_table(file, self._dated)
            layout = self._dated if dated else self._stamped
            rows = read_table(file, layout, day_first=self._settings.day_first, skip_bad_rows=True).rows
        except (InputError, OSError) as error:
            raise InstrumentError(f"{self._name}: {error}") from error
        stamps = [
            datetime.combine(row.moment("date"), row.time_of_day("time")) if dated else row.moment("time")
            for row in rows
        ]
        falls = sum(
            later.replace(tzinfo=None) < earlier.replace(tzinfo=None) for earlier, later in pairwise(stamps)
        )
        order = -1 if 2 * falls >= len(stamps) else 1
        return list(zip(_in_utc(stamps[::order], self._settings.utc_offset_h), rows[::order], strict=True))


def _ends_of(file: Upload) -> Upload:
    """The header and the newest rows, whichever end they are at, so that a year's log is read in good time.

    A last line without an end is left out unless it has the shape of the one before: the logger may have
    written only half of its last number.
    """
    if is_workbook(file.data):
        return file
    *lines, last = decode(file.data, file.name).split("\n")
    if lines and re.sub(r"\d", "0", last) == re.sub(r"\d", "0", lines[-1]):
        lines.append(last)
    del lines[_LINES_AT_EACH_END:-_LINES_AT_EACH_END]
    return Upload(file.name, "\n".join(lines).encode("utf-8"))


def _in_utc(stamps: list[datetime], utc_offset_h: float | None) -> list[datetime]:
    """Give each time its zone. The rows' order tells apart the hour that repeats when summer time ends."""
    zone = None if utc_offset_h is None else timezone(timedelta(hours=utc_offset_h))
    times: list[datetime] = []
    for stamp in stamps:
        stamp = stamp.replace(tzinfo=stamp.tzinfo or zone)
        if stamp.year < 1971:  # A logger that has lost its clock. Windows cannot convert such a local time.
            stamp = stamp.replace(tzinfo=UTC)
        time = stamp.astimezone(UTC)
        if times and time < times[-1]:
            time = stamp.replace(fold=1).astimezone(UTC)
        times.append(time)
    return times
