"""Sums of maxima of affine pieces. Each piece is a multiple of one entry of Ax + b."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import arguments, sizes
from problems.convex.base import shared
from problems.convex.linear_map import LinearMap, Matrix, dense, squared_norm
from problems.convex.maxima import Maxima
from problems.convex.simplex_projection import project_rows_on_simplex
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.support import SupportFunction
from problems.convex.term import Term, with_scaled_columns
from problems.convex.views import ConicForm, IntervalDual


class AffineMaxima(Maxima, ConicForm, SupportFunction):
    """Σ_i max_j factors_ij·(Ax + b)[sources_ij]. `weight` is a number, or one for each row of A."""

    polyhedral = True
    any_arithmetic = True

    def __init__(self, A: Any, b: Any = None, weight: Any = 1.0) -> None:
        self.map = LinearMap(A)
        rows, self.dimension = self.map.shape
        self.b = arguments.as_vector(b, "b", rows, f"A has {rows} rows")
        self.weight = arguments.as_weights(weight, rows, f"A has {rows} rows")
        self.factors, self.sources = self._table(np.arange(rows))
        self.shape = self.factors.shape
        self.has_prox = self.shape == (1, 2)

    @abstractmethod
    def _table(self, rows: Array) -> tuple[Array, Array]:
        """The factors and the sources."""

    def gradients(self, x: Array, rows: Array, columns: Array) -> Matrix:
        factors, sources = self.factors[rows, columns], self.sources[rows, columns]
        if self.map.is_dense:
            return factors[:, None] * self.map.data[sources]
        return self.map.rows(sources).scaled(factors).by_rows

    def all_gradients(self, x: Array) -> Matrix:
        return self._slopes

    @cached_property
    def _slopes(self) -> Matrix:
        return super().all_gradients(self.b)  # the same at any point

    def combined(self, x: Array, weights: Array) -> Array:
        return self.adjoint(self.dual_variable(weights))

    def _transposed_times(self, y: Array) -> Array:
        large = self.map.is_dense and self.map.data.size > sizes.ENTRIES_WORTH_PICKING
        if large and 4 * len(used := np.flatnonzero(y != 0)) < len(y):
            return y[used].dot(self.map.data[used])
        return self.map.transposed_times(y)

    @cached_property
    def _steepest(self) -> float:
        return float((self.weight.astype(float) ** 2 * self.map.row_squares).max()) ** 0.5

    def slope(self, x: Array) -> float:
        return self._steepest

    def slope_bounds(self, n: int) -> float | Array:
        squares = self.weight.dot(self.weight) / len(self.weight) * self.map.column_squares
        if self.map.is_stored and (self.weight != self.weight[0]).any():
            squares = self.map.scaled(self.weight).column_squares
        # A maximum takes one of its rows.
        return np.sqrt(squares * self.shape[0] / len(self.weight))

    def rescaled(self, scales: Array) -> Term:
        return with_scaled_columns(self, scales)

    @cached_property
    def _two_pieces(self) -> tuple[Array, Array, Scalar]:
        first, second = dense(self._slopes)
        offsets = self.factors[0] * self.b[self.sources[0]]
        return first, second, offsets[0] - offsets[1]

    def prox(self, x: Array, t: Scalar) -> Array:
        """For one maximum of two pieces: a step along either slope, or onto the kink."""
        first, second, lead = self._two_pieces
        y, normal = x - t * second, first - second
        excess = normal.dot(y) + lead
        if excess <= 0:
            return y
        if excess >= t * normal.dot(normal):
            return x - t * first
        return y - normal * (excess / normal.dot(normal))

    def _weighted_in_cvxpy(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.multiply(self.weight, self.map.in_cvxpy(x) + self.b)


class MaxAffine(AffineMaxima):
    """max_i weight_i·(Ax + b)_i. Its dual is a row of weights on a simplex."""

    def _table(self, rows: Array) -> tuple[Array, Array]:
        return self.weight[None], rows[None]

    @shared
    def values(self, x: Array) -> Array:
        return self._signed(self.weight * (self.map.times(x) + self.b))[None]

    def _signed(self, rows: Array) -> Array:
        return rows

    def changes(self, x: Array, z: Array, rows: Array, columns: Array) -> Array:
        if self.map.is_dense:
            return self.gradients(x, rows, columns).dot(z - x)
        return self.factors[rows, columns] * self.map.times(z - x)[self.sources[rows, columns]]

    def subgradient(self, x: Array) -> Array:
        return super().subgradient(x) if self.map.is_dense else self.adjoint(self.tied_shares(x))

    def image(self, x: Array) -> Array:
        return self.values(x)

    def adjoint(self, y: Array) -> Array:
        return self._transposed_times(self.weight * y[0])

    def project_dual(self, y: Array) -> Array:
        return project_rows_on_simplex(y - y.max())  # or a large level would cost digits

    def best_dual(self, x: Array) -> Array:
        weights = self.factors - self.factors
        weights[0, self.values(x).argmax()] += 1
        return weights

    def dual_variable(self, weights: Array) -> Array:
        return weights

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        return (y * self.gaps(x)).sum()

    def spread(self, x: Array, y: Array) -> Scalar:
        return self.gaps(x)[y > 0].max()

    @cached_property
    def squared_operator_norm(self) -> float:
        # The weights sum to one, so only differences between slopes matter.
        A = (
            LinearMap.unchecked(self.map.data.astype(float, copy=False))
            if self.map.is_dense
            else self.map
        )
        weight = self.weight.astype(float)
        return self._both_signs * squared_norm(
            lambda x: self._centred((weight * A.times(x).T).T),
            lambda y: A.transposed_times((weight * self._centred(y).T).T),
            A.shape,
        )

    _both_signs = 1

    def _centred(self, y: Array) -> Array:
        return y - y.mean(axis=0)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.max(self._weighted_in_cvxpy(x))


class MaxAbs(MaxAffine):
    """max_i weight_i·|Ax + b|_i: the rows, then their negatives."""

    _both_signs = 2

    def _table(self, rows: Array) -> tuple[Array, Array]:
        return self._signed(self.weight)[None], np.append(rows, rows)[None]

    def _signed(self, rows: Array) -> Array:
        return np.concatenate([rows, -rows])

    def adjoint(self, y: Array) -> Array:
        rows = len(self.b)
        return self._transposed_times(self.weight * (y[0, :rows] - y[0, rows:]))

    def _centred(self, y: Array) -> Array:
        return y

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        weighted = self._weighted_in_cvxpy(x)
        return cp.max(cp.hstack([weighted, -weighted]))


class _RowKinks(AffineMaxima):
    """Σ_i max(upper_i·r_i, lower_i·r_i) at r = Ax + b. Its dual is one number for each row."""

    _lower_share: int  # lower over upper

    def _table(self, rows: Array) -> tuple[Array, Array]:
        self.lower = self._lower_share * self.weight
        return np.column_stack([self.weight, self.lower]), np.broadcast_to(rows, (2, len(rows))).T

    def interval_dual(self, n: int) -> IntervalDual:
        return IntervalDual(self.map, self.b, self.lower, self.weight)

    @shared
    def values(self, x: Array) -> Array:
        return self.factors * self.image(x)[:, None]

    def adjoint(self, y: Array) -> Array:
        return self._transposed_times(y)

    def project_dual(self, y: Array) -> Array:
        return np.minimum(np.maximum(y, self.lower), self.weight)

    @shared
    def best_dual(self, x: Array) -> Array:
        return np.where(self.image(x) < 0, self.lower, self.weight)

    def dual_variable(self, weights: Array) -> Array:
        return self.project_dual((weights * self.factors).sum(axis=1))

    def value(self, x: Array) -> Scalar:
        return self.best_dual(x).dot(self.image(x))

    def subgradient(self, x: Array) -> Array:
        y, tied = self.best_dual(x), self.image(x) == 0
        return self.adjoint(np.where(tied, (self.lower + self.weight) / 2, y) if tied.any() else y)

    def difference(self, x: Array, z: Array) -> Scalar:
        y = self.best_dual(z)
        return y.dot(self.map.times(z - x)) - self.dual_gap(x, y)

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        return (self.best_dual(x) - y).dot(self.image(x))

    @cached_property
    def _widths(self) -> Array:
        return self.weight - self.lower

    def spread(self, x: Array, y: Array) -> Scalar:
        return (self._widths * np.abs(self.image(x)) * (y != self.best_dual(x))).max()

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        near, y = self._widths * np.abs(self.image(x)) <= tolerance, self.best_dual(x)
        if len(rows := near.nonzero()[0]):
            into.add_segments(self.map.rows(rows), self.lower[rows], self.weight[rows])
            y = y * ~near
        into.add_point(self.adjoint(y))


class AbsAffine(_RowKinks):
    """Σ_i weight_i·|Ax + b|_i."""

    _lower_share = -1

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.norm1(self._weighted_in_cvxpy(x))


class Hinge(_RowKinks):
    """Σ_i weight_i·max(Ax + b, 0)_i."""

    _lower_share = 0

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.sum(cp.pos(self._weighted_in_cvxpy(x)))
