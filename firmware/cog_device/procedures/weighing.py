"""One artefact's turn on the pins: tare, set down, tilt, pick up, and tare again."""

from array import array

from cog_device import faults
from cog_device.clock import Stopwatch
from cog_device.faults import Fault
from cog_device.procedures.context import Context
from cog_device.procedures.sampling import Dwell, dwell, settle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from cog_device.rig.axis import Task

DWELLS_PER_CYCLE = 8
TARE_S = 4.0
_LIGHTEST_G = 50
_LEAST_SHARE = 0.15  # Of the load, on any pin. At zero the artefact topples.
_ZERO_RETURN_G = 2.0
# Tilts as (θ, φ). ABBA on each axis cancels a linear drift, and spends no time level. The other is
# equation 10 of Pabst and Fröhlich.
_CYCLES = {
    "abba": ((1, 0), (-1, 0), (-1, 0), (1, 0), (0, 1), (0, -1), (0, -1), (0, 1)),
    "paper": ((0, 0), (1, 0), (0, 0), (-1, 0), (0, 0), (0, 1), (0, 0), (0, -1)),
}


class Weighing:
    """`rows` are the dwells: time in s, θ and φ in mrad, and the three tared cells, in counts at first."""

    def __init__(self, context: Context, station: int) -> None:
        self.rows: list[array[float]] = []
        self.samples = self.spikes = 0
        self.duration_s = 0.0
        self._context = context
        self._station = station
        self._name = "Station %d" % station
        self._watch = Stopwatch()

    def open(self) -> "Task":
        self._context.progress(self._name + ": taring")
        self._opening = yield from self._tare()

    def tilt(self, sequence: str, cycles: int) -> "Task":
        context, rig = self._context, self._context.rig
        size_mrad = context.settings.tilt_mrad
        context.progress(self._name + ": loading")
        yield from load(context, self._station)
        for phi in (-1, 1):  # Exercise the cells, so that every dwell lies on the same hysteresis loop.
            yield from rig.lean(0, phi * size_mrad)
        tilts = _CYCLES[sequence] * cycles
        for index, (theta, phi) in enumerate(tilts):
            context.progress("%s: tilt %d of %d" % (self._name, index + 1, len(tilts)), 1)
            if not index or tilts[index - 1] != (theta, phi):
                yield from rig.lean(theta * size_mrad, phi * size_mrad)
            mean = yield from dwell(context, context.settings.dwell_s, self._watch, True)
            loads = [mean.above(self._opening, cell) for cell in (0, 1, 2)]
            self.rows.append(array("f", [mean.time_s, mean.theta_mrad, mean.phi_mrad] + loads))
            self.samples += mean.samples
            self.spikes += mean.spikes
        context.progress(self._name + ": unloading")
        yield from rig.lean(0, 0)
        yield from rig.pick_up()
        self._follow_zero((yield from self._tare()))
        yield from rig.changer.confirm_turntable()
        self.duration_s = self._watch.ms() / 1000

    def to_grams(self, counts_per_g: list[float]) -> None:
        for row in self.rows:
            for cell in (0, 1, 2):
                row[3 + cell] /= counts_per_g[cell]

    def _tare(self) -> "Generator[None, None, Dwell]":
        cells = self._context.rig.cells
        empty = yield from tare(self._context, self._watch)
        event = {"station": self._station, "time_s": empty.time_s, "zero_counts": cells.zero}
        self._context.on_event("tare", dict(event, counts_per_g=cells.counts_per_g))
        return empty

    def _follow_zero(self, closing: Dwell) -> None:
        """Take the zero as a straight line between the tares. That removes drift, and most of the creep."""
        opening = self._opening
        for cell in (0, 1, 2):
            shift = closing.above(opening, cell)
            if abs(shift) > _ZERO_RETURN_G * self._context.rig.cells.counts_per_g[cell]:
                raise Fault(
                    faults.LOAD_CHANGED, "Cell %d did not return to zero. Check its pin." % (cell + 1)
                )
            for row in self.rows:
                row[3 + cell] -= shift * (row[0] - opening.time_s) / (closing.time_s - opening.time_s)


def tare(context: Context, watch: Stopwatch) -> "Generator[None, None, Dwell]":
    empty = yield from dwell(context, TARE_S, watch, False)
    context.rig.cells.zero = empty.codes()
    context.rig.cells.hold()
    return empty


def load(context: Context, station: int) -> "Task":
    """Set a station down on tared cells. Take it back if it is empty, or might topple."""
    rig = context.rig
    yield from rig.set_down(station)
    loads_g = rig.cells.grams((yield from settle(context)))
    if sum(loads_g) < _LIGHTEST_G:
        yield from rig.pick_up()
        yield from rig.changer.confirm_turntable()
        raise Fault(
            faults.EMPTY_STATION, "Station %d is empty. Put an artefact of over 50 g on it." % station
        )
    if min(loads_g) < _LEAST_SHARE * sum(loads_g):
        yield from rig.pick_up()
        raise Fault(faults.OFF_CENTRE, "Station %d hardly loads one pin. Centre the artefact." % station)
