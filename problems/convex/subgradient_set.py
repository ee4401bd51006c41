"""The one shape in which terms describe their (approximate) subdifferentials."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np

from problems.arithmetic import FLOAT64, Array, Scalar, frozen, norm
from problems.convex.base import ConvexFunction
from problems.convex.linear_map import LinearMap, Matrix, dense

_MOST_DENSE_VERTICES = 128  # a hull with more stays sparse, and goes to a sparse QP

Oracle = Literal["value", "subgradient"]


class Zonotope(NamedTuple):
    """{rows'y : lower <= y <= upper}, with lower <= 0 <= upper: a sum of many segments."""

    rows: LinearMap
    lower: Array
    upper: Array


@dataclass(slots=True)
class SubgradientSet:
    """The Minkowski sum of a point, a box, convex hulls, segments, zonotopes and a ball.

    A sum of maxima stays a sum of small sets: its vertices are never listed. Each part only
    ever holds ε-subgradients, so a distance to this set bounds the one to ∂_ε g from above.
    """

    point: Array
    box: tuple[Array, Array] | None = None  # lower <= 0 <= upper
    hulls: list[Matrix] = field(default_factory=list)  # one vertex a row; sparse only if many
    segments: list[tuple[Array, float, float]] = field(default_factory=list)  # direction, range
    zonotopes: list[Zonotope] = field(default_factory=list)
    radius: float = 0.0
    # Terms of unknown structure: a first subgradient, and a search for one far along a direction.
    probes: list[tuple[Array, Callable[[Array], Array]]] = field(default_factory=list)
    nearest: Callable[[Array], Array] | None = None  # the projection onto one of those
    on_probe: Callable[[Oracle], None] = lambda oracle: None  # told before each call; it may raise

    def add_point(self, point: Array) -> None:
        self.point = self.point + point

    def add_box(self, lower: Array, upper: Array) -> None:
        if self.box is not None:
            lower, upper = self.box[0] + lower, self.box[1] + upper
        self.box = (lower, upper)

    def add_hull(self, vertices: Matrix) -> None:
        if (count := vertices.shape[0]) <= _MOST_DENSE_VERTICES:
            vertices = dense(vertices)
        if count == 2 and np.count_nonzero(edge := vertices[1] - vertices[0]) <= 1:
            # An edge along an axis is a box, onto which projecting is clipping.
            self.add_point(vertices[0])
            self.add_box(np.minimum(edge, 0), np.maximum(edge, 0))
        else:
            self.hulls.append(vertices)

    def add_segments(self, rows: LinearMap | Matrix, lower: Array, upper: Array) -> None:
        """Add {rows'y : lower <= y <= upper}, where lower <= 0 <= upper may be infinite."""
        rows = rows if isinstance(rows, LinearMap) else LinearMap.unchecked(rows)
        if rows.has_entries and len(lower):
            matrix = rows.by_rows
            counts = np.diff(matrix.indptr) if not rows.is_dense else (matrix != 0).sum(axis=1)
            if (on_axis := counts <= 1).any():
                self._add_edges(matrix[on_axis], lower[on_axis], upper[on_axis])
                others = np.flatnonzero(~on_axis)
                rows, lower, upper = rows.rows(others), lower[others], upper[others]
        if len(lower):
            self.zonotopes.append(Zonotope(rows, lower, upper))

    def _add_edges(self, rows: Matrix, lower: Array, upper: Array) -> None:
        """Segments along axes make a box."""
        which, axes = rows.nonzero()
        if len(which):
            lengths, box = rows[which, axes], np.zeros((2, len(self.point)), self.point.dtype)
            ends = lengths * lower[which], lengths * upper[which]
            np.add.at(box[0], axes, np.minimum(*ends))
            np.add.at(box[1], axes, np.maximum(*ends))
            self.add_box(*box)

    def add_probed(self, function: ConvexFunction, x: Array, tolerance: float) -> None:
        """Add the ε-subdifferential of a function whose pieces are unknown."""

        def value(y: Array) -> Scalar:
            self.on_probe("value")
            return function.value(y)

        def subgradient(y: Array) -> Array:
            self.on_probe("subgradient")
            return function.subgradient(y)

        first, at_x = function.subgradient(x), cache(partial(value, x))
        self.probes.append((first, partial(_probe, value, subgradient, x, first, at_x, tolerance)))

    def add_projected(
        self, first: Array, farthest: Callable[[Array], Array], nearest: Callable[[Array], Array]
    ) -> None:
        """Add a set that has a projection of its own. In a sum with others it is probed."""
        self.probes.append((first, farthest))
        self.nearest = nearest

    @property
    def is_projected(self) -> bool:
        """Whether `nearest` projects onto all of it but the point and the ball."""
        others = self.hulls or self.segments or self.zonotopes or self.box is not None
        return self.nearest is not None and len(self.probes) == 1 and not others

    def subtract(self, other: "SubgradientSet") -> None:
        """Become the set of differences, which holds 0 exactly if the two sets meet."""
        self.add_point(-other.point)
        if other.box is not None:
            self.add_box(-other.box[1], -other.box[0])
        self.hulls += [-hull for hull in other.hulls]
        self.segments += [(-direction, low, high) for direction, low, high in other.segments]
        self.zonotopes += [Zonotope(rows, -high, -low) for rows, low, high in other.zonotopes]
        self.radius += other.radius
        self.probes += [(-first, partial(_mirrored, probe)) for first, probe in other.probes]
        other.on_probe = lambda oracle: self.on_probe(oracle)

    def support(self, direction: Array) -> Scalar:
        """The greatest <v, direction> over all but the ball and the probes."""
        total = self.point.dot(direction) + sum(hull.dot(direction).max() for hull in self.hulls)
        if self.box is not None:
            total += highest(direction, *self.box)
        for rows, lower, upper in self.zonotopes:
            total += highest(rows.times(direction), lower, upper)
        for along, low, high in self.segments:
            if rate := along.dot(direction):
                total += rate * (high if rate > 0 else low)
        return total


def highest(rates: Array, lower: Array, upper: Array) -> Scalar:
    """The greatest <y, rates> between the bounds, which may be infinite."""
    moving = rates != 0
    return np.where(rates > 0, upper, lower)[moving].dot(rates[moving])


def _probe(
    value_at: Callable[[Array], Scalar],
    subgradient_at: Callable[[Array], Array],
    x: Array,
    first: Array,
    value_at_x: Callable[[], Scalar],
    tolerance: float,
    direction: Array,
) -> Array:
    """A subgradient from far along `direction` that Proposition 2.4 carries back to x."""
    found, value = first, value_at_x()
    slope = norm(found) or norm(subgradient_at(x + (norm(x) or tolerance) * direction)) or 1.0
    farthest = norm(x) + (abs(value) + 1e3 * tolerance) / slope or 1e-100
    length = max(tolerance / (8 * slope), FLOAT64.eps * farthest)
    rounding = 4 * FLOAT64.eps * abs(value)
    while length <= farthest:
        y = frozen(x + length * direction)
        candidate = subgradient_at(y)
        terms = candidate * (y - x)
        error = value - value_at(y) + terms.sum()
        allowed = tolerance + rounding + 4 * FLOAT64.eps * np.abs(terms).sum()
        if not (np.isfinite(error) and error <= allowed):  # or y has left the domain
            break
        found, length = candidate, 8 * length
    return found


def _mirrored(probe: Callable[[Array], Array], direction: Array) -> Array:
    return -probe(-direction)
