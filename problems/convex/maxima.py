"""Sums of maxima of smooth pieces: the structure behind Assumption 5."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from problems.arithmetic import Array, Scalar, norm
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.term import Choices, Term, shared


class Maxima(Term):
    """Σ_i max_j g_ij(x), over a table of smooth convex pieces with one row for each maximum."""

    shape: tuple[int, int]

    @abstractmethod
    def values(self, x: Array) -> Array:
        """The table g_ij(x)."""

    @abstractmethod
    def gradients(self, x: Array, rows: Array, columns: Array) -> Array:
        """The gradients of the named pieces, one a row."""

    def hessian(self, x: Array, weights: Array) -> Array:
        """The Hessian of Σ weights_ij g_ij at x."""
        return np.zeros((len(x), len(x)))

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

    def all_gradients(self, x: Array) -> Array:
        rows, columns = np.indices(self.shape).reshape(2, -1)
        return self.gradients(x, rows, columns)

    def value(self, x: Array) -> Scalar:
        return self.values(x).max(axis=1).sum()

    def subgradient(self, x: Array) -> Array:
        rows, columns = (self.gaps(x) == 0).nonzero()
        gradients = self.gradients(x, rows, columns)
        if len(rows) > self.shape[0]:
            gradients = gradients / np.bincount(rows)[rows, None].astype(x.dtype)
        return gradients.sum(axis=0)

    def difference(self, x: Array, z: Array) -> Scalar:
        top = self.values(z).argmax(axis=1)
        return (self.changes(x, z, self.rows, top) - self.gaps(x)[self.rows, top]).sum()

    def maxima(self, n: int) -> int:
        return self.shape[0]

    def slope(self, x: Array) -> float:
        return max(float(norm(gradient)) for gradient in self.all_gradients(x))

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        rows, columns = (self.gaps(x) <= tolerance).nonzero()
        gradients = self.gradients(x, rows, columns)
        if len(rows) == self.shape[0]:
            into.add_point(gradients.sum(axis=0))
        elif self.shape[0] == 1:
            into.add_hull(gradients)
        else:
            counts = np.bincount(rows)
            into.add_point(gradients[counts[rows] == 1].sum(axis=0))
            for row in np.flatnonzero(counts > 1):
                into.add_hull(gradients[rows == row])

    def choices(self, x: Array, tolerance: float) -> list[Choices]:
        gaps, result = self.gaps(x), []
        for row in np.flatnonzero((gaps <= tolerance).sum(axis=1) > 1):
            columns = np.flatnonzero(gaps[row] <= tolerance)
            gradients = self.gradients(x, np.full(len(columns), row), columns)
            near = gaps[row, columns]
            shifts = gradients - gradients[near == 0].sum(axis=0) / int((near == 0).sum())
            result.append([(float(gap), shift) for gap, shift in zip(near, shifts, strict=True)])
        return result
