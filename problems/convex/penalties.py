"""What Σ weight_i·|x_i| exceeds a non-convex sparsity penalty by: the h of sparse regression."""

from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import arguments
from problems.convex.norms import along_axis
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.term import Term
from problems.convex.views import Choices, ConicForm, Pieces, Smooth
from problems.errors import require


class _Excess(Term):
    _least_shape = 0

    def __init__(self, weight: Any, shape: float) -> None:
        self.weight = arguments.as_coordinate_weights(weight)
        self.shape, least = arguments.as_number(shape, "shape"), self._least_shape
        require(self.shape > least, f"shape={self.shape} breaks shape > {least}")
        self.dimension = arguments.common_length(weight=self.weight)
        self.matrix_shape = arguments.common_shape(weight)


class CappedL1Excess(Pieces, ConicForm, _Excess):
    """Σ weight_i·max(|x_i| - shape, 0)."""

    def slope_bounds(self, n: int) -> float | Array:
        return self.weight

    def _parts(self, x: Array) -> Array:
        return self.weight * np.maximum(np.abs(x) - self.shape, 0)

    def value(self, x: Array) -> Scalar:
        return self._parts(x).sum()

    def subgradient(self, x: Array) -> Array:
        return self.weight * np.sign(x) * np.heaviside(np.abs(x) - self.shape, 0.5)

    def difference(self, x: Array, z: Array) -> Scalar:
        after, before = (np.maximum(np.abs(point), self.shape) for point in (z, x))
        return (self.weight * (after - before)).sum()

    def maxima(self, n: int) -> int:
        return n

    def slope(self, x: Array) -> float:
        return float(np.max(self.weight))

    def _gaps(self, x: Array) -> Array:
        """Of the pieces with the slopes -weight, 0 and weight: one row for each."""
        values = self.weight * np.array([-x - self.shape, 0 * x, x - self.shape])
        return values.max(axis=0) - values

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        near = self._gaps(x) <= tolerance
        least, greatest = near.argmax(axis=0) - 1, 1 - near[::-1].argmax(axis=0)
        into.add_point(self.weight * least)
        into.add_box(0 * x, self.weight * (greatest - least))

    def choices(self, x: Array, tolerance: float) -> list[Choices]:
        gaps, chosen = self._gaps(x), self.subgradient(x)
        weights = np.broadcast_to(self.weight, x.shape)
        return [
            [
                (gap, along_axis(x, i, sign * weights[i] - chosen[i]))
                for gap, sign in zip(gaps[:, i], (-1, 0, 1), strict=True)
                if gap <= tolerance
            ]
            for i in np.flatnonzero(((gaps <= tolerance).sum(axis=0) > 1) & (weights > 0)).tolist()
        ]

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.sum(cp.multiply(self.weight, cp.pos(cp.abs(x) - self.shape)))


class _HuberExcess(Smooth, ConicForm, _Excess):
    """Σ φ(|x_i|), where φ' is 0 up to `start`, then grows at rate 1/`run` until it is `weight`."""

    start: Any
    run: float

    def slope_bounds(self, n: int) -> float | Array:
        return self.weight

    def value(self, x: Array) -> Scalar:
        excess = np.maximum(np.abs(x) - self.start, 0)
        slope = np.minimum(excess / self.run, self.weight)
        return slope.dot(excess - self.run * slope / 2)

    def subgradient(self, x: Array) -> Array:
        excess = np.maximum(np.abs(x) - self.start, 0)
        return np.copysign(np.minimum(excess / self.run, self.weight), x)

    def difference(self, x: Array, z: Array) -> Scalar:
        after, before = (np.maximum(np.abs(point), self.start) for point in (z, x))
        knee = self.start + self.run * self.weight
        end, begin = np.minimum(after, knee), np.minimum(before, knee)
        curved = (end - begin).dot((end - self.start) + (begin - self.start)) / (2 * self.run)
        return curved + (self.weight * (np.maximum(after, knee) - np.maximum(before, knee))).sum()

    @property
    def lipschitz(self) -> float:
        return 1 / self.run

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        excess = cp.pos(cp.abs(x) - self.start) if np.any(self.start) else x
        knee: Any = self.run * self.weight
        if np.ndim(knee) == 0:
            return cp.sum(cp.huber(excess, knee)) / (2 * self.run)
        scaled = cp.multiply(1 / np.where(knee > 0, knee, 1), excess)  # CVXPY takes one knee
        return knee**2 @ cp.huber(scaled, 1) / (2 * self.run)


class McpExcess(_HuberExcess):
    """Σ weight_i·|x_i| minus the minimax concave penalty."""

    def __init__(self, weight: Any, shape: float) -> None:
        super().__init__(weight, shape)
        self.start, self.run = 0.0, self.shape


class ScadExcess(_HuberExcess):
    """Σ weight_i·|x_i| minus the SCAD penalty."""

    _least_shape = 1

    def __init__(self, weight: Any, shape: float) -> None:
        super().__init__(weight, shape)
        self.start, self.run = self.weight, self.shape - 1


class LogExcess(Smooth, _Excess):
    """Σ weight_i·|x_i|/shape minus the penalty Σ weight_i·log(1 + |x_i|/shape).

    This is how Wen, Chen and Pong split it.
    """

    def value(self, x: Array) -> Scalar:
        ratio = np.abs(x) / self.shape
        return (self.weight * (ratio - np.log1p(ratio))).sum()

    def subgradient(self, x: Array) -> Array:
        return self.weight * x / (self.shape * (self.shape + np.abs(x)))

    def difference(self, x: Array, z: Array) -> Scalar:
        before, after = np.abs(x), np.abs(z)
        growth = after - before
        # From the smaller of the two, so that the argument never rounds to -1.
        logs = np.log1p(np.abs(growth) / (self.shape + np.minimum(before, after)))
        return (self.weight * (growth / self.shape - np.sign(growth) * logs)).sum()

    @property
    def lipschitz(self) -> float:
        return float(np.max(self.weight)) / self.shape**2
