"""Balance readings from forces: gravity that falls with height, and the lift of the air.

Nothing here uses a formula of statera.metrology. Its model classes only carry what a laboratory would know.
"""

import math
from dataclasses import dataclass

from statera.metrology.cycles import Cycle
from statera.metrology.model import Climate, Weight
from statera.simulation.air import TrueAir

EARTH_RADIUS_M = 2 / 3.146e-7  # Gravity falls with the square of the distance.
U_SENSORS = (0.01, 0.05, 1.0, 20.0)  # °C, hPa, %, ppm


@dataclass(frozen=True)
class Body:
    mass_g: float
    volume_cm3: float
    expansion_per_k: float
    height_mm: float

    def force(self, temperature_c, air_g_cm3):
        """In grams at the pan's own gravity."""
        volume_cm3 = self.volume_cm3 * math.exp(self.expansion_per_k * (temperature_c - 20))
        gravity = (1 + self.height_mm / 1000 / EARTH_RADIUS_M) ** -2
        return (self.mass_g - air_g_cm3 * volume_cm3) * gravity


def indication_mg(bodies, air):
    """The balance was set with a weight of 8 g/cm³ in air of 0.0012 g/cm³."""
    one_gram, air_g_cm3 = 1 - 0.0012 * (1 / 8), air.density_g_cm3
    return 1000 * math.fsum(body.force(air.temperature_c, air_g_cm3) for body in bodies) / one_gram


def weigh(a, b, air_at, random, *, cycles, s_mg, reload_mg=0.0, step_mg=0.0, sensor_errors=(0, 0, 0, 0)):
    """ABBA cycles on a drifting balance. `air_at(cycle)` is the true air, and `s_mg` one cycle's scatter."""
    seating_mg, drift_mg = random.gauss(0, reload_mg), random.gauss(0, s_mg)
    tare_mg, result = round(indication_mg(b, air_at(0))), []
    for cycle in range(cycles):
        air = air_at(cycle)
        level_mg = {"A": indication_mg(a, air) + seating_mg, "B": indication_mg(b, air)}
        readings = [
            level_mg[side] - tare_mg + drift_mg * (4 * cycle + slot) + random.gauss(0, s_mg)
            for slot, side in enumerate("ABBA")
        ]
        if step_mg:
            readings = [round(reading / step_mg) * step_mg for reading in readings]
        true = (air.temperature_c, air.pressure_hpa, air.humidity_pct, air.co2_ppm)
        t, p, h, co2 = (value + error for value, error in zip(true, sensor_errors, strict=True))
        u_t, u_p, u_h, u_co2 = U_SENSORS
        result.append(Cycle(tuple(readings), Climate(t, p, h, None, co2, u_t, u_p, u_h, 0.0, u_co2)))
    return result


def weather(random):
    """The true air as a function of the hour."""
    t, p, h = random.gauss(20.6, 0.3), random.gauss(1003, 6), random.gauss(48, 2)
    phase = random.uniform(0, 2 * math.pi)

    def air_at(hour):
        day, front = math.sin(hour / 3.82 + phase), math.sin(hour / 11 + 2 * phase)
        return TrueAir(t + 0.05 * day, p + 4 * front, h + day, 440 + 15 * day)

    return air_at


def body_of(weight: Weight, correction_mg, random=None):
    """The real weight behind a description. With `random`, each property is off by its own uncertainty."""

    def real(value, u):
        return random.gauss(value, u) if random else value

    mass_g = weight.nominal_g + correction_mg / 1000
    if weight.volume_cm3 is None:
        volume_cm3 = mass_g * 1000 / real(weight.density_kg_m3, weight.u_density_kg_m3)
    else:
        volume_cm3 = real(weight.volume_cm3, weight.u_volume_cm3)
    expansion = real(weight.expansion_per_k or 0.0, weight.u_expansion_per_k)
    return Body(mass_g, volume_cm3, expansion, real(weight.cog_height_mm or 0.0, weight.u_cog_height_mm))
