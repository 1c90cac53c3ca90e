"""Uncertainty budgets by source (JCGM 100): of each weight and of sums, with degrees of freedom and k."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from statera.metrology.corrections import Conversion, Vector
from statera.metrology.fit import Fit
from statera.metrology.observations import Observations, Sparse

COVERAGE = float(special.erf(2**0.5))
"""95.45 %: what k = 2 covers of a normal distribution."""

SOURCES = (
    "weighing",
    "extra scatter",
    "reference",
    "reference instability",
    "air density",
    "volumes",
    "thermal expansion",
    "buoyancy not corrected",
    "CoG heights",
    "resolution",
    "sensitivity",
    "eccentricity",
)

_ROUND_OFF_MG = 1e-12


@dataclass(frozen=True)
class Budgets:
    """An entry for each result. `parts_mg` has a column for each of SOURCES."""

    corrections_mg: Vector
    parts_mg: Vector
    u_mg: Vector
    dof: Vector
    k: Vector
    covariance_mg2: Vector | None

    def by_source(self) -> list[dict[str, float]]:
        return [
            {name: u for name, u in zip(SOURCES, row, strict=True) if u} for row in self.parts_mg.tolist()
        ]


def coverage_factor(dof: ArrayLike) -> Vector:
    """Student's t for 95.45 % (JCGM 100, Table G.2): 2 where the degrees of freedom are infinite."""
    dof = np.asarray(dof, dtype=float)
    return np.where(dof > 1e9, 2.0, special.stdtrit(dof, (1 + COVERAGE) / 2))


def budgets_of(
    seen: Observations,
    fit: Fit,
    results: Sparse,
    conversion: Conversion,
    allowance_mg: Vector,
    covariance: bool,
) -> Budgets:
    """Propagate every error to the results, which are the sums of weights in the rows of `results`.

    `allowance_mg` is each weight's uncertainty for buoyancy that was not corrected.
    """
    gain = np.ascontiguousarray(((results * conversion.scale).tocsr() @ fit.gain).T)  # Equations by results.
    own_gain = gain[: len(seen.load_mg)]
    squares = own_gain**2
    variances = {name: np.zeros(gain.shape[1]) for name in SOURCES}
    for name, variances_mg2 in fit.own_variances_mg2.items():
        variances[name] += variances_mg2 @ squares
    total = _gram(np.sqrt(fit.variances_mg2)[:, None] * own_gain) if covariance else None

    for name, effects in fit.shared_effects_mg.items():
        shifts_mg = effects.T @ gain
        if name == "volumes":  # A volume also enters directly, where one kind of mass becomes the other.
            shifts_mg += ((results * conversion.per_cm3) @ seen.volume_errors_cm3).T.toarray()
        variances[name] += np.einsum("ij,ij->j", shifts_mg, shifts_mg)
        if total is not None and shifts_mg.any():
            total += _gram(shifts_mg)
    if allowance_mg.any():
        allowed = (results @ sparse.diags_array(allowance_mg**2) @ results.T).toarray()
        variances["buoyancy not corrected"] += allowed.diagonal()
        total = None if total is None else total + allowed

    parts_mg = np.sqrt(np.column_stack(list(variances.values())))
    parts_mg[parts_mg < np.maximum(_ROUND_OFF_MG, 1e-9 * parts_mg.max(axis=1, keepdims=True))] = 0
    u_mg = np.linalg.norm(parts_mg, axis=1)
    if fit.scatter_dof is None:
        doubt = (fit.own_variances_mg2["weighing"] ** 2 / seen.scatter.dof) @ squares**2
    else:
        doubt = (variances["weighing"] + variances["extra scatter"]) ** 2 / fit.scatter_dof
    dof = _welch_satterthwaite(u_mg, doubt)
    corrections_mg = results @ conversion(fit.corrections_mg)
    return Budgets(corrections_mg, parts_mg, u_mg, dof, coverage_factor(dof), total)


def _welch_satterthwaite(u_mg: Vector, doubt_mg4: Vector) -> Vector:
    """ν = u⁴ / Σ (u_i⁴ / ν_i), given that sum. A ν above a thousand million is infinite."""
    finite = (u_mg > 0) & (doubt_mg4 > 1e-9 * u_mg**4)
    dof: Vector = np.divide(u_mg**4, doubt_mg4, out=np.full(len(u_mg), np.inf), where=finite)
    return dof


def _gram(root: Vector) -> Vector:
    return root.T @ root
