"""Feasibility, and criticality with multipliers, where subdifferentials cannot be listed.

x is critical if it solves its own convex model. The judge solves that model itself, with a weak
proximal term μ‖z - x‖²/2. At the solution z, v = u - μ(z - x) is a subgradient of the Lagrangian's
convex part. It is an ε-subgradient at x, where ε is at most the model's decrease plus the duality
gap, and so covers complementarity too. Criticality is the largest of ε, ‖v - u‖ and the violation.
"""

from math import inf

import numpy as np

from harness.algorithms.convex_model import (
    ConvexModel,
    ModelScales,
    Solved,
    Tangents,
    lacks_conic_form,
)
from harness.algorithms.stop import USUAL_RTOL, USUAL_TOL
from problems.arithmetic import Array, norm
from problems.convex.term import offered
from problems.problem import Problem

# Bounds each multiplier, in units of f's slope over the constraint's. Without a bound, constraints
# that pinch the model to a single point would make every feasible point look critical.
_LARGEST_MULTIPLIER = 1e3
_PROXIMAL = 1e-5  # μ, in units of f's scale over length²
_LEAST_GAIN = 1e-2  # of rtol: a run goes on while its steps gain more than this
_FAR = inf, inf


def applies(problem: Problem) -> bool:
    """Whether it has DC constraints, or parts that only a conic solver handles well."""
    if problem.dc_constraints:
        return True
    g, h = problem.g, problem.h
    # An atom's domain, if it has one, is among g's constraints.
    terms = g.terms + h.terms if g.constraints else g.terms
    stated = any(form.is_only_form for form in offered(term.as_conic for term in terms))
    return (stated or g.prox_is_rough) and lacks_conic_form(g, []) is None


class ConstrainedJudge:
    """The tolerances only tell it which points are worth a solve."""

    def __init__(self, problem: Problem, tol: float = USUAL_TOL, rtol: float = USUAL_RTOL) -> None:
        self._problem, self._tol, self._rtol = problem, tol or 0.0, rtol or 0.0
        g, constraints = problem.g.fresh(), problem.dc_constraints
        self._model = ConvexModel(g, problem.h.fresh(), constraints, problem.x0)
        self._can_solve = lacks_conic_form(g, constraints) is None
        self._last_f, self._f_scale = inf, 0.0
        self._last: tuple[Array, tuple[float, float]] | None = None

    def violation(self, x: Array) -> float:
        return self._problem.violation(x)

    def is_feasible(self, x: Array, rtol: float) -> bool:
        """Whether x is within rtol lengths of each constraint, to first order."""
        if not self.violation(x):
            return True
        if not self._can_solve:
            return self._distance(x) <= rtol * np.abs(x).max()
        return self._distance(x) <= rtol * self._model.length(self._model.tangents(x))

    def _distance(self, x: Array) -> float:
        excess = self._model.excesses(x)
        broken = ~(excess <= 0)
        distances = excess[broken]
        if broken.any():
            with np.errstate(all="ignore"):
                distances = distances / self._model.steepness(x)[broken]
        sets = [feasible.distance(x)] if (feasible := self._problem.g.feasible_set) else []
        return float(np.nan_to_num([0.0, *distances, *sets], nan=inf).max())

    def measure(self, x: Array, given: Array | None, exact: bool = False) -> tuple[float, float]:
        """Criticality, and the same without units. Unless `exact`, inf where they must be large."""
        if self._last is not None and np.array_equal(x, self._last[0]):
            return self._last[1]
        f = self._problem.value(x)
        change, self._last_f = abs(f - self._last_f), f
        if not (self._can_solve and np.isfinite(f)) or not (exact or self._is_close(x, change)):
            return _FAR
        self._last = x.copy(), self._judged(x, given)
        return self._last[1]

    def _is_close(self, x: Array, change: float) -> bool:
        """A step gains about what the model foresaw, so after a good one there is more to come."""
        if change == inf:
            return False
        model = self._model
        self._f_scale = self._f_scale or model.scales(model.tangents(x)).objective
        close = change <= 3 * max(self._tol, _LEAST_GAIN * self._rtol * self._f_scale)
        return close and self.is_feasible(x, max(self._rtol, self._tol))

    def _judged(self, x: Array, given: Array | None) -> tuple[float, float]:
        model = self._model
        if not (tangents := model.tangents(x)).are_finite:
            return _FAR
        length, self._f_scale = scales = model.scales(tangents)
        violation, outside = self.violation(x), self._distance(x) / length
        if not scales.objective:  # f is flat, so all multipliers may be 0
            return violation, outside
        excess, row_scales = model.excesses(x), model.row_scales(x, length)
        allowance = excess
        if (model.opposite >= 0).any():
            # An equality holds x by one of its halves. Whichever is picked, the bound is valid.
            if given is None:
                given = self._solve(x, tangents, scales, row_scales, excess).multipliers
            net = np.nan_to_num(model.net(np.asarray(given, dtype=float)))
            second = model.opposite < np.arange(model.size)
            idle = (model.opposite >= 0) & ((net < 0) | ((net == 0) & second))
            allowance = excess + idle * row_scales
        found = self._solve(x, tangents, scales, row_scales, allowance)
        if found.status != "solved" or not np.isfinite(found.decrease):
            return _FAR
        epsilon = max(found.decrease, 0) + found.gap + found.multipliers @ excess
        residual = _PROXIMAL * norm(found.z - x) / length  # in units of f's scale over length
        return (
            float(max(epsilon, residual * scales.objective / length, violation)),
            float(max(epsilon / scales.objective, residual, outside)),
        )

    def _solve(
        self, x: Array, tangents: Tangents, scales: ModelScales, row_scales: Array, allowance: Array
    ) -> Solved:
        penalties = _LARGEST_MULTIPLIER * scales.objective / row_scales
        mu = _PROXIMAL * scales.objective / scales.length**2
        return self._model.solve(x, tangents, penalties, scales, row_scales, mu, allowance)
