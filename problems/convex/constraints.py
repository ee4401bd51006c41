"""Indicators of convex sets (Assumption 3).

Their approximate subdifferential holds the ε-normal vectors of each constraint that is within ε
of active. Iterates that approach the boundary from inside then pass the test, as at a kink.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import FLOAT64, Array, Scalar, norm
from problems.convex import arguments
from problems.convex.simplex_projection import project_rows_on_simplex
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.term import Term
from problems.convex.views import ConicForm, ConvexSet, Pieces, Polyhedron, Rows
from problems.errors import require

# A projection reaches a sphere or a hyperplane only up to rounding.
_ROUNDING = 64 * FLOAT64.eps


def normal_lengths(slack: Any, tolerance: float) -> Array:
    """The longest normal v with v·slack <= tolerance, or 0 if the constraint is far from active."""
    lengths = np.divide(tolerance, slack, out=np.full(np.shape(slack), np.inf), where=slack > 0)
    return np.where(slack <= tolerance, lengths, 0.0)


def room(slack: Array, rate: Array) -> float:
    """How long it takes until the first slack is used up."""
    closing = rate > 0
    return float((np.maximum(slack[closing], 0) / rate[closing]).min(initial=math.inf))


def between(vector: Any, lower: Array, upper: Array) -> list[Any]:
    """In CVXPY. Equal limits make an equality, as an interior method needs room between two."""
    equal = lower == upper
    below, above = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal

    def part(chosen: Array) -> Any:
        return vector if chosen.all() else vector[chosen]

    result = [part(equal) == upper[equal]] if equal.any() else []
    result += [part(below) >= lower[below]] if below.any() else []
    return result + ([part(above) <= upper[above]] if above.any() else [])


class Constraint(ConvexSet, Pieces, ConicForm, Term):
    """What the built-in sets share."""

    def value(self, x: Array) -> Scalar:
        return 0.0 if self.contains(x) else math.inf

    def subgradient(self, x: Array) -> Array:
        return np.zeros(len(x))

    def difference(self, x: Array, z: Array) -> Scalar:
        return self.value(z)


class Box(Constraint):
    """lower <= x <= upper; a bound may be infinite."""

    def __init__(self, lower: Any = -math.inf, upper: Any = math.inf) -> None:
        self.lower = arguments.as_coordinates(lower, "lower", infinite=True)
        self.upper = arguments.as_coordinates(upper, "upper", infinite=True)
        self.dimension = arguments.common_length(lower=self.lower, upper=self.upper)
        self.matrix_shape = arguments.common_shape(lower, upper)
        require(np.all(self.lower <= self.upper), "the box is empty: lower exceeds upper")

    def contains(self, x: Array) -> bool:
        return bool(((self.lower <= x) & (x <= self.upper)).all())

    def prox(self, x: Array, t: Scalar) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def reach(self, x: Array, direction: Array) -> float:
        return min(room(self.upper - x, direction), room(x - self.lower, -direction))

    def polyhedron(self, n: int) -> Polyhedron:
        return Polyhedron.box(self.lower, self.upper, n)

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.upper - self.lower).all())

    def maxima(self, n: int) -> int:
        return n

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        into.add_box(
            -normal_lengths(x - self.lower, tolerance), normal_lengths(self.upper - x, tolerance)
        )

    def expression(self, x: Any) -> Any:
        lower, upper = np.broadcast_to(self.lower, x.shape), np.broadcast_to(self.upper, x.shape)
        return between(x, lower, upper)


class Ball(Constraint):
    """‖x - center‖ <= radius."""

    is_bounded = True

    def __init__(self, radius: float = 1.0, center: Any = 0.0) -> None:
        self.radius = arguments.as_number(radius, "radius")
        require(self.radius > 0, f"radius={radius} breaks radius > 0")
        self.center = arguments.as_coordinates(center, "center")
        self.dimension = arguments.common_length(center=self.center)
        self.matrix_shape = arguments.common_shape(center)

    def _slack(self, x: Array) -> float:
        slack = self.radius - norm(x - self.center)
        return 0.0 if abs(slack) <= _ROUNDING * (self.radius + norm(x)) else slack

    def contains(self, x: Array) -> bool:
        return self._slack(x) >= 0

    def prox(self, x: Array, t: Scalar) -> Array:
        distance = norm(x - self.center)
        if distance <= self.radius:
            return x
        return self.center + (x - self.center) * (self.radius / distance)

    def rows(self, x: Array) -> list[Rows]:
        outward = x - self.center
        normal = sparse.csr_array(outward[None] / (norm(outward) or 1.0))
        return [Rows(normal, np.array([-self._slack(x)]))]

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        length, outward = float(normal_lengths(self._slack(x), tolerance)), x - self.center
        if length and outward.any():
            into.segments.append((outward / norm(outward), 0.0, length))

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return [cp.norm(x - self.center, 2) <= self.radius]


class Simplex(Constraint):
    """x >= 0 and Σ x_i = total."""

    is_bounded = True

    def __init__(self, total: float = 1.0) -> None:
        self.total = arguments.as_number(total, "total")
        require(self.total > 0, f"total={total} breaks total > 0")

    def contains(self, x: Array) -> bool:
        return bool(x.min() >= 0 and abs(x.sum() - self.total) <= _ROUNDING * self.total)

    def prox(self, x: Array, t: Scalar) -> Array:
        # Shifting and rescaling keep the sum right to rounding when x is far away.
        z = project_rows_on_simplex(x[None] - x.max(), self.total)[0]
        return z * (self.total / z.sum())

    def reach(self, x: Array, direction: Array) -> float:
        return room(x, -direction)

    def polyhedron(self, n: int) -> Polyhedron:
        ones, total = sparse.csr_array(np.ones((1, n))), np.array([self.total])
        return Polyhedron(np.zeros(n), np.full(n, math.inf), ones, total, total)

    def maxima(self, n: int) -> int:
        return n

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        into.add_box(-normal_lengths(x, tolerance), np.zeros(len(x)))
        into.segments.append((np.ones(len(x)), -math.inf, math.inf))

    def expression(self, x: Any) -> Any:
        return [x >= 0, np.ones(x.size) @ x == self.total]
