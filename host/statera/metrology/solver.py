"""Least squares through the closures of a design. An equation may be exact, and no normal matrix is formed.

A closure is a combination of the equations in which every weight cancels, as in going round a loop. It would
be zero without errors, so the closures hold all that the data say about their own quality.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from statera.metrology.corrections import Vector

Sparse = Any  # scipy's sparse arrays have no type hints.


@dataclass(frozen=True)
class Factorisation:
    """The equations `basic` alone fix the weights, through `inverse`. Each of the others adds a closure.

    `closures` is the matrix N, with a column for each closure, for which Nᵀ × equations = 0.
    """

    basic: NDArray[np.intp]
    inverse: Vector
    closures: Vector

    @property
    def dof(self) -> int:
        return int(self.closures.shape[1])


def factorise(equations: Sparse, typical_errors: Vector) -> Factorisation:
    """Elimination with pivoting, which prefers precise equations. No result depends on the typical errors."""
    count, unknowns = equations.shape
    scaled = equations.toarray(order="F")
    scaled /= typical_errors[:, None]
    lower_upper, swaps, _ = linalg.lapack.dgetrf(scaled, overwrite_a=True)
    order = list(range(count))
    for row, other in enumerate(swaps.tolist()):
        order[row], order[other] = order[other], order[row]
    basic, spare = np.array(order[:unknowns], dtype=np.intp), np.array(order[unknowns:], dtype=np.intp)
    inverse, singular = linalg.lapack.dgetri(lower_upper[:unknowns], np.arange(unknowns), lwork=64 * unknowns)
    if singular:
        raise np.linalg.LinAlgError
    inverse /= typical_errors[basic]
    closures = np.zeros((count, len(spare)))
    closures[basic] = -(equations[spare] @ inverse).T
    closures[spare, np.arange(len(spare))] = 1
    return Factorisation(basic, inverse, closures)


def gain(factors: Factorisation, u_comparisons: Vector, reference_effects: Vector) -> Vector:
    """Kᵀ, a row for each equation, where corrections = K × values is best for the covariance V.

    The residuals are V N (Nᵀ V N)⁻¹ Nᵀ y, and the basic equations are solved without theirs. Nᵀ V N is
    factorised by QR of its root. V is never inverted, so a reference's uncertainty may be zero.
    """
    count, closures = len(u_comparisons), factors.closures
    if factors.dof:
        root = np.vstack([u_comparisons[:, None] * closures[:count], reference_effects.T @ closures[count:]])
        triangle = linalg.lapack.dgeqrt(min(32, factors.dof), root)[0][: factors.dof]
        whitened = linalg.solve_triangular(triangle, closures.T, trans="T", check_finite=False).T
        spread = np.vstack(
            [
                u_comparisons[:, None] ** 2 * whitened[:count],
                reference_effects @ (reference_effects.T @ whitened[count:]),
            ]
        )
        transposed: Vector = whitened @ -(factors.inverse @ spread[factors.basic]).T
    else:
        transposed = np.zeros_like(factors.inverse.T, order="C")
    transposed[factors.basic] += factors.inverse.T
    return transposed
