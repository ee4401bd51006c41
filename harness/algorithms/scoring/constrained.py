"""Feasibility, and criticality with multipliers, where subdifferentials cannot be listed.

x is critical if it solves its own convex model. The judge solves that model itself, with a weak
proximal term μ‖z - x‖²/2. At the solution z, v = u - μ(z - x) is a subgradient of the Lagrangian's
convex part. It is an ε-subgradient at x, where ε is at most the model's decrease plus the duality
gap, and so covers complementarity too. Criticality is the largest of ε, ‖v - u‖ and the violation.
"""

from math import inf
from typing import Any

import numpy as np

from harness.algorithms.convexified import Convexified, Solved, Tangents, Units, lacks_conic_form
from harness.algorithms.stop import USUAL_RTOL, USUAL_TOL
from problems.arithmetic import Array, norm
from problems.convex.feasible.intersection import as_set
from problems.problem import Problem

# Bounds each multiplier, in units of f's slope over the constraint's. Without a bound, constraints
# that pinch the model to a single point would make every feasible point look critical.
_LARGEST_MULTIPLIER = 1e3
_PROXIMAL = 1e-5  # μ, in units of height/length²
_STRIVING = 1e-2  # of rtol: a run goes on while its steps gain more than this
_FAR = inf, inf


def applies(problem: Problem) -> bool:
    """Whether it has DC constraints, or parts that only a conic solver handles well."""
    if problem.dc_constraints:
        return True
    g, h = problem.g, problem.h
    # An atom's domain, if it has one, is among g's constraints.
    stated = any(hasattr(term, "formula") for term in g.terms + h.terms * bool(g.constraints))
    return (stated or g.prox_is_rough) and lacks_conic_form(g, []) is None


class ConstrainedJudge:
    """The tolerances only tell it which points are worth a solve."""

    def __init__(self, problem: Problem, tol: float = USUAL_TOL, rtol: float = USUAL_RTOL) -> None:
        self._problem, self._tol, self._rtol = problem, tol or 0.0, rtol or 0.0
        g, constraints = problem.g.fresh(), problem.dc_constraints
        self._model = Convexified(g, problem.h.fresh(), constraints, problem.x0)
        self._can_solve = lacks_conic_form(g, constraints) is None
        self._last_f, self._height = inf, 0.0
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
        sets = [as_set(term).distance(x) for term in self._problem.g.constraints]
        return float(np.nan_to_num([0.0, *distances, *sets], nan=inf).max())

    def measure(self, x: Array, offer: dict[Any, Any], exact: bool = False) -> tuple[float, float]:
        """Criticality, and the same without units. Unless `exact`, inf where they must be large."""
        if self._last is not None and np.array_equal(x, self._last[0]):
            return self._last[1]
        f = self._problem.value(x)
        change, self._last_f = abs(f - self._last_f), f
        if not (self._can_solve and np.isfinite(f)) or not (exact or self._is_close(x, change)):
            return _FAR
        self._last = x.copy(), self._judged(x, offer.get("multipliers"))
        return self._last[1]

    def _is_close(self, x: Array, change: float) -> bool:
        """A step gains about what the model foresaw, so after a good one there is more to come."""
        if change == inf:
            return False
        model = self._model
        self._height = self._height or model.units(model.tangents(x)).height
        close = change <= 3 * max(self._tol, _STRIVING * self._rtol * self._height)
        return close and self.is_feasible(x, max(self._rtol, self._tol))

    def _judged(self, x: Array, offered: Any) -> tuple[float, float]:
        model = self._model
        if not (tangents := model.tangents(x)).are_finite:
            return _FAR
        length, self._height = units = model.units(tangents)
        violation, outside = self.violation(x), self._distance(x) / length
        if not units.height:  # f is flat, so all multipliers may be 0
            return violation, outside
        excess, rise = model.excesses(x), model.rises(x, length)
        allowance = excess
        if (model.opposite >= 0).any():
            # An equality holds x by one of its halves. Whichever is picked, the bound is valid.
            if np.shape(offered) != (model.size,):
                offered = self._solve(x, tangents, units, rise, excess).multipliers
            net = np.nan_to_num(model.net(np.asarray(offered, dtype=float)))
            second = model.opposite < np.arange(model.size)
            idle = (model.opposite >= 0) & ((net < 0) | ((net == 0) & second))
            allowance = excess + idle * rise
        found = self._solve(x, tangents, units, rise, allowance)
        if found.status != "solved" or not np.isfinite(found.decrease):
            return _FAR
        epsilon = max(found.decrease, 0) + found.gap + found.multipliers @ excess
        residual = _PROXIMAL * norm(found.z - x) / length  # in heights over lengths
        return (
            float(max(epsilon, residual * units.height / length, violation)),
            float(max(epsilon / units.height, residual, outside)),
        )

    def _solve(
        self, x: Array, tangents: Tangents, units: Units, rise: Array, allowance: Array
    ) -> Solved:
        prices = _LARGEST_MULTIPLIER * units.height / rise
        mu = _PROXIMAL * units.height / units.length**2
        return self._model.solve(x, tangents, prices, units, rise, mu, allowance)
