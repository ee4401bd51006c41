"""Evidence of criticality from the strict subdifferential, for a g whose pieces are known."""

from collections.abc import Callable
from math import ceil, floor, inf, log10

from harness.algorithms.projection.strict import Projector
from harness.algorithms.scoring.units import ABSOLUTE, Evidence, Units
from problems.arithmetic import Arithmetic, Array, norm
from problems.convex import Sum, sizes
from problems.convex.subgradient_set import SubgradientSet

_HIGHEST = 1e250  # times the goal: a cap that keeps logarithms and powers finite


class EpsilonSearch:
    """Tries ε = 0 and ε = goal·10^j, in given units."""

    def __init__(
        self, g: Sum, h: Sum, arithmetic: Arithmetic, interrupt: Callable[[], None]
    ) -> None:
        self._g, self._h, self._kinks = g, h, Sum(g.nonsmooth_terms)
        self._arithmetic, self._projector = arithmetic, Projector(arithmetic, interrupt)
        self._exponent = 0

    def evidence(self, x: Array, units: Units, goal: float) -> Evidence:
        """The best of (ε, dist(u, ∂̂_ε g(x))), where u is h's subgradient.

        For a smooth g that is (0, ‖∇g(x) - u‖).
        """
        u = self._h.subgradient(x)
        if not self._g.nonsmooth_terms:
            return Evidence(0.0, float(norm(u - self._g.subgradient(x))))
        # The search ends below rounding, and below the goal.
        bottom = min((self._arithmetic.eps or self._arithmetic.resolution**2) / 100, goal / 10)
        lowest = floor(log10(bottom) - log10(goal))

        def level(exponent: int) -> float:
            return 0.0 if exponent <= lowest else goal * 10.0**exponent

        # The distance falls as ε grows. Bracket where they cross, from the last answer.
        best, least = Evidence(0.0, inf), inf
        failing, passing, exponent = lowest - 1, None, self._exponent if units is ABSOLUTE else 0
        while passing is None or passing > failing + 1:
            found = self.at(x, u, units.value_noise + units.value * level(exponent))
            if not found.distance < inf:
                return found
            distance = min(units.measure(Evidence(0.0, found.distance)), _HIGHEST * goal)
            if max(distance, level(exponent)) < least:
                best, least = found, max(distance, level(exponent))
            guess = lowest - 1
            if distance:  # the highest exponent below it
                guess = max(ceil(log10(distance) - log10(goal)), lowest)
                while level(guess) >= distance:
                    guess -= 1
            if distance <= level(exponent):
                passing = exponent
            else:
                failing = exponent
                passing = guess + 1 if passing is None else min(passing, guess + 1)
                if not units.gradient:
                    break  # with no unit, only a distance of 0 has a size
            exponent = guess if failing < guess < passing else (failing + passing) // 2
        if units is ABSOLUTE:
            self._exponent = max(failing, lowest)
        return best

    def at(self, x: Array, u: Array, epsilon: float) -> Evidence:
        near = self._g.strict_subdifferential(x, self._arithmetic.number(epsilon))
        return Evidence(epsilon, float(self._projector.distance(u, near)))

    def surely_exceeds(self, x: Array, move: Array, bar: float) -> bool:
        """Whether criticality is above `bar`, at a fraction of the cost of its value."""
        self._exponent = 0  # if not, the value is likely to be near the goal
        u = self._h.subgradient(x)
        near = self._kinks.strict_subdifferential(x, self._arithmetic.number(bar))
        if self._is_bounded_away(x, u, near, move, bar):
            return True
        near.add_point(self._g.smooth_gradient(x))
        return bar < float(self._projector.distance(u, near)) < inf

    def _is_bounded_away(
        self, x: Array, u: Array, kinks: SubgradientSet, direction: Array, bar: float
    ) -> bool:
        """A lower bound on the distance, along one direction: no projection, and no gradient."""
        length = norm(direction)
        if not (self._arithmetic.is_float and length) or kinks.probes or kinks.segments:
            return False
        unit = direction / length
        rates = [u.dot(unit), -kinks.support(unit), -kinks.radius]
        rates += [-term.derivative(x, unit) for term in self._g.smooth_terms]
        return bool(sum(rates) > bar + 1e-12 * sum(map(abs, rates)))

    def two_sided(self, x: Array, epsilon: float) -> Evidence:
        """For any ε-subgradient of h: dist(∂̂_ε h(x), ∂̂_ε g(x))."""
        share = self._arithmetic.number(epsilon)
        differences = self._g.strict_subdifferential(x, share)
        differences.subtract(self._h.strict_subdifferential(x, share))
        if differences.probes and len(x) > sizes.LARGEST_PROBED:
            return Evidence(epsilon, inf)
        return Evidence(epsilon, float(self._projector.distance(x - x, differences)))
