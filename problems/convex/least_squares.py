"""The least-squares loss, for dense, sparse and matrix-free designs."""

from functools import cached_property
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar, norm, tidy
from problems.convex import arguments, sizes
from problems.convex.base import shared
from problems.convex.linear_map import LinearMap, Matrix, dense, squared_norm
from problems.convex.term import Term, with_scaled_columns
from problems.convex.views import ConicForm, SquaredLoss
from problems.errors import require


class LeastSquares(SquaredLoss, ConicForm, Term):
    """Σ weight_i·(Ax - b)_i²/2. With `centered`, A's columns count as centred, yet A stays sparse.

    Weights that differ by row go into `A` and `b`, so that `weight` is always one number.
    """

    def __init__(self, A: Any, b: Any, weight: Any = 1.0, centered: bool = False) -> None:
        self.map, self.centered = LinearMap(A), bool(centered)
        rows, self.dimension = self.map.shape
        self.b = arguments.as_vector(b, "b", rows, f"A has {rows} rows")
        if arguments.as_array(weight, "weight", 0, 1).ndim:
            require(not centered, "a centered LeastSquares takes one weight, not one for each row")
            roots = np.sqrt(arguments.as_weights(weight, rows, f"A has {rows} rows"))
            self.map, self.b, weight = self.map.scaled(roots), roots * self.b, 1.0
        self.weight = arguments.as_weight(weight)
        if self.map.is_stored:
            self.map = LinearMap.unchecked(self.map.by_columns)  # columns are read whole

    @property
    def A(self) -> Any:
        return self.map.data

    def _center(self, y: Array) -> Array:
        return y - y.mean(axis=0) if self.centered else y

    def _times(self, x: Array) -> Array:
        return self._center(self.map.times_sparse(x))

    def _transposed_times(self, y: Array) -> Array:
        return self.map.transposed_times(self._center(y))

    @cached_property
    def column_means(self) -> Array:
        rows, columns = self.A.shape
        return (
            self.map.transposed_times(np.ones(rows)) / rows if self.centered else np.zeros(columns)
        )

    @shared
    def residual(self, x: Array) -> Array:
        return self._times(x) - self.b

    def row_slopes(self, x: Array) -> Array:
        return self.weight * self._center(self.residual(x))

    def value(self, x: Array) -> Scalar:
        residual = self.residual(x)
        return self.weight * residual.dot(residual) / 2

    @shared
    def subgradient(self, x: Array) -> Array:
        return self.weight * self._transposed_times(self.residual(x))

    def difference(self, x: Array, z: Array) -> Scalar:
        before, after = self.residual(x), self.residual(z)
        if norm(moved := after - before) <= 1e-5 * (norm(self.b) + norm(before)):
            moved = self._times(z - x)  # the subtraction has cost too many digits
        return self.weight * (before + after).dot(moved) / 2

    def derivative(self, x: Array, direction: Array) -> Scalar:
        return self.weight * self.residual(x).dot(self._times(direction))

    def hessian_times(self, direction: Array) -> Array:
        return self.weight * self._transposed_times(self._times(direction))

    def hessian(self, n: int) -> Array:
        if self.centered or not self.map.is_stored:
            return super().hessian(n)
        return self.weight * dense(self.A.T @ self.A)

    @property
    def has_sparse_hessian(self) -> bool:
        if self.centered or not self.map.is_sparse:
            return False
        most_entries = (np.bincount(self.A.indices) ** 2).sum()
        return most_entries <= min(self.A.shape[1] ** 2 / 4, 5e7)

    def sparse_hessian(self, n: int) -> Matrix:
        return self.weight * (self.A.T @ self.A)

    @cached_property
    def column_curvatures(self) -> Array:
        A, means = self.A, self.column_means
        if not (self.centered and self.map.is_stored):
            return self.weight * self.map.column_squares
        if self.map.is_dense:
            return self.weight * len(self.b) * A.var(axis=0)
        # About the means, or a column far from 0 would lose its digits.
        counts = np.diff(A.indptr)
        column = np.repeat(np.arange(len(means)), counts)
        stored = np.bincount(column, (A.data - means[column]) ** 2, len(means))
        return self.weight * (stored + (len(self.b) - counts) * means**2)

    def slope(self, x: Array) -> float:
        # From the diagonal, as the Lipschitz constant costs dozens of products with A.
        curvature = self.column_curvatures.max()
        return float(np.sqrt(self.weight * curvature) * norm(self.b) + curvature * norm(x))

    @cached_property
    def lipschitz(self) -> float:
        if not self.centered:
            return tidy(self.weight * self.map.squared_norm)
        return tidy(self.weight * squared_norm(self._times, self._transposed_times, self.A.shape))

    @cached_property
    def modulus(self) -> float:
        rows, columns = self.A.shape
        if columns > min(rows, sizes.MODERATE):
            return 0.0
        least, greatest = np.linalg.eigvalsh(self.hessian(columns))[[0, -1]]
        return tidy(least) if least > 1e-12 * greatest else 0.0

    def rescaled(self, scales: Array) -> Term:
        return with_scaled_columns(self, scales)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        fit = self.map.in_cvxpy(x)
        if self.centered:
            fit = fit - self.column_means @ x
        return self.weight * cp.sum_squares(fit - self.b) / 2
