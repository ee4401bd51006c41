"""The distance to the true ε-subdifferential, which Algorithm 2 tests.

∂_ζ g(z) = {v : g*(v) + g(z) - <v, z> <= ζ}. With a multiplier μ on that one constraint, Moreau's
identity makes the nearest point v = u - μ(p - z), where p minimises g - <u, ·> + μ‖· - z‖²/2.
So the projection is a scalar root over exact subproblems: after one eigendecomposition for a
quadratic (Example 5.1), by soft thresholding for the ℓ1 norm, by warm-started QPs for polyhedra.
"""

from dataclasses import replace
from functools import cache
from math import exp, log

from scipy.optimize import brentq

from harness.algorithms.exact.routes import exact_solution
from harness.algorithms.result import Counts
from harness.algorithms.structure import Structure
from harness.algorithms.subproblem import Subproblem
from problems.arithmetic import Array, Scalar, norm


class EpsilonProjector:
    def __init__(self, subproblem: Subproblem, counts: Counts | None = None) -> None:
        # Its solves must leave the inner solver's warm start alone.
        state: dict[object, object] = {Structure: subproblem.structure}
        self._at = replace(subproblem, counts=counts or Counts(), state=state)
        self._gap: Scalar = None
        self._mu = subproblem.mu

    def distance(self, u: Array, z: Array, zeta: Scalar, threshold: Scalar = None) -> Scalar:
        """The distance; or, given a threshold, any bound that lies on the same side of it."""
        if z is not self._at.x or (u != self._at.u).any():
            self._at, self._gap = replace(self._at, x=z, u=u), None
        number, resolution = self._at.arithmetic.number, self._at.arithmetic.resolution
        if not threshold:
            if self._fenchel_gap() <= zeta:
                return 0 * zeta
            if threshold is not None:
                return number(resolution)  # u is outside, which is all that was asked
        return self._search(zeta, threshold)

    def _search(self, zeta: Scalar, threshold: Scalar) -> Scalar:
        """The distance of v grows with μ while its ε falls, so each μ bounds the answer."""
        number, resolution = self._at.arithmetic.number, self._at.arithmetic.resolution
        bounds: dict[bool, Scalar] = {}  # the latest distance from inside the set, and from outside

        def is_settled() -> bool:
            if threshold is not None:
                return any(inside == (found <= threshold) for inside, found in bounds.items())
            return len(bounds) == 2 and bounds[True] - bounds[False] <= bounds[True] / 10**12

        @cache
        def excess(log_mu: float) -> float:
            distance, epsilon = self._candidate(number(exp(log_mu)))
            bounds[bool(epsilon <= zeta)] = distance
            if is_settled():
                return 0.0  # which ends the search
            return log(max(float(epsilon / zeta), 1e-3)) or -1e-300

        near = log(self._mu)
        stride, floor = (2.0 if excess(near) > 0 else -2.0), near + log(resolution)
        while excess(near) and excess(near + stride) and len(bounds) == 1 and floor < near < 300:
            near += stride
        if len(bounds) == 2 and not is_settled():
            brentq(excess, near, near + stride, xtol=1e-13, maxiter=300)
        if threshold is not None and bounds.get(False, 0) > threshold:
            return bounds[False]
        return bounds.get(True, bounds.get(False))

    def _candidate(self, mu: Scalar) -> tuple[Scalar, Scalar]:
        """‖v - u‖, and the least ε with v in ∂_ε g(z) (Proposition 2.4)."""
        at = replace(self._at, mu=mu)
        p = exact_solution(at)
        step = p - at.x
        return mu * norm(step), (at.u - mu * step).dot(step) - at.g.difference(at.x, p)

    def _fenchel_gap(self) -> Scalar:
        """The least ε with u itself in ∂_ε g(z): the limit μ → 0."""
        if self._gap is None:
            scale, arithmetic = self._at.scale, self._at.arithmetic
            vanishing = arithmetic.resolution * scale.gradient / scale.radius
            distance, epsilon = self._candidate(arithmetic.number(vanishing))
            reached = distance <= 100 * arithmetic.resolution * scale.gradient
            self._gap = epsilon if reached else float("inf")
        return self._gap
