"""How the harness judges an iterate, by one rule for all methods and off their clock."""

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
        self._unit = tol or 1.0
        # The ladder ends below rounding, and below tol.
        bottom = min((arithmetic.eps or arithmetic.resolution**2) / 100, self._unit / 10)
        self._lowest = int(np.floor(np.log10(bottom) - np.log10(self._unit)))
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

        def distance(rung: int) -> float:
            epsilon = self._arithmetic.number(self._epsilon(rung))
            return float(self._projector.distance(u, self._g.strict_subdifferential(x, epsilon)))

        # The distance falls as ε rises. Walk from the last answer to where the two cross.
        rung, here = self._rung, distance(self._rung)
        while here <= self._epsilon(rung) and rung > self._lowest:
            rung -= 1
            here = distance(rung)
        while here > self._epsilon(rung + 1) and np.isfinite(here):
            above = distance(rung + 1)
            if above <= self._epsilon(rung + 1):
                break
            rung, here = rung + 1, above
        self._rung = rung
        return min(here, self._epsilon(rung + 1)) if np.isfinite(here) else here

    def is_surely_not_critical(self, x: Array, direction: Array, tol: float) -> bool:
        """A lower bound on the distance at ε = tol, along one direction and with no projection."""
        g, length = self._g, norm(direction)
        if not (self._arithmetic.is_float and length):
            return False
        kinks = self._kinks.strict_subdifferential(x, tol)
        if kinks.probes or kinks.segments:
            return False
        unit = direction / length
        rises = [self._h.subgradient(x).dot(unit), -kinks.support(unit), -kinks.radius]
        rises += [-term.derivative(x, unit) for term in g.smooth_terms]
        self._rung = 0  # if the bound fails, the answer is likely to be near tol
        return bool(sum(rises) > tol + 1e-12 * sum(map(abs, rises)))

    def two_sided_criticality(self, x: Array, tol: float) -> float:
        """The same for any subgradient of h: max(tol, dist(∂̂_tol h(x), ∂̂_tol g(x)))."""
        epsilon = self._arithmetic.number(tol)
        differences = self._g.strict_subdifferential(x, epsilon)
        differences.subtract(self._h.strict_subdifferential(x, epsilon))
        return max(tol, float(self._projector.distance(x - x, differences)))

    def _epsilon(self, rung: int) -> float:
        return 0.0 if rung <= self._lowest else self._unit * 10.0**rung
