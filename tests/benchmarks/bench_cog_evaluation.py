"""The regression's scatter against the Cramér-Rao bound and the paper's method, and the coverage of its U."""

from dataclasses import replace

import numpy as np

from statera.metrology.cog.evaluation import evaluate_cog
from statera.metrology.cog.geometry import CogSetup
from tests.cog.rig import ABBA_SEQUENCE, PAPER_SEQUENCE, Rig, noisy_rig

RUNS = 1000
RIGS = 300
WHITE = Rig(noise_g=0.03)
SAMPLES = 20


def cramer_rao_um():
    """From the forward model's Fisher information, with everything but the height taken as known."""
    low, high = (
        np.array([r.cells_g for r in Rig(height_mm=z).read(ABBA_SEQUENCE * 2, SAMPLES)]) for z in (39.5, 40.5)
    )
    return 1000 * WHITE.noise_g / np.sqrt(((high - low) ** 2).sum())


def scatter_um(sequence, method):
    results = (
        evaluate_cog(WHITE.read(sequence * 2, SAMPLES, seed), CogSetup(20), method) for seed in range(RUNS)
    )
    return 1000 * np.sqrt(np.mean([(result.height_mm - WHITE.height_mm) ** 2 for result in results]))


def coverage(u_tilt_gain=0.0, sd_pin_mm=0.0, u_gain=0.0, **cells):
    # Three independent pins set one radius, and two independent axes one scale.
    setup = CogSetup(
        20, u_pitch_radius_mm=sd_pin_mm / 3**0.5, u_gain_rel=u_gain, u_tilt_scale_rel=u_tilt_gain / 2**0.5
    )
    errors, expanded = [], []
    for seed in range(RIGS):
        rng = np.random.default_rng([seed, 1])
        rig = noisy_rig(rng, sd_pin_mm=sd_pin_mm, **cells)
        rig = replace(rig, gains=rng.normal(1, u_gain, 3), tilt_gains=rng.normal(1, u_tilt_gain, 2))
        result = evaluate_cog(rig.read(ABBA_SEQUENCE * 2, 80, seed), setup)
        errors.append(abs(result.height_mm - rig.height_mm))
        expanded.append(result.U_height_mm)
    return np.mean(np.less_equal(errors, expanded)), 1000 * np.median(expanded)


def run():
    bound, ours, paper = (
        cramer_rao_um(),
        scatter_um(ABBA_SEQUENCE, "regression"),
        scatter_um(PAPER_SEQUENCE, "paper"),
    )
    cells = {"non_linearity": 2e-4, "creep": 5e-4, "hysteresis": 2e-4}
    cases = {
        "Noise, drift and spikes only": coverage(),
        "All faults, tilt scale known to 0.05 %": coverage(5e-4, 0.02, 1e-3, **cells),
        "All faults, tilt scale known to 0.5 %": coverage(5e-3, 0.02, 1e-3, **cells),
    }
    text = (
        f"| White noise, {RUNS} simulated runs | Error, rms | Ratio | Target |\n|---|---|---|---|\n"
        f"| Cramér-Rao bound | {bound:.2f} µm | | |\n"
        f"| Regression on the ABBA tilts | {ours:.2f} µm | {ours / bound:.3f} × the bound | at most 1.1 |\n"
        f"| Equations 1 to 9 on equation 10's tilts | {paper:.2f} µm"
        f" | {paper / ours:.2f} × ours | at least 1.8 |\n\n"
        f"| {RIGS} simulated rigs each | Median U | U covers the truth (target 93 to 98 %) |\n|---|---|---|\n"
    ) + "\n".join(
        f"| {name} | {u_um:.0f} µm | {100 * share:.1f} % |" for name, (share, u_um) in cases.items()
    )
    assert abs(ours / bound - 1) <= 0.1 and paper / ours >= 1.8, text
    assert all(0.93 <= share <= 0.98 for share, _ in cases.values()), text
    return text
