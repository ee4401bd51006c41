"""How the harness judges an iterate, by one rule for all methods and off their clock."""

from math import ceil, floor, log10

import numpy as np

from harness.algorithms.projection.strict import Projector
from problems.arithmetic import Arithmetic, Array, norm
from problems.convex import Sum
from problems.problem import Problem


class Scorer:
    """Works on its own copies of g and h, so it neither warms nor counts against a method."""

    def __init__(self, problem: Problem, tol: float, arithmetic: Arithmetic) -> None:
        self._g, self._h = problem.g.fresh(arithmetic), problem.h.fresh(arithmetic)
        self._arithmetic, self._projector = arithmetic, Projector(arithmetic)
        self._kinks = Sum(self._g.nonsmooth_terms)
        self._f_star = problem.f_star
        self._tol, self._unit = tol, tol or 1.0
        # The ladder ends below rounding, and below tol.
        bottom = min((arithmetic.eps or arithmetic.resolution**2) / 100, self._unit / 10)
        self._lowest = floor(log10(bottom) - log10(self._unit))
        self._rung = 0

    def value_and_gap(self, x: Array) -> tuple[float, float]:
        f = self._g.value(x) - self._h.value(x)
        if self._f_star is None:
            return float(f), np.nan
        return float(f), float(f - self._arithmetic.number(self._f_star))

    def criticality(self, x: Array) -> float:
        """A c with dist(∂h(x), ∂_c g(x)) <= c, which is 0 only at a critical point.

        It is the least max(ε, dist(u, ∂̂_ε g(x))) over ε = tol·10^j, where u is h's subgradient.
        For smooth g that is ‖∇g(x) - u‖.
        """
        u = self._h.subgradient(x)
        if not self._g.nonsmooth_terms:
            return float(norm(u - self._g.subgradient(x)))

        # The distance falls as ε rises. Bracket the rung where they cross, from the last answer.
        failing, passing, least, rung = self._lowest - 1, None, np.inf, self._rung
        while passing is None or passing > failing + 1:
            distance = self._distance(x, u, self._epsilon(rung))
            if not np.isfinite(distance):
                return distance
            guess = self._highest_rung_below(distance)
            if distance <= self._epsilon(rung):
                passing = rung
            else:
                failing, least = rung, distance
                passing = guess + 1 if passing is None else min(passing, guess + 1)
            rung = guess if failing < guess < passing else (failing + passing) // 2
        self._rung = max(failing, self._lowest)
        return min(least, self._epsilon(passing))

    def exceeds_tolerance(self, x: Array, move: Array) -> bool:
        """Whether criticality is surely above tol, at a fraction of the cost of its value."""
        self._rung = 0  # if not, the value is likely to be near tol
        if self._is_bounded_away(x, move):
            return True
        distance = self._distance(x, self._h.subgradient(x), self._tol)
        return self._tol < distance < np.inf

    def _distance(self, x: Array, u: Array, epsilon: float) -> float:
        near = self._g.strict_subdifferential(x, self._arithmetic.number(epsilon))
        return float(self._projector.distance(u, near))

    def _highest_rung_below(self, distance: float) -> int:
        if not distance:
            return self._lowest - 1
        rung = max(ceil(log10(distance) - log10(self._unit)), self._lowest)
        while self._epsilon(rung) >= distance:
            rung -= 1
        return rung

    def _is_bounded_away(self, x: Array, direction: Array) -> bool:
        """A lower bound on the distance at ε = tol, along one direction and with no projection."""
        g, length, tol = self._g, norm(direction), self._tol
        if not (self._arithmetic.is_float and length):
            return False
        kinks = self._kinks.strict_subdifferential(x, tol)
        if kinks.probes or kinks.segments:
            return False
        unit = direction / length
        rises = [self._h.subgradient(x).dot(unit), -kinks.support(unit), -kinks.radius]
        rises += [-term.derivative(x, unit) for term in g.smooth_terms]
        return bool(sum(rises) > tol + 1e-12 * sum(map(abs, rises)))

    def is_critical_two_sided(self, x: Array) -> bool:
        """For any subgradient of h: whether dist(∂̂_tol h(x), ∂̂_tol g(x)) <= tol."""
        epsilon = self._arithmetic.number(self._tol)
        differences = self._g.strict_subdifferential(x, epsilon)
        differences.subtract(self._h.strict_subdifferential(x, epsilon))
        return bool(self._projector.distance(x - x, differences) <= self._tol)

    def _epsilon(self, rung: int) -> float:
        return 0.0 if rung <= self._lowest else self._unit * 10.0**rung
