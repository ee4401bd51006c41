"""The h of the log penalty, as Wen, Chen and Pong split it."""

from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import arguments
from problems.convex.term import Term
from problems.convex.views import Smooth
from problems.errors import require


class LogExcess(Smooth, Term):
    """Σ weight_i·|x_i|/shape minus the penalty Σ weight_i·log(1 + |x_i|/shape)."""

    def __init__(self, weight: Any, shape: float) -> None:
        self.weight = arguments.as_coordinate_weights(weight)
        self.shape = arguments.as_number(shape, "shape")
        require(self.shape > 0, f"shape={self.shape} breaks shape > 0")
        self.dimension = arguments.common_length(weight=self.weight)
        self.matrix_shape = arguments.common_shape(weight)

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
