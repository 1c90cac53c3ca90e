"""Least squares through the closures of a design, by QR. An equation may be exact.

A closure is a combination of the equations in which every weight cancels, as in going round a loop. It would
be zero without errors, so the closures hold all that the data say about their own quality.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from statera.metrology.corrections import Vector


@dataclass(frozen=True)
class Factorisation:
    """For equations A: `left_inverse` × A = I, and the columns of `closures` span all N with Nᵀ A = 0."""

    left_inverse: Vector
    closures: Vector

    @property
    def dof(self) -> int:
        return int(self.closures.shape[1])


def factorise(equations: Vector, typical_errors: Vector) -> Factorisation:
    """The typical errors only balance the rows for the arithmetic. No result depends on them."""
    unknowns = equations.shape[1]
    orthogonal, triangle = linalg.qr(
        equations / typical_errors[:, None], overwrite_a=True, check_finite=False
    )
    orthogonal /= typical_errors[:, None]
    left_inverse = linalg.solve_triangular(
        triangle[:unknowns], orthogonal[:, :unknowns].T, check_finite=False
    )
    return Factorisation(left_inverse, np.ascontiguousarray(orthogonal[:, unknowns:]))


def gain(factors: Factorisation, u_comparisons: Vector, reference_effects: Vector) -> Vector:
    """K, with corrections = K × values, that is best for this covariance V of the equations.

    K = A⁻ (I − V N (Nᵀ V N)⁻¹ Nᵀ). V is never inverted, so a reference's uncertainty may be zero.
    """
    if not factors.dof:
        return factors.left_inverse
    count, closures = len(u_comparisons), factors.closures
    root = np.vstack([u_comparisons[:, None] * closures[:count], reference_effects.T @ closures[count:]])
    orthogonal, triangle = linalg.qr(root, mode="economic", overwrite_a=True, check_finite=False)
    spread = np.vstack([u_comparisons[:, None] * orthogonal[:count], reference_effects @ orthogonal[count:]])
    whitened = linalg.solve_triangular(triangle, closures.T, trans="T", check_finite=False)
    return factors.left_inverse - (factors.left_inverse @ spread) @ whitened  # type: ignore[no-any-return]
