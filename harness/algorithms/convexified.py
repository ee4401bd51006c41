"""The convex model of a constrained DC problem at a point, as one cone program.

    min g(z) - <u, z> + Σ price_i·s_i   with   g_i(z) <= ĥ_i(z) + s_i,  s >= 0,

where ĥ_i is a tangent of h_i. An equality counts as two inequalities.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from harness.algorithms.exact.balance import balanced
from problems.arithmetic import Array, norm
from problems.convex import Sum
from problems.convex.feasible.cones import ACCURATE, ConeProgram, Entries
from problems.convex.feasible.maps import row_lengths
from problems.convex.feasible.relations import DcConstraint

_SNAP = 1e-8  # the distance from a bound, in lengths, that only an interior method leaves


class Tangents(NamedTuple):
    """Of h and the h_i, at `point`."""

    point: Array
    u: Array
    values: Array
    slopes: sparse.csr_array

    def at(self, z: Array) -> Array:
        return self.values + self.slopes @ (z - self.point)

    @property
    def are_finite(self) -> bool:
        return all(np.isfinite(part).all() for part in (self.u, self.values, self.slopes.data))


class Units(NamedTuple):
    length: float  # of x
    height: float  # of f: how much g and h change over that length


class Solved(NamedTuple):
    status: str  # solved, infeasible, unbounded or failed
    z: Array
    slacks: Array
    multipliers: Array
    decrease: float  # of the model, from x to z
    gap: float  # how much lower it may yet go


def lacks_conic_form(g: Sum, constraints: Sequence[DcConstraint]) -> str | None:
    """What stands in the way of the model, worded to follow a method's name."""
    for term in g.nonsmooth_terms:
        if not term.has_expression:
            return f"needs each term of g to be smooth or have a CVXPY form, unlike {term.name}"
    if not all(c.g.has_expression and (c.h.has_expression or not c.equal) for c in constraints):
        return "needs a CVXPY form of each g_i, and of h_i in an equality"
    return None


