"""What a stopping rule sees of one inner iterate."""

from collections.abc import Callable
from functools import cached_property
from math import inf
from typing import TypeAlias

from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, norm


class Candidate:
    """The inner iterate z after `steps` inner steps on `sub`, whose objective is S.

    `k` is the outer step. The rest is computed when first read, so a rule pays for what it uses.
    """

    def __init__(self, sub: Subproblem, iterate: Iterate, steps: int, k: int, start: Array) -> None:
        self.sub, self.iterate, self.z = sub, iterate, iterate.z
        self.steps, self.k, self._start = steps, k, start

    @property
    def previous(self) -> Array | None:
        """The last outer step x_k - x_{k-1}, or None at first."""
        return self.sub.previous

    @cached_property
    def step(self) -> Array:
        """z - x_k."""
        return self.z - self.sub.x

    @cached_property
    def descent(self) -> Scalar:
        """S(x_k) - S(z). f falls by at least this much."""
        sub, step = self.sub, self.step
        sub.counts.g_values += 1
        pull = sub.mu * step.dot(step) / 2 if sub.mu else 0
        return sub.u.dot(step) - sub.g.difference(sub.x, self.z) - pull

    @property
    def residual(self) -> Array:
        """An `epsilon`-subgradient of S at z, from the solver's certificate."""
        return self._certificate[0]

    @property
    def epsilon(self) -> Scalar:
        return self._certificate[1]

    @cached_property
    def gap(self) -> float:
        """The duality gap: a bound on S(z) - min S.

        With little or no known curvature that bound is useless, so the minimum is taken only over
        the points that are no farther from z than x_0 or x_k is.
        """
        sub, epsilon, length = self.sub, float(self.epsilon), float(norm(self.residual))
        if not length:
            return epsilon
        radius = float(max(norm(self.z - self._start), norm(self.step))) or inf
        excess = length * radius
        if curvature := float(sub.curvature):
            # Unless ε is 0, it may have used up g's own curvature, but never the proximal term's.
            plain = length * length / (2 * curvature)
            excess = min(excess, 2 * plain + 2 * (plain * (plain + epsilon)) ** 0.5)
            if sure := float(sub.mu) if epsilon else curvature:
                excess = min(excess, length * length / (2 * sure))
        return epsilon + excess

    @property
    def likely_gap(self) -> float:
        """An estimate of S(z) - min S, from the curvature along the step, 2·descent/‖step‖².

        Without a modulus `gap` is of first order in the residual, and far too large near the end.
        """
        if not 0 < self.descent < inf:
            return inf
        tilt = norm(self.residual) * norm(self.step)
        return float(self.epsilon + tilt * (tilt / self.descent) / 4)

    @cached_property
    def _certificate(self) -> tuple[Array, Scalar]:
        sub, offered = self.sub, self.iterate.certificate
        sub.counts.projections += 1  # as the other tests of an inclusion are counted
        if offered is None:
            return sub.subgradient(self.z), 0 * sub.mu
        vector, epsilon = offered()
        return vector - sub.target(self.z), max(epsilon, 0 * sub.mu)


Rule: TypeAlias = Callable[[Candidate], bool]
