"""The one shape in which terms describe their (approximate) subdifferentials."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from problems.arithmetic import Array, Scalar


@dataclass(slots=True)
class SubgradientSet:
    """The Minkowski sum of a point, a box, convex hulls, segments and a ball.

    A sum of maxima stays a sum of small sets: its vertices are never listed. Each part only
    ever holds ε-subgradients, so a distance to this set bounds the one to ∂_ε g from above.
    """

    point: Array
    box: tuple[Array, Array] | None = None  # lower <= 0 <= upper
    hulls: list[Array] = field(default_factory=list)  # one vertex a row
    segments: list[tuple[Array, float, float]] = field(default_factory=list)  # direction, range
    radius: float = 0.0
    # Terms of unknown structure: a first subgradient, and a search for one far along a direction.
    probes: list[tuple[Array, Callable[[Array], Array]]] = field(default_factory=list)

    def add_point(self, point: Array) -> None:
        self.point = self.point + point

    def add_box(self, lower: Array, upper: Array) -> None:
        if self.box is not None:
            lower, upper = self.box[0] + lower, self.box[1] + upper
        self.box = (lower, upper)

    def add_hull(self, vertices: Array) -> None:
        if len(vertices) == 2 and np.count_nonzero(edge := vertices[1] - vertices[0]) <= 1:
            # An edge along an axis is a box, onto which projecting is clipping.
            self.add_point(vertices[0])
            self.add_box(np.minimum(edge, 0), np.maximum(edge, 0))
        else:
            self.hulls.append(vertices)

    def subtract(self, other: "SubgradientSet") -> None:
        """Become the set of differences, which holds 0 exactly if the two sets meet."""
        self.add_point(-other.point)
        if other.box is not None:
            self.add_box(-other.box[1], -other.box[0])
        self.hulls += [-hull for hull in other.hulls]
        self.segments += [(-direction, low, high) for direction, low, high in other.segments]
        self.radius += other.radius
        self.probes += [(-first, partial(_mirrored, probe)) for first, probe in other.probes]

    def support(self, direction: Array) -> Scalar:
        """The greatest <v, direction> over the point, box and hulls, for a unit direction."""
        total = self.point.dot(direction) + sum(hull.dot(direction).max() for hull in self.hulls)
        if self.box is not None:
            moving = direction != 0
            total += np.where(direction > 0, self.box[1], self.box[0])[moving].dot(
                direction[moving]
            )
        return total


def _mirrored(probe: Callable[[Array], Array], direction: Array) -> Array:
    return -probe(-direction)