class Convexified:
    """Smooth terms of g that have no CVXPY form, `linearised`, enter by their gradients."""

    def __init__(self, g: Sum, h: Sum, constraints: Sequence[DcConstraint], x0: Array) -> None:
        self._g, self._h, self._x0 = g, h, x0
        self._finite = Sum(term for term in g.terms if not term.is_constraint)
        self._stated = Sum(term for term in self._finite.terms if term.has_expression)
        self.linearised = Sum(term for term in self._finite.terms if not term.has_expression)
        self._sides: list[tuple[Any, Any]] = []
        opposite: list[int] = []
        for left, right, equal in constraints:
            rows = len(opposite) + np.arange(left.size)
            self._sides += [(left, right), (right, left)] if equal else [(left, right)]
            opposite += [*(rows + left.size), *rows] if equal else [-1] * left.size
        self.opposite = np.array(opposite, dtype=int)  # an equality's other half, or else -1
        self.size = len(opposite)

    @cached_property
    def _program(self) -> ConeProgram:
        def model(x: Any, slacks: Any) -> tuple[Any, list[Any]]:
            nearby = self._x0 + 1e-3 * np.abs(self._x0).max() * _line(len(self._x0))
            x.variables()[0].value = np.append(nearby, np.zeros(self.size))  # for `balanced`
            sets = (limit for term in self._g.constraints for limit in term.expression(x))
            limits = [limit.copy([*map(balanced, limit.args)]) for limit in sets]
            end = 0
            for left, _ in self._sides:
                end += left.size
                limits.append(balanced(left.expression(x)) <= slacks[end - left.size : end])
            return sum(balanced(term.expression(x)) for term in self._stated.terms), limits

        return ConeProgram(len(self._x0), model, self.size)

    def lefts(self, x: Array) -> Array:
        return np.concatenate([[], *(left.values(x) for left, _ in self._sides)])

    def rights(self, x: Array) -> Array:
        return np.concatenate([[], *(right.values(x) for _, right in self._sides)])

    def excesses(self, x: Array) -> Array:
        return np.maximum(self.lefts(x) - self.rights(x), 0)

    def tangents(self, x: Array) -> Tangents:
        parts = [right.jacobian(x) for _, right in self._sides] or [sparse.csr_array((0, len(x)))]
        slopes = parts[0] if len(parts) == 1 else sparse.vstack(parts, format="csr")
        return Tangents(x, self._h.subgradient(x), self.rights(x), slopes)

    def steepness(self, x: Array) -> Array:
        """Of each constraint: the lengths of its two sides' subgradients, added."""
        lengths = [row_lengths(a.jacobian(x)) + row_lengths(b.jacobian(x)) for a, b in self._sides]
        return np.concatenate([[], *lengths])

    def rises(self, x: Array, length: float) -> Array:
        """About how much each constraint changes over that length.

        Those within a factor of ten of the median get that, as they differ only by where x is.
        """
        slopes = np.fmax(self.steepness(x), self.steepness(x + length * np.sign(_line(len(x)))))
        usable = np.isfinite(slopes) & (slopes > 0)
        usual = np.median(slopes[usable]) if usable.any() else 1.0
        unusual = usable & ((slopes > 10 * usual) | (slopes < usual / 10))
        return length * np.where(unusual, slopes, usual)

    def net(self, multipliers: Array) -> Array:
        """Less the multiplier of an equality's other half."""
        return multipliers - np.append(multipliers, 0.0)[self.opposite]

    def units(self, tangents: Tangents) -> Units:
        """They scale with x and f, and do not move with a shift of either."""
        length = self.length(tangents)
        x, height = tangents.point, 0.0
        for total in (self._finite, self._h):
            if total.terms:
                height += _variation(total, x, length)
        return Units(length, height)

    def length(self, tangents: Tangents) -> float:
        """The mean distance from x to the problem's landmarks: its walls, kinks and centres."""
        x, program = tangents.point, self._program
        rows, columns, values = program.A
        own, slacks = columns < len(x), program.slacks(x)
        slopes = np.sqrt(np.bincount(rows[own], values[own] ** 2, len(slacks)))
        slopes[program.slack_rows] = 0
        heights = np.append(slacks, tangents.values)
        slopes = np.append(slopes, row_lengths(tangents.slopes))
        distances = np.abs(heights[slopes > 0]) / slopes[slopes > 0]
        size = max(np.abs(x).max(), np.abs(self._x0).max())
        if not len(distances := distances[np.isfinite(distances)]):
            return size or 1.0
        # A wall far beyond the points says nothing, and at an apex there is no length at all.
        return max(np.minimum(distances, size or np.inf).mean(), 1e-6 * size) or 1.0

    def solve(
        self,
        x: Array,
        tangents: Tangents,
        prices: Array,
        units: Units,
        rises: Array,
        mu: float = 0.0,
        allowance: Array | float = 0.0,
        accuracy: float = ACCURATE,
    ) -> Solved:
        """With mu·‖z - x‖²/2 in the objective, and `allowance` added to each ĥ_i."""
        program, n = self._program, len(x)
        slopes, rows = Entries.of(tangents.slopes), program.slack_rows
        limits = np.zeros(len(program.b))
        limits[rows] = tangents.at(x) + allowance
        added = (
            Entries(rows[slopes.rows], slopes.columns, -slopes.values),
            limits,
            rises / units.length,
        )
        u = tangents.u - self.linearised.subgradient(x)
        answer = program.solve(x, *units, np.append(-u, prices), mu, added, accuracy)
        z, slacks = answer.point[:n], np.maximum(answer.point[n:], 0)
        decrease = np.nan
        if answer.status == "solved":
            before = np.maximum(self.lefts(x) - limits[rows], 0)
            rise = self._stated.value(z) - self._stated.value(x)
            decrease = u @ (z - x) - rise + prices @ (before - slacks)
        duals = answer.duals[rows]
        return Solved(answer.status, z, slacks, duals, decrease, answer.gap)

    def settled(self, z: Array, length: float) -> Array:
        """In the convex set, and on the bounds that it all but touches."""
        if not self._g.constraints:
            return z
        (feasible,) = self._g.constraints
        shape, reach = feasible.polyhedron(len(z)), _SNAP * length
        bounds: Any = getattr(feasible, "bounds", (-np.inf, np.inf))
        lower, upper = bounds if shape is None else shape[:2]
        side = np.where(z - lower <= reach, -1, upper - z <= reach)
        pushed = z + 100 * reach * side  # so that a projection leaves these entries at the bounds
        if feasible.value(snapped := np.clip(pushed, lower, upper)) == 0:
            return snapped
        if shape is not None:
            return feasible.prox(pushed, 1.0)
        z = np.clip(z, lower, upper)
        return z if feasible.value(z) == 0 else feasible.prox(z, 1.0)


def _line(n: int) -> Array:
    """A fixed direction with no pattern."""
    return np.sin(np.arange(n) ** 2 + 1)


def _variation(total: Sum, x: Array, length: float) -> float:
    """Its greatest change over that length, up and down its slope and along a fixed line."""
    value, slope = total.value(x), total.subgradient(x)
    lines = [line / norm(line) for line in (slope, _line(len(x))) if line.any()]
    for share in 4.0 ** -np.arange(10):  # shorter, until a probe stays within the domain
        ends = [x + sign * share * length * line for line in lines for sign in (1, -1)]
        changes = np.abs([total.value(end) - value for end in ends])
        if np.isfinite(changes).any():
            return float(changes[np.isfinite(changes)].max())
    return 0.0
