"""Waiting for the cells to settle, and averaging them without their spikes."""

import struct

from cog_device import faults
from cog_device.clock import Stopwatch
from cog_device.faults import Fault
from cog_device.procedures.context import Context

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_WINDOW = 9
_PATIENCE = 200  # Samples.
_BATCH = 10
_ROW = "<6i"
_ROW_BYTES = 24


class Dwell:
    """A mean over some seconds. Each cell's is `base` + `excess`: a Pico's floats are too short for it."""

    def __init__(self, base: list[int]) -> None:
        self.base = base
        self.excess = [0.0, 0.0, 0.0]
        self.time_s = self.theta_mrad = self.phi_mrad = 0.0
        self.samples = self.spikes = 0

    def codes(self) -> list[int]:
        return [self.base[i] + round(self.excess[i]) for i in (0, 1, 2)]

    def above(self, other: "Dwell", cell: int) -> float:
        return self.base[cell] - other.base[cell] + (self.excess[cell] - other.excess[cell])


def settle(context: Context) -> "Generator[None, None, list[int]]":
    """Wait until no cell has moved by more than `settle_g` for nine samples, and return their medians."""
    rig = context.rig
    bands = [context.settings.settle_g * counts for counts in rig.cells.counts_per_g]
    windows: list[list[int]] = [[], [], []]
    for _ in range(_PATIENCE):
        yield from rig.next_sample()
        steady = True
        for window, code, band in zip(windows, rig.cells.adc.codes, bands):
            window.append(code)
            if len(window) > _WINDOW:
                window.pop(0)
            steady = steady and len(window) == _WINDOW and max(window) - min(window) < band
        if steady:
            return [sorted(window)[_WINDOW // 2] for window in windows]
    raise _unsettled()


def dwell(context: Context, seconds: float, watch: Stopwatch, stream: bool) -> "Generator[None, None, Dwell]":
    """Settle, then average. A sample with any cell more than `spike_g` from its median is left out.

    With `stream`, every sample goes to the host, spike or not.
    """
    rig = context.rig
    mean = Dwell((yield from settle(context)))
    codes, base = rig.cells.adc.codes, mean.base
    limits = [int(context.settings.spike_g * counts) for counts in rig.cells.counts_per_g]
    batch = bytearray(_BATCH * _ROW_BYTES)
    sums = [0] * 6
    mean.samples = count = round(10 * seconds)
    for index in range(count):
        yield from rig.next_sample()
        theta, phi = rig.tilt.mrad
        moment = (watch.ms(), round(1000 * theta), round(1000 * phi))
        steps = (codes[0] - base[0], codes[1] - base[1], codes[2] - base[2])
        if abs(steps[0]) > limits[0] or abs(steps[1]) > limits[1] or abs(steps[2]) > limits[2]:
            mean.spikes += 1
        else:
            for column, value in enumerate(moment + steps):
                sums[column] += value
        if stream:
            row = index % _BATCH
            struct.pack_into(_ROW, batch, row * _ROW_BYTES, *(moment + tuple(codes)))
            if row == _BATCH - 1 or index == count - 1:
                context.on_event("samples", batch[: (row + 1) * _ROW_BYTES])
    if mean.spikes > count // 5:
        raise _unsettled()
    good = count - mean.spikes
    mean.time_s, mean.theta_mrad, mean.phi_mrad = (total / good / 1000 for total in sums[:3])
    mean.excess = [total / good for total in sums[3:]]
    return mean


def _unsettled() -> Fault:
    return Fault(faults.UNSETTLED, "The cells do not settle. Look for draughts and vibration.")
