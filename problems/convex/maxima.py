"""Sums of maxima of smooth pieces: the structure behind Assumption 5."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex.base import shared
from problems.convex.linear_map import LinearMap, Matrix, dense
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.views import Choices, Pieces


class Maxima(Pieces):
    """Σ_i max_j g_ij(x), over a table of smooth convex pieces with one row for each maximum."""

    shape: tuple[int, int]

    @abstractmethod
    def values(self, x: Array) -> Array:
        """The table g_ij(x)."""

    @abstractmethod
    def gradients(self, x: Array, rows: Array, columns: Array) -> Matrix:
        """The gradients of the named pieces, one a row, dense or sparse."""

    def combined(self, x: Array, weights: Array) -> Array:
        """The gradient of Σ weights_ij g_ij at x."""
        rows, columns = weights.nonzero()
        return self.gradients(x, rows, columns).T.dot(weights[rows, columns])

    def weighted_hessian(self, x: Array, weights: Array) -> Matrix:
        """The Hessian of Σ weights_ij g_ij at x, unless the term is polyhedral."""
        raise NotImplementedError(f"{self.name} has no curved pieces")

    def dual_variable(self, weights: Array) -> Array:
        """The y of the dual form that stands for these weights, if the term is polyhedral."""
        raise NotImplementedError(f"{self.name} has curved pieces")

    def changes(self, x: Array, z: Array, rows: Array, columns: Array) -> Array:
        """g_ij(z) - g_ij(x) by the trapezoid rule, which is exact for quadratic pieces."""
        ends = self.gradients(x, rows, columns) + self.gradients(z, rows, columns)
        return ends.dot(z - x) / 2

    @cached_property
    def rows(self) -> Array:
        return np.arange(self.shape[0])

    @shared
    def gaps(self, x: Array) -> Array:
        """How far each piece lies below its maximum."""
        values = self.values(x)
        return values.max(axis=1, keepdims=True) - values

    def all_gradients(self, x: Array) -> Matrix:
        rows, columns = np.indices(self.shape).reshape(2, -1)
        return self.gradients(x, rows, columns)

    def value(self, x: Array) -> Scalar:
        return self.values(x).max(axis=1).sum()

    def subgradient(self, x: Array) -> Array:
        rows, columns = (self.gaps(x) == 0).nonzero()
        if len(rows) == self.shape[0]:
            return self.gradients(x, rows, columns).sum(axis=0)
        return self.combined(x, self.tied_shares(x))

    def tied_shares(self, x: Array) -> Array:
        """Equal weights on the top pieces of each maximum."""
        gaps = self.gaps(x)
        ones = gaps - gaps + (gaps == 0)
        return ones / ones.sum(axis=1, keepdims=True)

    def difference(self, x: Array, z: Array) -> Scalar:
        top = self.values(z).argmax(axis=1)
        return (self.changes(x, z, self.rows, top) - self.gaps(x)[self.rows, top]).sum()

    def maxima(self, n: int) -> int:
        return self.shape[0]

    def slope(self, x: Array) -> float:
        return float(LinearMap.unchecked(self.all_gradients(x)).row_squares.max()) ** 0.5

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        rows, columns = (self.gaps(x) <= tolerance).nonzero()
        gradients = self.gradients(x, rows, columns)
        if len(rows) == self.shape[0]:
            into.add_point(gradients.sum(axis=0))
        elif self.shape[0] == 1:
            into.add_hull(gradients)
        else:
            counts = np.bincount(rows)
            firsts = counts.cumsum() - counts
            into.add_point(gradients[firsts[counts <= 2]].sum(axis=0))
            pairs = firsts[counts == 2]
            none = np.zeros(len(pairs), dtype=x.dtype)
            into.add_segments(gradients[pairs + 1] - gradients[pairs], none, none + 1)
            if (crowded := counts > 2).any():
                vertices = dense(gradients[crowded[rows]])
                for hull in np.split(vertices, counts[crowded].cumsum()[:-1]):
                    into.add_hull(hull)

    def choices(self, x: Array, tolerance: float) -> list[Choices]:
        gaps, result = self.gaps(x), []
        for row in np.flatnonzero((gaps <= tolerance).sum(axis=1) > 1):
            columns = np.flatnonzero(gaps[row] <= tolerance)
            gradients = dense(self.gradients(x, np.full(len(columns), row), columns))
            near = gaps[row, columns]
            shifts = gradients - gradients[near == 0].sum(axis=0) / int((near == 0).sum())
            result.append([(float(gap), shift) for gap, shift in zip(near, shifts, strict=True)])
        return result
