"""Least squares through the closures of a design. An equation may be exact, and no normal matrix is formed.

A closure is a combination of the equations in which every weight cancels, as in going round a loop. It would
be zero without errors, so the closures hold all that the data say about their own quality.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

Vector = NDArray[np.float64]
Sparse = Any  # scipy's sparse arrays have no type hints.

_COARSER = 300.0  # Its square is the factor by which round-off may grow.


@dataclass(frozen=True)
class Factorisation:
    """The equations `basic` alone fix the weights, through `inverse`. Each `spare` one adds a closure.

    `closures` is the matrix N, with a column for each closure, for which Nᵀ × equations = 0. A closure,
    like a weight, draws on few equations, so both matrices are sparse.
    """

    basic: NDArray[np.intp]
    spare: NDArray[np.intp]
    inverse: Sparse
    closures: Sparse

    @property
    def dof(self) -> int:
        return int(self.closures.shape[1])


def eliminate(matrix: Vector) -> tuple[Vector, NDArray[np.intp]]:
    """Gaussian elimination, in place: the LU of a tall matrix's pivot rows, and all rows in pivot order."""
    matrix, swaps, _ = linalg.lapack.dgetrf(matrix, overwrite_a=True)
    order = list(range(len(matrix)))
    for row, other in enumerate(swaps.tolist()):
        order[row], order[other] = order[other], order[row]
    return matrix[: len(swaps)], np.array(order, dtype=np.intp)


def factorise(equations: Sparse, order: NDArray[np.intp], typical_errors: Vector) -> Factorisation:
    """`order` starts with equations that alone determine the weights.

    No result depends on which they are. But digits are lost if a precise equation is closed through a far
    coarser one, so the typical errors then choose again.
    """
    factors = _factorised(equations, order)
    through = typical_errors @ abs(factors.closures)
    if (through > _COARSER * typical_errors[factors.spare]).any():
        return _factorised(equations, eliminate(equations.toarray(order="F") / typical_errors[:, None])[1])
    return factors


def _factorised(equations: Sparse, order: NDArray[np.intp]) -> Factorisation:
    count, unknowns = equations.shape
    basic, spare = order[:unknowns], order[unknowns:]
    inverse = _sparse(splu(equations[basic].tocsc()).solve(np.eye(unknowns, order="F")).T).T
    repeated = (equations[spare] @ inverse).tocoo()  # How much of each basic equation a spare one repeats.
    entries = np.append(-repeated.data, np.ones(len(spare)))
    places = np.append(basic[repeated.col], spare), np.append(repeated.row, np.arange(len(spare)))
    return Factorisation(basic, spare, inverse, sparse.csr_array((entries, places), (count, len(spare))))


def _sparse(matrix: Vector) -> Sparse:
    """The same as `sparse.csr_array`, in a fraction of its time."""
    height, width = matrix.shape
    places = np.flatnonzero(matrix != 0)
    starts = np.searchsorted(places, width * np.arange(height + 1))
    return sparse.csr_array((matrix.ravel()[places], places % width, starts), matrix.shape)


def gain(factors: Factorisation, u_comparisons: Vector, reference_effects: Vector) -> Vector:
    """Kᵀ, a row for each equation, where corrections = K × values is best for the covariance V.

    The residuals are V N (Nᵀ V N)⁻¹ Nᵀ y, and the basic equations are solved without theirs. Nᵀ V N is
    factorised by QR of its root. V is never inverted, so a reference's uncertainty may be zero.
    """
    basic, closures = factors.basic, factors.closures
    per_closure = np.zeros((0, len(basic)))
    if factors.dof:
        effects = _root_of_weighting(u_comparisons, reference_effects)
        root = effects.T @ closures
        triangle = linalg.lapack.dgeqrt(min(32, factors.dof), root.toarray(order="F"), overwrite_a=True)[0]
        upper = linalg.lapack.dpotri(triangle[: factors.dof])[0]  # Of (Nᵀ V N)⁻¹.
        solved = factors.inverse @ (effects[basic] @ root)  # The basic equations, solved for V N.
        per_closure = linalg.blas.dsymm(-1.0, upper, solved.toarray(order="F"), side=1).T
    transposed: Vector = closures @ per_closure
    direct = factors.inverse.tocoo()
    transposed[basic[direct.col], direct.row] += direct.data
    return transposed


def _root_of_weighting(u_comparisons: Vector, reference_effects: Vector) -> Sparse:
    """L, with L Lᵀ = V: a diagonal for the comparisons, then a block for the references."""
    count, block = len(u_comparisons), _sparse(reference_effects)
    entries, columns = (
        np.append(u_comparisons, block.data),
        np.append(np.arange(count), count + block.indices),
    )
    starts = np.append(np.arange(count), count + block.indptr)
    return sparse.csr_array((entries, columns, starts), (count + block.shape[0], count + block.shape[1]))


def weighted(matrix: Sparse, by_row: Vector, by_column: Vector | None = None) -> Sparse:
    """diag(by_row) × matrix × diag(by_column), for a matrix that is stored by rows."""
    data = matrix.data * np.repeat(by_row, np.diff(matrix.indptr))
    if by_column is not None:
        data *= by_column[matrix.indices]
    return sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def stacked(effects: list[Sparse | Vector]) -> tuple[Sparse, Vector]:
    """The sparse matrices as one, and the dense ones as another."""
    narrow = sparse.vstack([each.tocsr() for each in effects if sparse.issparse(each)])
    return narrow, np.vstack([each for each in effects if not sparse.issparse(each)])


def gram(root: Sparse | Vector) -> Vector:
    """The transpose of a matrix times itself: the covariance, where each row holds one error's effects."""
    product = root.T @ root
    return np.asarray(product.toarray() if sparse.issparse(product) else product)
