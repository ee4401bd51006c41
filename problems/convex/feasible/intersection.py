"""All of a problem's convex constraints as one set, so that a solver has one projection."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar, norm
from problems.convex import sizes
from problems.convex.constraints import Box, Constraint, Simplex, normal_lengths
from problems.convex.feasible.cones import ConeProgram
from problems.convex.feasible.linear import EmptySet, PolyhedralSet, intersected
from problems.convex.feasible.maps import ConvexMap, Stack, row_lengths
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.term import Sum, Term, offered
from problems.convex.views import ConicForm, Polyhedron, Proximable, Rows
from problems.errors import require

_CONIC_ROUNDING = 1e-8  # what a conic solver leaves, relative to the point
_LONGEST_PROBED_NORMAL = 1e4  # in subgradients; a longer one would drown the digits of the rest


class Curved(Constraint):
    """A set that only an `Intersection` projects on."""

    has_prox = False

    def prox(self, x: Array, t: Scalar) -> Array:
        raise NotImplementedError("only an Intersection projects on a curved set")

    def contains(self, x: Array) -> bool:
        return self.distance(x) <= _CONIC_ROUNDING * np.abs(x).max()


class Sublevel(Curved):
    """Where none of some convex functions is positive."""

    def __init__(self, functions: ConvexMap) -> None:
        self.functions, self.has_edge = functions, functions.has_edge

    @property
    def as_conic(self) -> ConicForm | None:
        return self if self.functions.has_expression else None

    def violation(self, x: Array) -> float:
        return float(self.functions.values(x).max(initial=0))

    def distance(self, x: Array) -> float:
        values = self.functions.values(x)
        if not (broken := ~(values <= 0)).any():
            return 0.0
        slopes = row_lengths(self.functions.jacobian(x))[broken]
        usable = np.isfinite(values).all() and (slopes > 0).all()
        return float((values[broken] / slopes).max()) if usable else math.inf

    def rows(self, x: Array) -> list[Rows]:
        return [Rows(self.functions.jacobian(x), self.functions.values(x))]

    def maxima(self, n: int) -> int:
        return self.functions.size

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        slack = -self.functions.values(x)
        if not (near := slack <= tolerance).any():
            return
        if self.functions.smooth:
            lengths = normal_lengths(slack[near], tolerance)
            into.add_segments(self.functions.jacobian(x)[near], np.zeros(len(lengths)), lengths)
        elif tolerance:
            into.probes.append((np.zeros(len(x)), partial(self._normal, x, tolerance)))

    def _normal(self, x: Array, tolerance: float, direction: Array) -> Array:
        """An ε-normal far along `direction`, from the cuts at points just beyond x's kinks."""
        best, floor = np.zeros(len(x)), tolerance / _LONGEST_PROBED_NORMAL
        for length in (norm(x) or 1.0) * np.logspace(-13, -4, 4):
            y = x + length * direction
            cuts = self.functions.jacobian(y)
            slack = np.maximum(cuts @ (y - x) - self.functions.values(y), floor)
            normal = (normal_lengths(slack, tolerance) * (cuts @ direction > 0)) @ cuts
            best = normal if normal @ direction > best @ direction else best
        return best

    def expression(self, x: Any) -> Any:
        return [self.functions.expression(x) <= 0]

    def through_prox(self) -> tuple[Proximable, float] | None:
        """If the set is term <= level, for one term with a prox: these two."""
        stack = self.functions
        if isinstance(stack, Stack) and stack.size == 1 and len(stack.sums[0].terms) == 1:
            (term,) = stack.sums[0].terms
            return (prox, -stack.offsets[0]) if (prox := term.as_prox) else None
        return None


