"""The logistic loss."""

from functools import cached_property
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar, norm, tidy
from problems.convex import arguments
from problems.convex.base import shared
from problems.convex.linear_map import LinearMap
from problems.convex.term import Term, with_scaled_columns
from problems.convex.views import ConicForm, Loss
from problems.errors import require


class Logistic(Loss, ConicForm, Term):
    """Σ_i weight_i·log(1 + exp(-labels_i·(Ax)_i)), with labels of ±1."""

    knows_lipschitz = True

    def __init__(self, A: Any, labels: Any, weight: Any = 1.0) -> None:
        self.map = LinearMap(A)
        if self.map.is_stored:
            self.map = LinearMap.unchecked(self.map.by_columns)  # columns are read whole
        rows, self.dimension = self.map.shape
        self.labels = arguments.as_vector(labels, "labels", rows, f"A has {rows} rows")
        others = self.labels[np.abs(self.labels) != 1]
        require(not len(others), f"labels must be -1 or 1, but hold {others[:1].sum():g}")
        self.weight = arguments.as_weights(weight, rows, f"A has {rows} rows")

    @shared
    def margins(self, x: Array) -> Array:
        return self.labels * self.map.times_sparse(x)

    @shared
    def _doubts(self, x: Array) -> Array:
        """The probability that the model gives to each wrong label."""
        return 1 / (1 + np.exp(np.minimum(self.margins(x), 700)))

    def row_slopes(self, x: Array) -> Array:
        return -self.weight * self.labels * self._doubts(x)

    def row_curvatures(self, x: Array) -> Array:
        tail = np.exp(-np.abs(self.margins(x)))
        return self.weight * tail / (1 + tail) ** 2

    def value(self, x: Array) -> Scalar:
        return self.weight.dot(_losses(self.margins(x)))

    @shared
    def subgradient(self, x: Array) -> Array:
        return self.map.transposed_times(self.row_slopes(x))

    def derivative(self, x: Array, direction: Array) -> Scalar:
        return -(self.weight * self._doubts(x)).dot(self.margins(direction))

    def difference(self, x: Array, z: Array) -> Scalar:
        moves = self.margins(z - x)
        changes = np.log1p(self._doubts(x) * np.expm1(-moves.clip(-1, 1)))
        if (far := np.abs(moves) > 1).any():
            before = self.margins(x)[far]
            changes[far] = _losses(before + moves[far]) - _losses(before)
        return self.weight.dot(changes)

    @cached_property
    def _longest_column(self) -> float:
        return float(self.map.column_squares.max()) ** 0.5

    def slope(self, x: Array) -> float:
        return self._longest_column * float(norm(self.weight))

    @cached_property
    def lipschitz(self) -> float:
        return tidy(self.weight.max() * self.map.squared_norm / 4)

    def curvatures(self, n: int) -> Array:
        return self.weight.mean() * self.map.column_squares / 4

    def rescaled(self, scales: Array) -> Term:
        return with_scaled_columns(self, scales)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return self.weight @ cp.logistic(cp.multiply(-self.labels, self.map.in_cvxpy(x)))


def _losses(margins: Array) -> Array:
    return np.maximum(-margins, 0) + np.log1p(np.exp(-np.abs(margins)))
