"""What the closures of a design say: χ², the extra scatter, and which equations hold a blunder."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from statera.metrology.corrections import Vector

CHI2_LEVEL = 0.05
BLUNDER_LEVEL = 0.01
"""The chance of a false alarm in a whole job, which is shared out among its equations."""

UNCHECKED = 1e-3
"""An equation with a smaller redundancy number would hide an error of a hundred times its uncertainty."""

MAX_BLUNDERS = 10
_NEARLY_AS_LIKELY = 4.0  # In χ²: a likelihood ratio of about seven.
_SIGN_FITS = 3.5  # In standard deviations of the estimated error.


@dataclass(frozen=True)
class Closures:
    """The closures' `matrix` N and values Nᵀ y, with their covariance from the errors that equations share."""

    matrix: Vector
    values_mg: Vector
    shared_covariance: Vector

    @property
    def dof(self) -> int:
        return len(self.values_mg)

    def own_covariance(self, variances_mg2: Vector) -> Vector:
        root = np.sqrt(variances_mg2)[:, None] * self.matrix[: len(variances_mg2)]
        covariance: Vector = root.T @ root
        return covariance

    def whitened(self, variances_mg2: Vector, columns: Vector) -> Vector:
        """Columns of closure values, made uncorrelated and of unit variance."""
        lower = linalg.cholesky(self.own_covariance(variances_mg2) + self.shared_covariance, lower=True)
        whitened: Vector = linalg.solve_triangular(lower, columns, lower=True, check_finite=False)
        return whitened


@dataclass(frozen=True)
class Blunder:
    """One error of `size_mg`, in one of `equations`, which the design cannot tell apart.

    `rivals` explain the data nearly as well.
    """

    equations: tuple[int, ...]
    rivals: tuple[int, ...]
    size_mg: float
    studentised: float
    reversed_sign: bool


def chi2_limit(dof: int) -> float:
    return float(special.chdtri(dof, CHI2_LEVEL))


def chi2(closures: Closures, variances_mg2: Vector) -> float:
    """The least weighted sum of squared residuals, whichever weighting gave the result."""
    return float(np.sum(closures.whitened(variances_mg2, closures.values_mg) ** 2))


def extra_variance(closures: Closures, variances_mg2: Vector, shape_mg2: Vector) -> float:
    """The t for which variances + t × shape bring χ² down to its degrees of freedom (Paule and Mandel)."""
    stated = closures.own_covariance(variances_mg2) + closures.shared_covariance
    eigenvalues, vectors = linalg.eigh(stated, closures.own_covariance(shape_mg2), check_finite=False)
    eigenvalues, squares = np.maximum(eigenvalues, 0), (vectors.T @ closures.values_mg) ** 2
    low, high = 0.0, float(squares.mean())  # χ²(t) = Σ squares / (eigenvalues + t) falls with t.
    for _ in range(100 if high else 0):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if np.sum(squares / (eigenvalues + middle)) > closures.dof else (low, middle)
        )
    return low


def find_blunders(
    closures: Closures, variances_mg2: Vector, reversal_mg: Vector, own_scale: bool
) -> tuple[Vector, list[Blunder]]:
    """Studentised residuals (NaN where untestable), and the blunders, by Baarda's data snooping.

    The worst equation is set aside and the rest are tested again, so that the equations which a blunder only
    disturbs are cleared. Going on past an insignificant step unmasks blunders that hide each other (Rosner).
    `reversal_mg` is each equation's error if its sign is reversed. Unless `own_scale`, the variances are
    trusted as a lower limit of the scatter.
    """
    effects = closures.whitened(variances_mg2, closures.matrix.T).T  # Of an error of 1 mg in each equation.
    misfit = closures.whitened(variances_mg2, closures.values_mg)
    floor = UNCHECKED / np.append(variances_mg2, [variances_mg2.max()] * (len(effects) - len(variances_mg2)))
    left, left_misfit = effects.copy(), misfit
    studentised, groups, found = np.full(len(effects), np.nan), list[NDArray[np.intp]](), 0
    for step in range(min(max(closures.dof // 2, 1), MAX_BLUNDERS)):
        dof, length2 = closures.dof - step, np.einsum("ij,ij->i", left, left)
        testable = length2 > floor
        if not testable.any() or (own_scale and dof < 2):
            break
        w = np.where(testable, left @ left_misfit / np.sqrt(np.maximum(length2, floor)), 0.0)
        rest = np.maximum(left_misfit @ left_misfit - w**2, 0)
        t = w / _scale(rest, dof - 1, own_scale)
        if step == 0:
            studentised[testable] = t[testable]
        worst = int(np.argmax(np.abs(w)))
        direction = left[worst] / math.sqrt(length2[worst])
        along = left @ direction
        groups.append(np.flatnonzero(testable & (along**2 > (1 - 1e-6) * length2)))
        trusted = not own_scale and (dof == 1 or rest[worst] <= chi2_limit(dof - 1))
        tail = BLUNDER_LEVEL / (2 * testable.sum())
        by_variances = trusted and abs(w[worst]) > -special.ndtri(tail) * (3 if step else 1)
        if by_variances or abs(t[worst]) > -special.stdtrit(dof - 1, tail):
            found = step + 1
        left -= np.outer(along, direction)
        left_misfit = left_misfit - direction * (direction @ left_misfit)
    chosen = [int(group[0]) for group in groups[:found]]
    return studentised, [
        _explain(effects, misfit, floor, reversal_mg, chosen[:k] + chosen[k + 1 :], own_scale)
        for k in range(found)
    ]


def _scale(rest: Vector, dof: int, own_scale: bool) -> Vector:
    """The Birge ratio of the other equations."""
    return np.maximum(np.sqrt(rest / dof) if dof else np.ones_like(rest), 1e-6 if own_scale else 1.0)


def _explain(
    effects: Vector,
    misfit: Vector,
    floor: Vector,
    reversal_mg: Vector,
    others: Sequence[int],
    own_scale: bool,
) -> Blunder:
    """With the other blunders allowed for, which equation explains the remaining one, and how."""
    basis = np.linalg.qr(effects[list(others)].T)[0]
    effects, misfit = effects - (effects @ basis) @ basis.T, misfit - basis @ (basis.T @ misfit)
    length2 = np.einsum("ij,ij->i", effects, effects)
    length = np.sqrt(np.maximum(length2, floor))
    w = np.where(length2 > floor, effects @ misfit / length, 0.0)
    best = int(np.argmax(np.abs(w)))
    rest = np.maximum(misfit @ misfit - w[best : best + 1] ** 2, 0)
    scale = float(_scale(rest, len(misfit) - len(others) - 1, own_scale)[0])
    shortfall = (w[best] ** 2 - w**2) / scale**2
    likely = (shortfall < _NEARLY_AS_LIKELY) & (w != 0)
    sign_misfit = np.where(likely & (reversal_mg * w > 0), np.abs(w - reversal_mg * length) / scale, np.inf)
    reversed_sign = bool(sign_misfit.min() < _SIGN_FITS)
    if reversed_sign:
        best = int(np.argmin(sign_misfit))
        equals = sign_misfit <= sign_misfit[best] + 1e-6
    else:
        equals = likely & ((effects @ effects[best]) ** 2 > (1 - 1e-6) * length2 * length2[best])
    return Blunder(
        equations=tuple(np.flatnonzero(equals).tolist()),
        rivals=() if reversed_sign else tuple(np.flatnonzero(likely & ~equals).tolist()),
        size_mg=float(w[best] / length[best]),
        studentised=float(w[best] / scale),
        reversed_sign=reversed_sign,
    )
