"""Sums of Euclidean norms: the group lasso, and isotropic total variation."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, Scalar
from problems.convex import arguments
from problems.convex.base import shared
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.support import SupportFunction
from problems.convex.term import Term
from problems.convex.views import Choices, ConicForm, Pieces
from problems.errors import require


class GroupNorms(Pieces, ConicForm, SupportFunction):
    """Σ_j weight_j·‖(Ax + b) in group j‖₂. A defaults to the identity.

    `groups` has a number for each row, and rows with the same number form a group. `weight` is one
    for all, or one for each group in the order of their numbers.
    """

    def __init__(self, groups: Any, A: Any = None, b: Any = None, weight: Any = 1.0) -> None:
        super().__init__(A, b)
        numbers, self.groups = np.unique(
            arguments.as_array(groups, "groups", 1), return_inverse=True
        )
        rows = (self.dimension or len(self.groups)) if A is None else self.map.shape[0]
        require(len(self.groups) == rows, f"groups has {len(self.groups)} entries, for {rows} rows")
        self.dimension = self.dimension or rows
        self.weight = arguments.as_weights(weight, len(numbers), f"there are {len(numbers)} groups")

    def _sums(self, entries: Array) -> Array:
        return np.bincount(self.groups, entries)

    @shared
    def _lengths(self, x: Array) -> Array:
        return np.sqrt(self._sums(self.image(x) ** 2))

    def value(self, x: Array) -> Scalar:
        return self.weight.dot(self._lengths(x))

    def best_dual(self, x: Array) -> Array:
        return self.image(x) * _ratio(self.weight, self._lengths(x))[self.groups]

    def project_dual(self, y: Array) -> Array:
        lengths = np.maximum(np.sqrt(self._sums(y * y)), self.weight)
        return y * _ratio(self.weight, lengths)[self.groups]

    def difference(self, x: Array, z: Array) -> Scalar:
        move = z - x if self.map is None else self.map.times(z - x)
        squares = self._sums((self.image(x) + self.image(z)) * move)
        return self.weight.dot(_ratio(squares, self._lengths(x) + self._lengths(z)))

    def maxima(self, n: int) -> int:
        return len(self.weight)

    @cached_property
    def _steepest(self) -> float:
        squares = 1.0 if self.map is None else self._sums(self.map.row_squares)
        return float((self.weight * np.sqrt(squares)).max())

    def slope(self, x: Array) -> float:
        return self._steepest

    def slope_bounds(self, n: int) -> float | Array:
        weights = self.weight[self.groups]
        return weights if self.map is None else np.sqrt(self.map.scaled(weights).column_squares)

    def rescaled(self, scales: Array) -> Term:
        A = sparse.diags_array(scales) if self.map is None else self.map.scaled_columns(scales)
        return GroupNorms(self.groups, A, np.broadcast_to(self.b, self.groups.shape), self.weight)

    def choices(self, x: Array, tolerance: float) -> list[Choices] | None:
        """A norm at 0 has a ball of gradients, which cannot be listed."""
        moving = self.weight > 0
        if self.map is not None:
            moving &= self._sums(self.map.row_squares) > 0
        return None if (moving & (2 * self.weight * self._lengths(x) <= tolerance)).any() else []

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        near = (2 * self.weight * self._lengths(x) <= tolerance)[self.groups]
        y = self.best_dual(x)
        if not near.any():
            into.add_point(self.adjoint(y))
            return

        def farthest(direction: Array) -> Array:
            along = direction if self.map is None else self.map.times(direction)
            edge = along * _ratio(self.weight, np.sqrt(self._sums(along**2)))[self.groups]
            return self.adjoint(np.where(near, edge, y))

        into.probes.append((self.adjoint(y), farthest))

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        image = (x if self.map is None else self.map.in_cvxpy(x)) + self.b
        order, sizes = np.argsort(self.groups, kind="stable"), np.bincount(self.groups)
        total: Any = 0
        for size in np.unique(sizes):  # groups of one size make one matrix
            rows = order[(sizes == size)[self.groups[order]]]
            table = cp.reshape(image[rows], (len(rows) // size, size), order="C")
            total += self.weight[sizes == size] @ cp.norm(table, 2, axis=1)
        return total


def _ratio(above: Array, below: Array) -> Array:
    """0 where `below` is."""
    return np.divide(above, below, out=np.zeros(len(below)), where=below > 0)
