"""Uncertainty budgets by source (JCGM 100): of each weight and of sums, with degrees of freedom and k."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from statera.metrology.corrections import Conversion
from statera.metrology.fit import Fit
from statera.metrology.observations import Observations
from statera.metrology.solver import Vector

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


class Budget(NamedTuple):
    """One result. `parts_mg` holds the standard uncertainty from each source that has any."""

    correction_mg: float
    u_mg: float
    k: float
    dof: float
    parts_mg: dict[str, float]


def coverage_factor(dof: ArrayLike) -> Vector:
    """Student's t for 95.45 % (JCGM 100, Table G.2): 2 where the degrees of freedom are infinite."""
    dof = np.asarray(dof, dtype=float)
    return np.where(dof > 1e9, 2.0, special.stdtrit(dof, (1 + COVERAGE) / 2))


@dataclass(frozen=True)
class Propagation:
    """How each independent error, at one standard uncertainty, shifts the fitted corrections.

    Each matrix has a column for each weight. `own_gain` has a row for each comparison, and the `shifts_mg` of
    a shared source a row for each of its errors. `allowance_mg` is for buoyancy that was not corrected.
    """

    seen: Observations
    fit: Fit
    own_gain: Vector
    shifts_mg: dict[str, Vector]
    allowance_mg: Vector

    def covariance_mg2(self, conversion: Conversion) -> Vector:
        shifts_mg = self.shifts_mg | {"volumes": self._volume_shifts_mg(conversion)}
        root = np.vstack([self.own_gain, *shifts_mg.values()])
        root[: len(self.own_gain)] *= np.sqrt(self.fit.variances_mg2)[:, None]
        covariance: Vector = root.T @ root
        covariance[np.diag_indices_from(covariance)] += self.allowance_mg**2
        if conversion.per_cm3.any():
            covariance *= np.outer(conversion.scale, conversion.scale)
        return covariance

    def of_weights(self, conversion: Conversion) -> list[Budget]:
        """Each weight's budget. Only the volumes act differently on mass and on conventional mass."""
        variances, doubt = self._weights_variances
        if conversion.per_cm3.any():
            variances = variances | {"volumes": _column_squares(self._volume_shifts_mg(conversion))}
        return self._budgets(conversion(self.fit.corrections_mg), variances, doubt, conversion.scale)

    def of_sums(self, conversion: Conversion, members: Vector) -> list[Budget]:
        """The budget of each sum. `members` has a column for each, with a one for each of its weights."""
        shares = conversion.scale[:, None] * members
        shifts_mg = self.shifts_mg | {"volumes": self._volume_shifts_mg(conversion)}
        variances, doubt = self._variances(
            self.own_gain @ shares,
            {name: shifts @ shares for name, shifts in shifts_mg.items()},
            self.allowance_mg**2 @ shares**2,
        )
        corrections_mg = conversion(self.fit.corrections_mg) @ members
        return self._budgets(corrections_mg, variances, doubt, np.ones(len(doubt)))

    @cached_property
    def _weights_variances(self) -> tuple[dict[str, Vector], Vector]:
        return self._variances(self.own_gain, self.shifts_mg, self.allowance_mg**2)

    def _volume_shifts_mg(self, conversion: Conversion) -> Vector:
        """A volume also enters directly, where one kind of mass becomes the other."""
        if not conversion.per_cm3.any():
            return self.shifts_mg["volumes"]
        errors, shifts_mg = self.seen.volume_errors_cm3.tocoo(), self.shifts_mg["volumes"].copy()
        shifts_mg[errors.col, errors.row] += errors.data * (conversion.per_cm3 / conversion.scale)[errors.row]
        return shifts_mg

    def _variances(
        self, own_gain: Vector, shifts_mg: dict[str, Vector], allowance_mg2: Vector
    ) -> tuple[dict[str, Vector], Vector]:
        """The variances by source, and the Σ u_i⁴ / ν_i of Welch and Satterthwaite."""
        own, squares = self.fit.own_variances_mg2, own_gain**2
        variances = {name: np.zeros(len(allowance_mg2)) for name in SOURCES}
        variances["buoyancy not corrected"] = allowance_mg2
        variances |= zip(own, np.array(list(own.values())) @ squares, strict=True)
        for name, shifts in shifts_mg.items():
            variances[name] += _column_squares(shifts)
        if self.fit.scatter_dof is not None:
            return variances, (variances["weighing"] + variances["extra scatter"]) ** 2 / self.fit.scatter_dof
        return variances, (own["weighing"] ** 2 / self.seen.scatter.dof) @ np.square(squares, out=squares)

    @staticmethod
    def _budgets(
        corrections_mg: Vector, variances_mg2: dict[str, Vector], doubt_mg4: Vector, scale: Vector
    ) -> list[Budget]:
        parts_mg = np.sqrt(np.column_stack([variances_mg2[name] for name in SOURCES])) * scale[:, None]
        parts_mg[parts_mg < np.maximum(_ROUND_OFF_MG, 1e-9 * parts_mg.max(axis=1, keepdims=True))] = 0
        u_mg = np.linalg.norm(parts_mg, axis=1)
        dof = _welch_satterthwaite(u_mg, doubt_mg4 * scale**4)
        present = parts_mg.any(axis=0)
        names = [SOURCES[index] for index in np.flatnonzero(present).tolist()]
        parts = [dict(zip(names, row, strict=True)) for row in parts_mg[:, present].tolist()]
        for index in np.flatnonzero(~parts_mg[:, present].all(axis=1)):
            parts[index] = {name: u for name, u in parts[index].items() if u}
        figures = (values.tolist() for values in (corrections_mg, u_mg, coverage_factor(dof), dof))
        return list(map(Budget, *figures, parts))


def propagate(seen: Observations, fit: Fit, allowance_mg: Vector) -> Propagation:
    shifts_mg = {name: effects @ fit.gain for name, effects in fit.shared_effects_mg.items()}
    return Propagation(seen, fit, fit.gain[: len(seen.load_mg)], shifts_mg, allowance_mg)


def _welch_satterthwaite(u_mg: Vector, doubt_mg4: Vector) -> Vector:
    """ν = u⁴ / Σ (u_i⁴ / ν_i), given that sum. A ν above a thousand million is infinite."""
    finite = (u_mg > 0) & (doubt_mg4 > 1e-9 * u_mg**4)
    dof: Vector = np.divide(u_mg**4, doubt_mg4, out=np.full(len(u_mg), np.inf), where=finite)
    return dof


def _column_squares(matrix: Vector) -> Vector:
    squares: Vector = np.einsum("ij,ij->j", matrix, matrix)
    return squares
