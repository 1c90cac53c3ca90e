"""Least squares through the closures of a design. An equation may be exact, and no normal matrix is formed.

A closure is a combination of the equations in which every weight cancels, as in going round a loop. It would
be zero without errors, so the closures hold all that the data say about their own quality.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse.linalg import splu

Vector = NDArray[np.float64]
Sparse = Any  # scipy's sparse arrays have no type hints.

_COARSER = 300.0  # Its square is the factor by which round-off may grow.


@dataclass(frozen=True)
class Factorisation:
    """The equations `basic` alone fix the weights, through `inverse`. Each `spare` one adds a closure.

    `closures` is the matrix N, with a column for each closure, for which Nᵀ × equations = 0.
    """

    basic: NDArray[np.intp]
    spare: NDArray[np.intp]
    inverse: Vector
    closures: Vector

    @property
    def dof(self) -> int:
        return int(self.closures.shape[1])


def eliminate(matrix: Vector) -> tuple[Vector, NDArray[np.intp]]:
    """Gaussian elimination, in place: a tall matrix's triangle, and its rows in pivot order."""
    matrix, swaps, _ = linalg.lapack.dgetrf(matrix, overwrite_a=True)
    order = list(range(len(matrix)))
    for row, other in enumerate(swaps.tolist()):
        order[row], order[other] = order[other], order[row]
    return np.tril(matrix[: len(swaps)].T).T, np.array(order, dtype=np.intp)


def factorise(equations: Sparse, order: NDArray[np.intp], typical_errors: Vector) -> Factorisation:
    """`order` starts with equations that alone determine the weights.

    No result depends on which they are. But digits are lost if a precise equation is closed through a far
    coarser one, so the typical errors then choose again.
    """
    factors = _factorised(equations, order)
    through = typical_errors @ np.abs(factors.closures)
    if (through > _COARSER * typical_errors[factors.spare]).any():
        return _factorised(equations, eliminate(equations.toarray(order="F") / typical_errors[:, None])[1])
    return factors


def _factorised(equations: Sparse, order: NDArray[np.intp]) -> Factorisation:
    count, unknowns = equations.shape
    basic, spare = order[:unknowns], order[unknowns:]
    inverse = splu(equations[basic].tocsc()).solve(np.eye(unknowns, order="F"))
    closures = np.zeros((count, len(spare)))
    closures[basic] = -(equations[spare] @ inverse).T
    closures[spare, np.arange(len(spare))] = 1
    return Factorisation(basic, spare, inverse, closures)


def gain(factors: Factorisation, u_comparisons: Vector, reference_effects: Vector) -> Vector:
    """Kᵀ, a row for each equation, where corrections = K × values is best for the covariance V.

    The residuals are V N (Nᵀ V N)⁻¹ Nᵀ y, and the basic equations are solved without theirs. Nᵀ V N is
    factorised by QR of its root. V is never inverted, so a reference's uncertainty may be zero.
    """
    count, basic, closures = len(u_comparisons), factors.basic, factors.closures
    transposed = np.empty((len(closures), len(basic)))
    if not factors.dof:
        transposed[basic] = factors.inverse.T
        return transposed
    of_references = reference_effects.T @ closures[count:]
    root = np.vstack([closures[:count], of_references])
    root[:count] *= u_comparisons[:, None]
    spread = np.vstack([root[:count], reference_effects @ of_references])  # Becomes V N.
    spread[:count] *= u_comparisons[:, None]
    triangle = linalg.lapack.dgeqrt(min(32, factors.dof), root)[0][: factors.dof]
    upper = linalg.lapack.dpotri(triangle)[0]  # Of (Nᵀ V N)⁻¹.
    per_closure = linalg.blas.dsymm(-1.0, upper, (factors.inverse @ spread[basic]).T)
    of_basic = closures[basic] @ per_closure
    of_basic += factors.inverse.T
    transposed[basic], transposed[factors.spare] = of_basic, per_closure
    return transposed
