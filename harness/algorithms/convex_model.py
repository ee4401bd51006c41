"""The convex model of a constrained DC problem at a point, as one cone program.

    min g(z) - <u, z> + Σ τ_i·s_i   with   g_i(z) <= ĥ_i(z) + s_i,  s >= 0,

where ĥ_i is a tangent of h_i, s_i a slack and τ_i its penalty parameter. Each i is a row, and an
equality gives two rows. This is the subproblem of the penalty convex-concave procedure.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, norm
from problems.convex import Sum
from problems.convex.feasible.cones import ACCURATE, ConeProgram, Entries
from problems.convex.feasible.maps import ConvexMap, row_lengths
from problems.convex.feasible.relations import DcConstraint
from problems.convex.scales import irregular, irregular_signs
from problems.convex.term import offered
from problems.modelling.balance import balanced
from problems.modelling.evaluation import Evaluation
from problems.problem import Problem

_SNAP = 1e-8  # the distance from a bound, in lengths, that only an interior method leaves
_PUSH = 100  # times _SNAP: far enough past a bound that a projection ends on it
_NEARBY = 1e-3  # of x0's size: a shift that leaves any kink at x0, and keeps the magnitudes
_LEAST_LENGTH = 1e-6  # of x's size, for a point that lies on every boundary and kink


class Tangents(NamedTuple):
    """Of h and the h_i, at `point`."""

    point: Array
    u: Array  # a subgradient of h
    values: Array  # of the h_i
    slopes: sparse.csr_array  # their subgradients, as rows

    def at(self, z: Array) -> Array:
        return self.values + self.slopes @ (z - self.point)

    @property
    def are_finite(self) -> bool:
        return all(np.isfinite(part).all() for part in (self.u, self.values, self.slopes.data))


class ModelScales(NamedTuple):
    length: float  # the scale of x
    objective: float  # the scale of f: how much g and h change over that length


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
        if not term.as_conic:
            return f"needs each term of g to be smooth or have a CVXPY form, unlike {term.name}"
    if not all(c.g.has_expression and (c.h.has_expression or not c.equal) for c in constraints):
        return "needs a CVXPY form of each g_i, and of h_i in an equality"
    return None


def needs_conic_solver(problem: Problem) -> bool:
    """Whether it has DC constraints, or parts that only a conic solver handles well."""
    if problem.dc_constraints:
        return True
    g, h = problem.g, problem.h
    terms = g.terms + h.terms if g.constraints else g.terms  # an atom's domain is a constraint of g
    stated = any(form.is_only_form for form in offered(term.as_conic for term in terms))
    return (stated or g.prox_is_rough) and lacks_conic_form(g, []) is None


class ConvexModel:
    """Smooth terms of g that have no CVXPY form, `linearised`, enter by their gradients."""

    def __init__(self, g: Sum, h: Sum, constraints: Sequence[DcConstraint], x0: Array) -> None:
        self._g, self._h, self._x0 = g, h, x0
        self._finite = g.finite
        self._conic = Sum(term for term in self._finite.terms if term.as_conic)
        self.linearised = Sum(term for term in self._finite.terms if not term.as_conic)
        self._sides: list[tuple[ConvexMap, ConvexMap]] = []  # (g_i, h_i), for each block of rows
        opposite: list[int] = []
        for left, right, equal in constraints:
            if equal:
                rows = len(opposite) + np.arange(left.size)
                self._sides += [(left, right), (right, left)]
                opposite += [*(rows + left.size), *rows]
            else:
                self._sides.append((left, right))
                opposite += [-1] * left.size
        self.opposite = np.array(opposite, dtype=int)  # an equality's other half, or else -1
        self.size = len(opposite)  # the number of rows

    @cached_property
    def _program(self) -> ConeProgram:
        return ConeProgram(len(self._x0), self._in_cvxpy, self.size)

    def _in_cvxpy(self, x: Any, slacks: Any) -> tuple[Any, list[Any]]:
        """The objective and the constraints without the tangents, which each solve adds."""
        # `balanced` reads the size of an expression at its variable's value.
        nearby = self._x0 + _NEARBY * np.abs(self._x0).max() * irregular(len(self._x0))
        (variable,), no_slacks = x.variables(), np.zeros(self.size)
        variable.value = np.append(nearby, no_slacks)
        at_x0 = {variable.id: np.append(self._x0, no_slacks)}
        start = Evaluation(at_x0) if self._x0.any() else None
        value, limits = Sum([self._conic, *self._g.constraints]).in_cvxpy(x)
        constraints = [one.copy([balanced(side, start) for side in one.args]) for one in limits]
        first = 0
        for left, _ in self._sides:
            own = slacks[first : first + left.size]
            constraints.append(balanced(left.expression(x), start) <= own)
            first += left.size
        return balanced(value, start), constraints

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

    def row_scales(self, x: Array, length: float) -> Array:
        """About how much each row changes over that length.

        Those within a factor of ten of the median get that, as they differ only by where x is.
        """
        elsewhere = x + length * irregular_signs(len(x))  # a row may be flat just at x
        slopes = np.fmax(self.steepness(x), self.steepness(elsewhere))
        usable = np.isfinite(slopes) & (slopes > 0)
        usual = np.median(slopes[usable]) if usable.any() else 1.0
        unusual = usable & ((slopes > 10 * usual) | (slopes < usual / 10))
        return length * np.where(unusual, slopes, usual)

    def net(self, multipliers: Array) -> Array:
        """Each row's multiplier, less that of its other half if it is an equality's."""
        return multipliers - np.append(multipliers, 0.0)[self.opposite]  # row -1 is that 0

    def scales(self, tangents: Tangents) -> ModelScales:
        """They scale with x and f, and do not move with a shift of either."""
        length = self.length(tangents)
        parts = [part for part in (self._finite, self._h) if part.terms]
        change = sum(variation(part, tangents.point, length) for part in parts)
        return ModelScales(length, float(change))

    def length(self, tangents: Tangents) -> float:
        """The mean distance from x to the problem's boundaries, kinks and centres."""
        size = max(np.abs(tangents.point).max(), np.abs(self._x0).max())
        distances = self._distances(tangents)
        if not len(distances):
            return size or 1.0
        mean = np.minimum(distances, size or np.inf).mean()  # a very distant boundary says nothing
        return max(mean, _LEAST_LENGTH * size) or 1.0

    def _distances(self, tangents: Tangents) -> Array:
        """From x to the zero of each affine function in the cone program, and of each tangent."""
        x, program = tangents.point, self._program
        rows, columns, entries = program.A
        of_x, values = columns < len(x), program.slacks(x)
        slopes = np.sqrt(np.bincount(rows[of_x], entries[of_x] ** 2, len(values)))
        slopes[program.slack_rows] = 0  # these rows lack their tangents
        values = np.append(values, tangents.values)
        slopes = np.append(slopes, row_lengths(tangents.slopes))
        distances = np.abs(values[slopes > 0]) / slopes[slopes > 0]
        return distances[np.isfinite(distances)]

    def solve(
        self,
        x: Array,
        tangents: Tangents,
        penalties: Array,
        scales: ModelScales,
        row_scales: Array,
        mu: float = 0.0,
        allowance: Array | float = 0.0,
        accuracy: float = ACCURATE,
    ) -> Solved:
        """With mu·‖z - x‖²/2 in the objective, and `allowance` added to each ĥ_i."""
        program, n = self._program, len(x)
        slopes, rows = Entries.of(tangents.slopes), program.slack_rows
        added_to_A = Entries(rows[slopes.rows], slopes.columns, -slopes.values)
        added_to_b = np.zeros(len(program.b))
        added_to_b[rows] = tangents.at(x) + allowance
        added = added_to_A, added_to_b, row_scales / scales.length
        u = tangents.u - self.linearised.subgradient(x)
        cost = np.append(-u, penalties)
        answer = program.solve(x, scales.length, scales.objective, cost, mu, added, accuracy)
        z, slacks = answer.point[:n], np.maximum(answer.point[n:], 0)
        decrease = np.nan
        if answer.status == "solved":
            slacks_at_x = np.maximum(self.lefts(x) - added_to_b[rows], 0)
            g_change = self._conic.value(z) - self._conic.value(x)
            decrease = u @ (z - x) - g_change + penalties @ (slacks_at_x - slacks)
        return Solved(answer.status, z, slacks, answer.duals[rows], decrease, answer.gap)

    def snapped(self, z: Array, length: float) -> Array:
        """In the convex set, and on the bounds that it all but touches."""
        if (feasible := self._g.feasible_set) is None:
            return z
        (lower, upper), reach = feasible.bounds(len(z)), _SNAP * length
        outward = np.select([z - lower <= reach, upper - z <= reach], [-1, 1])
        pushed = z + _PUSH * reach * outward
        clipped = np.clip(pushed, lower, upper)
        if feasible.value(clipped) == 0:
            return clipped
        if feasible.polyhedron(len(z)) is not None:
            return feasible.prox(pushed, 1.0)
        z = np.clip(z, lower, upper)
        return z if feasible.value(z) == 0 else feasible.prox(z, 1.0)


def variation(total: Sum, x: Array, length: float) -> float:
    """Its greatest change over that length, up and down its slope and along a fixed line."""
    value, slope = total.value(x), total.subgradient(x)
    lines = [line / norm(line) for line in (slope, irregular(len(x))) if line.any()]
    for share in 4.0 ** -np.arange(10):  # shorter, until a probe stays within the domain
        ends = [x + sign * share * length * line for line in lines for sign in (1, -1)]
        changes = np.abs([total.value(end) - value for end in ends])
        if np.isfinite(changes).any():
            return float(changes[np.isfinite(changes)].max())
    return 0.0
