"""The same adjustment in GTC's uncertain numbers, written from the equations and not from Statera's code."""

import math

import GTC
import numpy as np
from GTC import la, ureal


def air_density(t, pressure_hpa, humidity_pct, co2_ppm):
    kelvin, p = t + 273.15, 100 * pressure_hpa
    saturation = GTC.exp(1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6343.1645 / kelvin)
    x = humidity_pct / 100 * (1.00062 + 3.14e-8 * p + 5.6e-7 * t * t) * saturation / p
    second = 1.58123e-6 - 2.9331e-8 * t + 1.1043e-10 * t * t
    second += (5.707e-6 - 2.051e-8 * t) * x + (1.9898e-4 - 2.376e-6 * t) * x * x
    z = 1 - p / kelvin * second + (p / kelvin) ** 2 * (1.83e-11 - 0.765e-8 * x * x)
    dry = 28.96546 + 12.011 * (co2_ppm - 400) * 1e-6
    return p * (dry * (1 - x) + 18.01528 * x) / (1000 * z * 8.314472 * kelvin)


def gtc_adjustment(weights, comparisons, weighing_mg, step=1):
    """Corrections, conventional corrections, and the ids of the inputs of each source of the budget.

    `weighing_mg` is each comparison's (u, degrees of freedom). Each reference is held at its uncertain value.
    With a `step`, only every so many of the other weights are worked out.
    """
    sources = {}

    def error(source, u, dof=math.inf):
        if not u:
            return 0.0
        value = ureal(0, u, dof)
        sources.setdefault(source, []).append(value.uid)
        return value

    air = comparisons[0].air
    uncertainties = (air.u_temperature_c, air.u_pressure_hpa, air.u_humidity_pct, air.u_co2_ppm, 22e-6)
    dt, dp, dh, dco2, formula = (error("air density", u) for u in uncertainties)
    sensitivity = {c.comparator: c.u_sensitivity_rel for c in comparisons}
    sensitivity = {name: error("sensitivity", u) for name, u in sensitivity.items()}
    volume, expansion, moment = {}, {}, {}
    for w in weights:
        if w.volume_cm3:
            volume[w.id] = w.volume_cm3 + error("volumes", w.u_volume_cm3)
        else:
            volume[w.id] = 1000 * w.nominal_g / (w.density_kg_m3 + error("volumes", w.u_density_kg_m3))
        expansion[w.id] = w.expansion_per_k + error("thermal expansion", w.u_expansion_per_k)
        moment[w.id] = w.nominal_g * (w.cog_height_mm + error("CoG heights", w.u_cog_height_mm))
    found = {
        w.id: w.correction_mg
        + error("reference", w.u_correction_mg)
        + error("reference instability", w.u_instability_mg)
        for w in weights
        if w.role == "reference"
    }
    unknown = [w.id for w in weights if w.id not in found]
    design, observed = np.zeros((len(comparisons), len(unknown))), []
    for row, (c, (u, dof)) in enumerate(zip(comparisons, weighing_mg, strict=True)):
        t = c.air.temperature_c + dt
        rho = air_density(t, c.air.pressure_hpa + dp, c.air.humidity_pct + dh, c.air.co2_ppm + dco2) * (
            1 + formula
        )
        y = c.a_minus_b_mg * (1 + sensitivity[c.comparator]) * (1 - 1.2 / 8000) + error("weighing", u, dof)
        y += error("resolution", c.resolution_mg / 2 / math.sqrt(3) * math.sqrt(2))
        y += error("eccentricity", c.u_eccentricity_mg)
        factor = 1 / math.sqrt(u**2 + c.resolution_mg**2 / 6 + c.u_eccentricity_mg**2)
        for name, sign in [(name, 1) for name in c.a] + [(name, -1) for name in c.b]:
            y += sign * (rho * volume[name] * (1 + expansion[name] * (t - 20)) + 3.146e-7 * moment[name])
            if name in found:
                y -= sign * found[name]
            else:
                design[row, unknown.index(name)] = sign * factor
        observed.append(y * factor)
    # The design holds no uncertainty, so NumPy inverts it, and GTC only has to propagate.
    solved = la.matmul(la.uarray(np.linalg.pinv(design)[::step]), la.uarray(observed))
    found |= dict(zip(unknown[::step], solved, strict=True))
    conventional = {
        w.id: (found[w.id] - 1.2 * (volume[w.id] - w.nominal_g / 8)) / (1 - 1.2 / 8000)
        for w in weights
        if w.id in found
    }
    return found, conventional, sources


def gtc_budget(result, sources):
    found = {each.uid: each.u for each in GTC.reporting.budget(result, trim=0)}
    parts = {name: math.hypot(*(found.get(uid, 0) for uid in uids)) for name, uids in sources.items()}
    return {name: u for name, u in parts.items() if u > 1e-11}


def weighing_of(weights, comparison):
    """A comparison's (u, degrees of freedom), from its cycles once each is corrected for buoyancy."""
    above_20_k = comparison.air.temperature_c - 20
    volume = {w.id: w.volume_cm3 * (1 + w.expansion_per_k * above_20_k) for w in weights}
    excess = sum(map(volume.get, comparison.a)) - sum(map(volume.get, comparison.b))
    cycles = zip(comparison.cycle_differences_mg, comparison.cycle_air_densities_kg_m3, strict=True)
    mean = GTC.type_a.estimate([difference + density * excess for difference, density in cycles])
    return mean.u, mean.df
