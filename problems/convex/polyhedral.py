"""Sums of maxima of affine pieces."""

from functools import cached_property
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import arguments
from problems.convex.maxima import Maxima
from problems.convex.simplex_projection import project_rows_on_simplex
from problems.convex.spectral import largest_eigenvalue
from problems.convex.term import SupportFunction, shared


class AffineMaxima(Maxima, SupportFunction):
    """Σ_i max_j (slopes_ij·x + offsets_ij)."""

    any_arithmetic = True

    def __init__(self, slopes: Array, offsets: Array) -> None:
        self.slopes, self.offsets = np.ascontiguousarray(slopes), offsets
        self.shape, self.dimension = offsets.shape, slopes.shape[2]
        self.has_prox = self.shape == (1, 2)

    @cached_property
    def matrix(self) -> Array:
        """All slopes, one a row."""
        return self.slopes.reshape(self.offsets.size, -1)

    @shared
    def values(self, x: Array) -> Array:
        return self.matrix.dot(x).reshape(self.shape) + self.offsets

    def gradients(self, x: Array, rows: Array, columns: Array) -> Array:
        return self.slopes[rows, columns]

    def all_gradients(self, x: Array) -> Array:
        return self.matrix

    def changes(self, x: Array, z: Array, rows: Array, columns: Array) -> Array:
        return self.slopes[rows, columns].dot(z - x)

    @cached_property
    def _steepest(self) -> float:
        return float((self.matrix * self.matrix).sum(axis=1).max()) ** 0.5

    def slope(self, x: Array) -> float:
        return self._steepest

    def prox(self, x: Array, t: Scalar) -> Array:
        """For one maximum of two pieces: a step along either slope, or onto the kink."""
        first, second = self.matrix
        y, normal = x - t * second, first - second
        excess = normal.dot(y) + self.offsets[0, 0] - self.offsets[0, 1]
        if excess <= 0:
            return y
        if excess >= t * normal.dot(normal):
            return x - t * first
        return y - normal * (excess / normal.dot(normal))

    def image(self, x: Array) -> Array:
        return self.values(x)

    def adjoint(self, y: Array) -> Array:
        weights = y.ravel()
        if self.matrix.size > 20_000 and 4 * len(used := np.flatnonzero(weights != 0)) < y.size:
            return weights[used].dot(self.matrix[used])
        return weights.dot(self.matrix)

    def project_dual(self, y: Array) -> Array:
        return project_rows_on_simplex(y)

    def best_dual(self, x: Array) -> Array:
        weights = self.offsets - self.offsets
        weights[self.rows, self.values(x).argmax(axis=1)] += 1
        return weights

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        return (y * self.gaps(x)).sum()

    @cached_property
    def squared_operator_norm(self) -> float:
        # Weights sum to one in each row, so only differences between a row's slopes matter.
        slopes = self.slopes.astype(float)
        K = (slopes - slopes.mean(axis=1, keepdims=True)).reshape(self.matrix.shape)
        K = K.T if K.shape[0] < K.shape[1] else K
        return largest_eigenvalue(lambda v: K.T @ (K @ v), K.shape[1])

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        if self.shape[0] == 1:
            return cp.max(self.matrix @ x + self.offsets[0])
        columns = [self.slopes[:, j] @ x + self.offsets[:, j] for j in range(self.shape[1])]
        return cp.sum(cp.maximum(*columns))


def _weighted(A: Any, b: Any, weight: float) -> tuple[Array, Array]:
    matrix, factor = arguments.as_array(A, "A", 2), arguments.as_weight(weight)
    offsets = arguments.as_vector(b, "b", len(matrix), f"A has {len(matrix)} rows")
    return factor * matrix, factor * offsets


class MaxAffine(AffineMaxima):
    """weight·max(Ax + b)."""

    def __init__(self, A: Any, b: Any = None, weight: float = 1.0) -> None:
        A, b = _weighted(A, b, weight)
        super().__init__(A[None], b[None])


class MaxAbs(AffineMaxima):
    """weight·‖Ax + b‖∞."""

    def __init__(self, A: Any, b: Any = None, weight: float = 1.0) -> None:
        A, b = _weighted(A, b, weight)
        super().__init__(np.vstack([A, -A])[None], np.concatenate([b, -b])[None])


class AbsAffine(AffineMaxima):
    """weight·‖Ax + b‖₁."""

    def __init__(self, A: Any, b: Any = None, weight: float = 1.0) -> None:
        A, b = _weighted(A, b, weight)
        super().__init__(np.stack([A, -A], axis=1), np.stack([b, -b], axis=1))


class Hinge(AffineMaxima):
    """weight·Σ max(Ax + b, 0)."""

    def __init__(self, A: Any, b: Any = None, weight: float = 1.0) -> None:
        A, b = _weighted(A, b, weight)
        super().__init__(np.stack([A, 0 * A], axis=1), np.stack([b, 0 * b], axis=1))