class Intersection(Constraint):
    """Of sets that are not all polyhedral. `size` is as for a `PolyhedralSet`."""

    def __init__(self, parts: list[Term], n: int, size: float) -> None:
        self.parts, self._size, self.dimension = Sum(parts), size, n
        self._sets = offered(part.as_set for part in parts)
        self.has_edge = any(form.has_edge for form in offered(part.as_conic for part in parts))
        self._bounds = self._sets[0].bounds(n)  # a polyhedron, if there is one, comes first
        alone = parts[0] if len(parts) == 1 else None
        self._level = alone.through_prox() if isinstance(alone, Sublevel) else None
        # A conic projection has some five digits. The probed normals of a kinked set suit only
        # moderate units, so a small one is left to conic solvers too.
        probed = isinstance(alone, Sublevel) and not alone.functions.smooth
        is_stated = self.parts.has_expression
        self.prox_is_rough = not self._level or (probed and n <= sizes.SMALL and is_stated)
        require(
            self._level or is_stated,
            "cannot project onto these constraints: a bounded Function or a set of your own needs "
            "a prox, and must be the only convex constraint",
        )

    @property
    def as_conic(self) -> ConicForm | None:
        return self if self.parts.has_expression else None

    def bounds(self, n: int) -> tuple[Array, Array]:
        return self._bounds

    @property
    def is_bounded(self) -> bool:
        return any(part.is_bounded for part in self._sets)

    def violation(self, x: Array) -> float:
        return max(part.violation(x) for part in self._sets)

    def distance(self, x: Array) -> float:
        return max(part.distance(x) for part in self._sets)

    def contains(self, x: Array) -> bool:
        share = 1e-13 if self._level else _CONIC_ROUNDING
        return self.distance(x) <= share * (np.abs(x).max() + self._size)

    def reach(self, x: Array, direction: Array) -> float:
        return min(part.reach(x, direction) for part in self._sets)

    def rows(self, x: Array) -> list[Rows]:
        return [rows for part in self._sets for rows in part.rows(x)]

    def affine_parts(self, x: Array) -> list[Rows]:
        forms = offered(part.as_conic for part in self.parts.terms)
        return [rows for form in forms for rows in form.affine_parts(x)]

    def maxima(self, n: int) -> int:
        return self.parts.maxima(n)

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        for part in self.parts.terms:
            part.pieces.add_subdifferential(x, tolerance, into)

    def expression(self, x: Any) -> Any:
        return self.parts.in_cvxpy(x)[1]

    def prox(self, x: Array, t: Scalar) -> Array:
        if self.distance(x) <= 1e-13 * np.abs(x).max():
            return x
        if self._level:
            return _onto_level(*self._level, x)
        for _ in range(3):
            if self.contains(x := self._nearest(x)):
                return x
        raise ArithmeticError("the projection onto the convex constraints failed")

    @cached_property
    def _program(self) -> ConeProgram:
        return ConeProgram(len(self._bounds[0]), lambda x, _: (0, self.expression(x)))

    def _nearest(self, x: Array) -> Array:
        if (self._bounds[0] > self._bounds[1]).any():
            raise EmptySet
        size, distance = np.abs(x).max() + self._size or 1.0, self.distance(x)
        length = max(distance, 1e-3 * size) if distance < math.inf else size
        answer = self._program.solve(x, length, length**2, np.zeros(len(x)), 1.0, accuracy=1e-12)
        if answer.status == "infeasible":
            raise EmptySet
        return np.clip(answer.point, *self._bounds)


def _onto_level(term: Proximable, level: float, x: Array) -> Array:
    """The projection is the term's prox with the least multiplier that gets down to the level."""
    from scipy.optimize import brentq

    def excess(t: float) -> float:
        return term.value(term.prox(x, t)) - level if t else term.value(x) - level

    slope = norm(term.subgradient(x))
    low, high = 0.0, excess(0.0) / slope**2 if slope else 1.0
    for _ in range(100):
        if excess(high) <= 0:
            return term.prox(x, brentq(excess, low, high, xtol=1e-300, rtol=1e-15, disp=False))
        low, high = high, 4 * high
    raise EmptySet(f"{term.name} is above {level:g} everywhere")


def towards_interior(g: Sum, x: Array) -> Array:
    """A point near x, off g's set's boundary. With no objective, a solver stays well inside."""
    program = ConeProgram(len(x), lambda z, _: (0, Sum(g.constraints).in_cvxpy(z)[1]))
    answer = program.solve(x, np.abs(x).max() or 1.0, 1.0, np.zeros(len(x)))
    if answer.status != "solved":
        return x
    inside = x + (answer.point - x) / 10
    return inside if Sum(g.constraints).value(inside) == 0 else g.project(inside)


def merged(sets: list[Term], start: Array) -> Term:
    """The intersection, as the simplest kind of set that it is."""
    if len(sets) == 1 and not isinstance(sets[0], Curved | PolyhedralSet):
        return sets[0]
    n, size = len(start), 1e-3 * np.abs(start).max()
    shapes = [Sum([part]).polyhedron(n) for part in sets]
    parts = [part for part, shape in zip(sets, shapes, strict=True) if shape is None]
    if len(parts) < len(sets):
        linear = _simplest(intersected(offered(shapes)), size)
        if not parts:
            return linear
        parts.insert(0, linear)
    return Intersection(parts, n, size)


def _simplest(shape: Polyhedron, size: float) -> Constraint:
    lower, upper, rows, row_lower, row_upper = shape
    if not len(row_lower) and (lower <= upper).all():
        return Box(lower, upper)
    if rows.shape[0] == 1 and rows.nnz == len(lower) and not np.ptp(rows.data) and not lower.any():
        total = row_upper[0] / rows.data[0]
        if row_lower[0] == row_upper[0] and 0 < total <= upper.min():
            return Simplex(total)
    return PolyhedralSet(shape, size)
