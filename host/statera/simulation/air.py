"""The virtual laboratory's air. Its density comes from the virial equation of state, not from CIPM-2007."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from statera.simulation.world import World

_GAS_CONSTANT = 8.314462618
_WATER_G_MOL = 18.015268
_CO2_G_MOL, _OXYGEN_G_MOL = 44.0095, 31.9988
# Dry air without CO2, as (mole fraction, g/mol): N2, O2, Ar, Ne, He, CH4, Kr. CO2 replaces oxygen.
_DRY_AIR = (
    (0.780848, 28.0134),
    (0.209790, _OXYGEN_G_MOL),
    (0.009332, 39.948),
    (18.2e-6, 20.180),
    (5.2e-6, 4.0026),
    (1.5e-6, 16.043),
    (1.1e-6, 83.80),
)
_DRY_AIR_G_MOL = sum(share * mass for share, mass in _DRY_AIR) / sum(share for share, _ in _DRY_AIR)
# Wagner and Pruss (1993), as (coefficient, power).
_VAPOUR_TERMS = (
    (-7.85951783, 1),
    (1.84408259, 1.5),
    (-11.7866497, 3),
    (22.6807411, 3.5),
    (-15.9618719, 4),
    (1.80122502, 7.5),
)
_CRITICAL_K, _CRITICAL_PA = 647.096, 22.064e6
_HOUR_S = 3600
# For each quantity: its usual value, its spread between seeds, and its swings as (size, period in hours).
_WEATHER = {
    "temperature_c": (20.5, 0.4, ((0.08, 24), (0.01, 5))),
    "pressure_hpa": (1005.0, 8.0, ((4.0, 90), (0.4, 12))),
    "humidity_pct": (48.0, 1.5, ((1.0, 24),)),
    "co2_ppm": (420.0, 10.0, ((15.0, 24),)),
}


def vapour_pressure_pa(temperature_c: float) -> float:
    kelvin = temperature_c + 273.15
    series = sum(factor * math.pow(1 - kelvin / _CRITICAL_K, power) for factor, power in _VAPOUR_TERMS)
    return _CRITICAL_PA * math.exp(_CRITICAL_K / kelvin * series)


@dataclass(frozen=True)
class TrueAir:
    temperature_c: float
    pressure_hpa: float
    humidity_pct: float
    co2_ppm: float

    @property
    def dew_point_c(self) -> float:
        """Where the vapour would saturate, by bisection."""
        vapour_pa = self.humidity_pct / 100 * vapour_pressure_pa(self.temperature_c)
        low, high = -60.0, 60.0
        while high - low > 1e-6:
            middle = (low + high) / 2
            low, high = (middle, high) if vapour_pressure_pa(middle) < vapour_pa else (low, middle)
        return low

    @property
    def density_g_cm3(self) -> float:
        """Virial coefficients (cm³/mol): Hyland and Wexler (1983). Enhancement factor: Buck (1981)."""
        kelvin, pressure_pa = self.temperature_c + 273.15, self.pressure_hpa * 100
        enhancement = 1.0007 + 3.46e-6 * self.pressure_hpa
        wet = enhancement * self.humidity_pct / 100 * vapour_pressure_pa(self.temperature_c) / pressure_pa
        dry = 1 - wet
        air_air = 34.9568 - 6687.72 / kelvin - 2.10141e6 / kelvin**2 + 9.24746e7 / kelvin**3
        air_water = 32.366097 - 14113.8 / kelvin - 1.244535e6 / kelvin**2 - 2.348789e9 / kelvin**4
        water_water = _GAS_CONSTANT * kelvin * (0.70e-2 - 0.147184e-2 * math.exp(1734.29 / kelvin))
        second = dry**2 * air_air + 2 * dry * wet * air_water + wet**2 * water_water
        third = 1259.75 - 1.90905e5 / kelvin + 6.32467e7 / kelvin**2
        ideal_cm3 = 1e6 * _GAS_CONSTANT * kelvin / pressure_pa
        molar_cm3 = ideal_cm3 + second + (third - second**2) / ideal_cm3
        dry_g_mol = _DRY_AIR_G_MOL + self.co2_ppm * 1e-6 * (_CO2_G_MOL - _OXYGEN_G_MOL)
        return (dry * dry_g_mol + wet * _WATER_G_MOL) / molar_cm3


class Room:
    """Air that follows the day and the weather. `held` quantities stay at the value given."""

    def __init__(self, world: World, held: Mapping[str, float]) -> None:
        chance = world.random("room")
        self._held = dict(held)
        self._means = {key: chance.gauss(usual, spread) for key, (usual, spread, _) in _WEATHER.items()}
        self._swings = {
            key: [(size, math.tau / (hours * _HOUR_S), chance.uniform(0, math.tau)) for size, hours in swings]
            for key, (_, _, swings) in _WEATHER.items()
        }

    def air(self, time_s: float) -> TrueAir:
        values = {
            key: mean + sum(size * math.sin(rate * time_s + phase) for size, rate, phase in self._swings[key])
            for key, mean in self._means.items()
        } | self._held
        if (dew_point_c := values.pop("dew_point_c", None)) is not None:
            values["humidity_pct"] = (
                100 * vapour_pressure_pa(dew_point_c) / vapour_pressure_pa(values["temperature_c"])
            )
        return TrueAir(**values)
