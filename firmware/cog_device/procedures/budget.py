"""The standard uncertainty of a height, by source. docs/device.md explains each term."""

import math

from cog_device.procedures.fit import Response, Seat, hypot
from cog_device.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The cells' data sheet. Whatever of these errors is the same for the sphere has gone into the scale.
HYSTERESIS = 0.0002  # Of a load loop.
CREEP = 0.0005  # Of a load step.
BOW_PER_G = 4 * 0.0002 / 1000  # From a non-linearity of 0.02 % of 1 kg: the change of gain with load.
_ZERO_WANDER_G = 0.02  # Of the sum of the cells, from the line between two tares.
_CREEP_LEFT = 0.05  # The share of the creep that this line does not follow.


def seat(settings: Settings, diameter_mm: float) -> Seat:
    return Seat(diameter_mm, settings.pitch_radius_mm, settings.pin_radius_mm)


def budget_mm(
    response: Response, artefact: Seat, sequence: str, calibration: "dict[str, Any]", settings: Settings
) -> dict[str, float]:
    mass_g, sphere_g = response.load, settings.sphere_mass_g
    pitch_mm = settings.pitch_radius_mm
    u_gain = max(u / gain for u, gain in zip(calibration["u_counts_per_g"], calibration["counts_per_g"]))
    sphere = seat(settings, settings.sphere_diameter_mm)
    relative = {
        "noise": response.u_slope_mm / response.slope_mm,
        # Wrong gains cancel against the sphere, except as far as the artefact stands off centre.
        "gains": hypot(u_gain * hypot(response.x_mm, response.y_mm) / pitch_mm, _ZERO_WANDER_G / mass_g),
        "scale": calibration["u_scale"] / calibration["scale"],
        # The sphere went through ABBA loops; another sequence has other loops.
        "hysteresis": HYSTERESIS / math.sqrt(12 if sequence == "abba" else 3),
        "creep": _CREEP_LEFT * CREEP * max(mass_g, sphere_g) / mass_g,
        "linearity": BOW_PER_G * abs(mass_g - sphere_g) / 3 / math.sqrt(3),
        # Misplaced pins change the lever alike for both, but they also let a sphere sink in further.
        "sphere_geometry": abs(sphere.wedge - artefact.wedge)
        * settings.u_pin_position_mm
        / math.sqrt(3)
        / pitch_mm,
    }
    above_contact_mm = calibration["scale"] * response.slope_mm * artefact.lever
    return {source: above_contact_mm * share for source, share in relative.items()}
