"""Measuring one artefact's centre of gravity."""

from cog_device import faults, results
from cog_device.faults import Fault
from cog_device.procedures import budget
from cog_device.procedures.calibrate import check_skew
from cog_device.procedures.context import Context
from cog_device.procedures.fit import Response, hypot
from cog_device.procedures.weighing import Weighing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

_ZERO_SHIFT_G = 20
_NOISY_MM = 0.05
_DEAD_CENTRE_MM = 0.02
_ROLLED_MM = 0.15


def usable_calibration(context: Context) -> "dict[str, Any]":
    record, objection = context.calibration.record, context.calibration.objection()
    if objection or not record:
        raise Fault(faults.STALE_CALIBRATION if record else faults.NOT_CALIBRATED, objection or "")
    return record


def measure(
    context: Context, calibration: "dict[str, Any]", station: int, request: "dict[str, Any]"
) -> "Generator[None, None, dict[str, Any]]":
    """`request` holds `label`, `sequence` and `sphere_diameter_mm`. The result is kept, then returned."""
    settings = context.settings
    result = dict(request)
    result.update(station=station, time=context.clock.time(), calibration_id=calibration["id"])
    weighing = Weighing(context, station)
    yield from weighing.open()
    if max(abs(load_g) for load_g in context.rig.cells.grams(calibration["zero_counts"])) > _ZERO_SHIFT_G:
        raise Fault(
            faults.STALE_CALIBRATION, "The zero of a cell has moved. Clear the pins, and calibrate again."
        )
    yield from weighing.tilt(request["sequence"], settings.cycles)

    weighing.to_grams(calibration["counts_per_g"])
    response = Response(weighing.rows, settings.pitch_radius_mm)
    check_skew(response)
    yield
    seat = budget.seat(settings, request["sphere_diameter_mm"])
    result["budget"] = budget.budget_mm(response, seat, request["sequence"], calibration, settings)
    result["height_mm"] = calibration["scale"] * response.slope_mm * seat.lever + seat.immersion_mm
    result["u_height_mm"] = hypot(*result["budget"].values())
    result.update(datum="base", x_mm=response.x_mm, y_mm=response.y_mm, mass_g=response.load)
    result.update(samples=weighing.samples, spikes=weighing.spikes, duration_s=weighing.duration_s)
    result.update(pitch_radius_mm=settings.pitch_radius_mm, pin_radius_mm=settings.pin_radius_mm)
    result.update(scale=calibration["scale"], warnings=_warnings(result))
    results.keep(result, weighing.rows)
    return result


def _warnings(result: "dict[str, Any]") -> list[str]:
    found = []
    if result["budget"]["noise"] > _NOISY_MM:
        found.append("The readings scatter widely. Look for draughts, or an artefact that rocks.")
    if result["spikes"] > 5 + result["samples"] // 50:
        found.append("%d samples were left out as spikes. Look for interference." % result["spikes"])
    off_mm = hypot(result["x_mm"], result["y_mm"])
    if result["sphere_diameter_mm"] and off_mm > _ROLLED_MM:
        found.append("It stands off centre, unlike a sphere. If its base is flat, this height is wrong.")
    if not result["sphere_diameter_mm"] and off_mm < _DEAD_CENTRE_MM:
        found.append("It sits dead centre, like a sphere. If it is one, give its diameter and measure again.")
    return found
