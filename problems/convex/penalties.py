"""What weight·‖x‖₁ exceeds a non-convex sparsity penalty by: the h of sparse regression."""

from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import arguments
from problems.convex.norms import along_axis
from problems.convex.term import Choices, Term
from problems.errors import require


class CappedL1Excess(Term):
    """weight·Σ max(|x_i| - shape, 0)."""

    def __init__(self, weight: float, shape: float) -> None:
        self.weight, self.shape = arguments.as_weight(weight), arguments.as_number(shape, "shape")
        require(self.shape > 0, f"shape={shape} breaks shape > 0")

    def value(self, x: Array) -> Scalar:
        return self.weight * np.maximum(np.abs(x) - self.shape, 0).sum()

    def subgradient(self, x: Array) -> Array:
        return self.weight * np.sign(x) * np.heaviside(np.abs(x) - self.shape, 0.5)

    def choices(self, x: Array, tolerance: float) -> list[Choices]:
        slopes = self.weight * np.array([-1.0, 0.0, 1.0])
        values = np.outer(x, slopes) - np.abs(slopes) * self.shape
        gaps, chosen = values.max(axis=1, keepdims=True) - values, self.subgradient(x)
        return [
            [
                (gap, along_axis(x, i, slope - chosen[i]))
                for gap, slope in zip(gaps[i], slopes, strict=True)
                if gap <= tolerance
            ]
            for i in np.flatnonzero((gaps <= tolerance).sum(axis=1) > 1).tolist()
        ]

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return self.weight * cp.sum(cp.pos(cp.abs(x) - self.shape))


class _HuberExcess(Term):
    """Σ φ(|x_i|), where φ' is 0 up to `start`, then rises at rate 1/`run` until it is `weight`."""

    smooth = True

    def __init__(self, weight: float, start: float, run: float) -> None:
        self.weight, self.start, self.run = weight, start, run

    def value(self, x: Array) -> Scalar:
        excess = np.maximum(np.abs(x) - self.start, 0)
        slope = np.minimum(excess / self.run, self.weight)
        return slope.dot(excess - self.run * slope / 2)

    def subgradient(self, x: Array) -> Array:
        excess = np.maximum(np.abs(x) - self.start, 0)
        return np.copysign(np.minimum(excess / self.run, self.weight), x)

    @property
    def lipschitz(self) -> float:
        return 1 / self.run

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        excess = cp.pos(cp.abs(x) - self.start) if self.start else x
        knee: Any = self.run * self.weight
        return cp.sum(cp.huber(excess, knee)) / (2 * self.run)


class McpExcess(_HuberExcess):
    """weight·‖x‖₁ minus the minimax concave penalty."""

    def __init__(self, weight: float, shape: float) -> None:
        shape = arguments.as_number(shape, "shape")
        require(shape > 0, f"shape={shape} breaks shape > 0")
        super().__init__(arguments.as_weight(weight), start=0.0, run=shape)


class ScadExcess(_HuberExcess):
    """weight·‖x‖₁ minus the SCAD penalty."""

    def __init__(self, weight: float, shape: float) -> None:
        weight, shape = arguments.as_weight(weight), arguments.as_number(shape, "shape")
        require(shape > 1, f"shape={shape} breaks shape > 1")
        super().__init__(weight, start=weight, run=shape - 1)
