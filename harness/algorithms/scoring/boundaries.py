"""Units and feasibility where terms have no minimum of their own to measure from.

A linear objective, or an atom known only to CVXPY, has none. The unit of length is then the mean
distance to the problem's boundaries, kinks and centres, and that of value is the change over it.
"""

from functools import cached_property
from math import inf

import numpy as np

from harness.algorithms.convex_model import variation
from harness.algorithms.scoring.units import Units, excess
from problems.arithmetic import FLOAT64, Array, norm
from problems.convex import Sum
from problems.convex.feasible.maps import row_lengths
from problems.convex.feasible.relations import constraint_rows
from problems.convex.scales import irregular_signs
from problems.convex.term import offered
from problems.convex.views import Rows
from problems.problem import Problem

_ON_THE_SPOT = 1e-6  # of x's size: boundaries that are all this near give no length
_SHORT = 1e-3  # of a length: a step that shows curvature, and the least size of a row
_STEEPEST_GROWTH = 32  # of a change, when the step doubles: that of a fifth power


def _moderate_variation(total: Sum, x: Array, length: float) -> float:
    """Over a shorter length if it explodes, as an exponential does: that unit would excuse all."""
    change = variation(total, x, length)
    while change > _STEEPEST_GROWTH * (over_half := variation(total, x, length / 2)) > 0:
        change, length = over_half, length / 2
    return change


class BoundaryYardstick:
    def __init__(self, problem: Problem, g: Sum, h: Sum) -> None:
        self._problem, self._g, self._h = problem, g, h
        self._finite = g.finite
        self._latest: tuple[Array, float] | None = None
        self._latest_rows: tuple[Array, Rows] | None = None

    def rows(self, x: Array) -> Rows:
        """The constraints to first order at x."""
        if self._latest_rows is None or self._latest_rows[0] is not x:
            self._latest_rows = x, constraint_rows(self._g, self._problem.dc_constraints, x)
        return self._latest_rows[1]

    def at(self, x: Array) -> Units:
        length = self.length(x)
        parts = [part for part in (self._finite, self._h) if part.terms]
        value = sum(_moderate_variation(part, x, length) for part in parts)
        return Units(value, value / length)

    def noise(self, x: Array) -> tuple[float, float]:
        """Only that of values, as no solver's multipliers get near rounding."""
        return 8 * FLOAT64.eps * float(abs(self._finite.value(x)) + abs(self._h.value(x))), 0.0

    def widen(self, x: Array, units: Units) -> bool:
        return False  # these units never vanish

    def length(self, x: Array) -> float:
        if self._latest is None or self._latest[0] is not x:
            self._latest = x, self._mean_distance(x)
        return self._latest[1]

    @cached_property
    def _size_at_start(self) -> float:
        """A start at 0 has none, and an x near it only rounding. The nearest boundary stands in."""
        if (x0 := self._problem.x0).any():
            return float(np.abs(x0).max())
        distances = self._distances(x0, 1.0)
        distances = distances[np.isfinite(distances) & (distances > 0)]
        return _SHORT * float(distances.min()) if len(distances) else 0.0

    def _mean_distance(self, x: Array) -> float:
        x0 = self._problem.x0
        size = max(float(np.abs(x).max()), self._size_at_start)
        distances = self._distances(x, size)
        distances = distances[np.isfinite(distances)].clip(max=size or inf)  # far ones say nothing
        mean = float(distances.mean()) if len(distances) else size
        if mean > _ON_THE_SPOT * size:
            return mean
        way = float(np.abs(x - x0).max())
        return max(_SHORT * way, _ON_THE_SPOT * size) or float(self._problem.scales(x).min())

    def _distances(self, x: Array, size: float) -> Array:
        """To first order. They are not finite for a function that has no slope."""
        g, dc, terms = self._g, self._problem.dc_constraints, self._finite.terms + self._h.terms
        lower, upper = g.bounds(len(x))
        found, constraints = [x - lower, upper - x], self.rows(x)
        forms = offered(term.as_conic for term in g.terms + self._h.terms)
        for rows, values in [constraints, *(p for form in forms for p in form.affine_parts(x))]:
            found.append(np.abs(values) / row_lengths(rows))
        if len(constraints.values):  # and each constraint's radius of curvature
            step = _SHORT * size * irregular_signs(len(x)) / len(x) ** 0.5
            turn = row_lengths(constraint_rows(g, dc, x + step).gradients - constraints.gradients)
            found.append(norm(step) * row_lengths(constraints.gradients) / turn)
        for term in terms:
            if (above := excess(term, x, size)) > 0:
                found.append(np.array([above]) / norm(term.subgradient(x)))
        return np.abs(np.concatenate(found))

    def infeasibility(self, x: Array) -> float:
        """The worst violation, with each constraint in its own unit."""
        problem = self._problem
        if not problem.violation(x):
            return 0.0
        length, feasible = self.length(x), self._g.feasible_set
        rows, values = self.rows(x)
        # A row changes this much over one length, unless its variables are themselves far smaller.
        changes = length * row_lengths(rows)
        sizes = np.clip(abs(rows) @ (np.abs(x) + np.abs(problem.x0)), _SHORT * changes, changes)
        broken = ~(values <= 0)
        outside = feasible.distance(x) / length if feasible else 0
        worst = (values[broken] / sizes[broken]).max(initial=outside)
        return float(np.nan_to_num(worst, nan=inf, posinf=inf))
