"""The distance to the true ε-subdifferential, which Algorithm 2 tests.

∂_ζ g(z) = {v : g*(v) + g(z) - <v, z> <= ζ}. With a multiplier μ on that one constraint, Moreau's
identity makes the nearest point v = u - μ(p - z), where p minimises g - <u, ·> + μ‖· - z‖²/2.
So the projection is a scalar root over exact subproblems: after one eigendecomposition for a
quadratic (Example 5.1), by soft thresholding for the ℓ1 norm, by warm-started QPs for polyhedra.
"""

from dataclasses import replace
from math import exp, log

from harness.algorithms.exact.routes import exact_solution
from harness.algorithms.result import Counts
from harness.algorithms.subproblem import Subproblem
from problems.arithmetic import Array, Scalar, norm


class EpsilonProjector:
    def __init__(self, subproblem: Subproblem) -> None:
        # Its solves belong to the projection, and must leave the inner solver's warm start alone.
        self._at = replace(subproblem, counts=Counts(), memory={})
        self._gap: Scalar = None
        self._mu = subproblem.mu

    def distance(self, u: Array, z: Array, zeta: Scalar, threshold: Scalar = None) -> Scalar:
        """The distance; or, given a threshold, any bound that lies on the same side of it."""
        if z is not self._at.x or u is not self._at.u:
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
        mu, lower, upper = self._mu, 0 * zeta, None
        # For the last μ on each side of the root: log μ, and by how much ε misses ζ.
        ends: dict[bool, tuple[float, float]] = {}
        last_side = None
        for _ in range(100):
            distance, epsilon = self._candidate(mu)
            inside = bool(epsilon <= zeta)
            lower, upper = (lower, distance) if inside else (distance, upper)
            if threshold is not None and inside == (distance <= threshold):
                return distance
            ends[inside] = (log(mu), log(max(float(epsilon / zeta), 1e-3)))
            if abs(ends[inside][1]) <= 1e-12:
                return distance
            if len(ends) == 1:
                if inside and mu < number(resolution) * self._mu:
                    break
                mu = mu / 8 if inside else mu * 8
                continue
            if inside == last_side:  # the Illinois rule, which keeps both ends moving
                ends[not inside] = (ends[not inside][0], ends[not inside][1] / 2)
            (left, above), (right, below), last_side = ends[False], ends[True], inside
            if right - left <= 1e-12 or upper - lower <= upper / 10**12:
                break
            mu = number(exp(left + (right - left) * above / (above - below)))
        return lower if upper is None else upper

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
