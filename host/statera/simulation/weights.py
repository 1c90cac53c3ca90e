"""The true properties of virtual weights, drawn from what the laboratory says it knows of them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from random import Random
from typing import Protocol

CONVENTIONAL_AIR_G_CM3 = 0.0012
CONVENTIONAL_DENSITY_G_CM3 = 8.0
_STEEL_EXPANSION_PER_K = 48e-6


class DeclaredWeight(Protocol):
    """What the simulator looks at in a weight's record."""

    @property
    def id(self) -> str: ...
    @property
    def nominal_g(self) -> float: ...
    @property
    def correction_mg(self) -> float | None: ...
    @property
    def conventional_correction_mg(self) -> float | None: ...
    @property
    def u_correction_mg(self) -> float | None: ...
    @property
    def u_instability_mg(self) -> float: ...
    @property
    def density_kg_m3(self) -> float | None: ...
    @property
    def u_density_kg_m3(self) -> float: ...
    @property
    def volume_cm3(self) -> float | None: ...
    @property
    def u_volume_cm3(self) -> float: ...
    @property
    def expansion_per_k(self) -> float | None: ...
    @property
    def u_expansion_per_k(self) -> float: ...
    @property
    def cog_height_mm(self) -> float | None: ...
    @property
    def u_cog_height_mm(self) -> float: ...


@dataclass(frozen=True)
class Truth:
    """True values to use instead of drawn ones."""

    mass_g: float | None = None
    volume_cm3: float | None = None
    expansion_per_k: float | None = None
    cog_height_mm: float | None = None


@dataclass(frozen=True)
class TrueWeight:
    """A weight as it really is. The volume holds at 20 °C."""

    id: str
    nominal_g: float
    mass_g: float
    volume_cm3: float
    expansion_per_k: float
    cog_height_mm: float


def draw_weights(
    weights: Iterable[DeclaredWeight], truths: Mapping[str, Truth], seed: int
) -> dict[str, TrueWeight]:
    """Each declared value is off by a draw from its uncertainty.

    Where no weight has a height, declared or true, all are 0: the job has left the gravity gradient out.
    """
    weights = list(weights)
    heights = [each.cog_height_mm for each in weights] + [each.cog_height_mm for each in truths.values()]
    drawn = [
        _draw(each, truths.get(each.id, Truth()), Random(repr((seed, "weight", each.id)))) for each in weights
    ]
    if all(height is None for height in heights):
        drawn = [replace(each, cog_height_mm=0.0) for each in drawn]
    return {each.id: each for each in drawn}


def _draw(weight: DeclaredWeight, truth: Truth, chance: Random) -> TrueWeight:
    def value(true: float | None, declared: float | None, u: float) -> float | None:
        error = chance.gauss(0, u)
        return true if true is not None or declared is None else declared + error

    volume_cm3 = value(truth.volume_cm3, weight.volume_cm3, weight.u_volume_cm3)
    density_kg_m3 = value(None, weight.density_kg_m3, weight.u_density_kg_m3)
    expansion_per_k = value(truth.expansion_per_k, weight.expansion_per_k, weight.u_expansion_per_k)
    height_mm = value(truth.cog_height_mm, weight.cog_height_mm, weight.u_cog_height_mm)
    density_g_cm3 = density_kg_m3 / 1000 if density_kg_m3 else CONVENTIONAL_DENSITY_G_CM3
    mass_g = truth.mass_g or _mass_g(weight, volume_cm3, density_g_cm3, chance)
    volume_cm3 = volume_cm3 or mass_g / density_g_cm3
    return TrueWeight(
        id=weight.id,
        nominal_g=weight.nominal_g,
        mass_g=mass_g,
        volume_cm3=volume_cm3,
        expansion_per_k=_STEEL_EXPANSION_PER_K if expansion_per_k is None else expansion_per_k,
        cog_height_mm=_cylinder_height_mm(volume_cm3) / 2 if height_mm is None else height_mm,
    )


def _mass_g(weight: DeclaredWeight, volume_cm3: float | None, density_g_cm3: float, chance: Random) -> float:
    u_mg = math.hypot(weight.u_correction_mg or 0.0, weight.u_instability_mg)
    if weight.correction_mg is not None:
        return weight.nominal_g + chance.gauss(weight.correction_mg, u_mg) / 1000
    if weight.conventional_correction_mg is not None:
        conventional_g = weight.nominal_g + chance.gauss(weight.conventional_correction_mg, u_mg) / 1000
    else:
        conventional_g = weight.nominal_g + chance.gauss(0, _makers_scatter_mg(weight.nominal_g)) / 1000
    # In conventional air, the weight balances that much of the conventional material.
    balanced_g = conventional_g - CONVENTIONAL_AIR_G_CM3 * conventional_g / CONVENTIONAL_DENSITY_G_CM3
    if volume_cm3:
        return balanced_g + CONVENTIONAL_AIR_G_CM3 * volume_cm3
    return balanced_g * density_g_cm3 / (density_g_cm3 - CONVENTIONAL_AIR_G_CM3)


def _makers_scatter_mg(nominal_g: float) -> float:
    """How well a maker hits the nominal value: roughly a quarter of the tolerance of class E1."""
    return max(5e-4 * nominal_g, 0.01 * math.pow(nominal_g, 0.3), 0.003) / 4


def _cylinder_height_mm(volume_cm3: float) -> float:
    """Of a cylinder that is as tall as it is wide."""
    return 10 * math.cbrt(4 * abs(volume_cm3) / math.pi)
