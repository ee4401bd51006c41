"""CVXPY's cone constraints, and how far a point is from each."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from problems.arithmetic import Array, Scalar
from problems.convex import Term
from problems.convex.feasible.intersection import Curved
from problems.convex.feasible.maps import row_lengths
from problems.convex.views import Rows
from problems.modelling.formula import Formula

CONES = ("PSD", "SOC", "ExpCone", "PowCone3D", "PowConeND")
_BISECTIONS = 40  # of the exponent, which leave nine digits


class Cone(Curved):
    """A CVXPY cone constraint on affine arguments."""

    def __init__(self, constraint: Any, arguments: list[Formula]) -> None:
        import cvxpy as cp

        self._arguments = arguments
        self._constraint = constraint.copy([cp.Variable(arg.shape) for arg in constraint.args])
        if hasattr(constraint, "alpha"):  # which may be a parameter
            self._constraint.alpha = cp.Constant(constraint.alpha.value)
        self._slopes = self._shaped([row_lengths(part.matrix) for part in arguments])

    def rescaled(self, scales: Array) -> Term:
        return Cone(self._constraint, [argument.rescaled(scales) for argument in self._arguments])

    def affine_parts(self, x: Array) -> list[Rows]:
        return [part for argument in self._arguments for part in argument.affine_parts(x)]

    def _shaped(self, arguments: list[Any]) -> list[Any]:
        parts = zip(arguments, self._constraint.args, strict=True)
        return [part.reshape(arg.shape, order="C") for part, arg in parts]

    def _values(self, x: Array) -> list[Array]:
        return self._shaped([argument.values(x) for argument in self._arguments])

    def violation(self, x: Array) -> float:
        return cone_violation(self._constraint, self._values(x))

    def distance(self, x: Array) -> float:
        if type(self._constraint).__name__ in ("PSD", "SOC"):
            return self.violation(x) / (max(slopes.max() for slopes in self._slopes) or 1.0)
        return _least_move(self._constraint, self._values(x), self._slopes)

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: Any) -> None:
        """Only 0 is listed, which is a normal everywhere."""

    def expression(self, x: Any) -> Any:
        return [self._constraint.copy(self._shaped([a.expression(x) for a in self._arguments]))]


def cone_violation(cone: Any, values: list[Array]) -> float:
    """CVXPY's `residual` is no use for every cone: it may call a solver, and have few digits."""
    kind = type(cone).__name__
    if kind == "PSD":
        excess = -np.linalg.eigvalsh(values[0] + values[0].swapaxes(-1, -2)) / 2
    elif kind == "SOC":
        bounds, table = values[0].ravel(), np.atleast_1d(values[1])
        excess = np.linalg.norm(table, axis=cone.axis if table.ndim == 2 else 0) - bounds
    else:
        return _least_move(cone, values, [1.0] * len(values))
    return float(excess.max(initial=0))


def _least_move(cone: Any, values: list[Array], units: Sequence[Any]) -> float:
    """The least t such that the cone is reached if each entry may move by t of its units."""

    def reaches(t: float) -> bool:
        with np.errstate(all="ignore"):
            lows = [value - t * unit for value, unit in zip(values, units, strict=True)]
            highs = [value + t * unit for value, unit in zip(values, units, strict=True)]
            return bool(_meets(cone, lows, highs).all())

    if reaches(0.0):
        return 0.0
    low, high = -200.0, 200.0
    if not reaches(10**high):
        return np.inf
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if reaches(10**middle) else (middle, high)
    return 10**high


def _meets(cone: Any, lows: list[Array], highs: list[Array]) -> Array:
    """Whether each exponential or power cone has a point within these bounds."""
    if type(cone).__name__ == "ExpCone":  # x + y·log(y/z) <= 0, which is least at y = z/e
        y = np.clip(highs[2] / math.e, lows[1], highs[1])
        return lows[0] + special.rel_entr(y, highs[2]) <= 0
    alpha, least = cone.alpha.value, np.maximum(np.maximum(lows[-1], -highs[-1]), 0)
    if type(cone).__name__ == "PowCone3D":
        return highs[0] ** alpha * highs[1] ** (1 - alpha) >= least  # NaN under 0
    return np.prod(highs[0] ** alpha, axis=cone.axis if highs[0].ndim == 2 else 0) >= least
