"""Algorithm 2's test, with ζ and θ taken from the step that is tested.

With d = z - x_k and Δ = g(x_k) - g(z) + <u_k, d>, it accepts z when

    Δ >= (1 - σ)‖d‖²/λ   and   dist(u_k, ∂_ζ g(z)) <= θ‖d‖,

where ζ = cΔ, θ = 1.1/λ + √c·κ, and κ = min(2Δ/‖d‖², κ_max) is the curvature along the step.
At that curvature either allowance leaves the subproblem a gap of about cΔ.
"""

from dataclasses import dataclass, field

from harness.algorithms.acceptance import in_strict_subdifferential
from harness.algorithms.candidate import Candidate
from harness.algorithms.run import FIRST_COSTLY_PROJECTION
from problems.arithmetic import norm

_THETA_LAM = 1.1  # the paper's θλ; the loop ends for any value above 1
_THINNING = 8  # a check costs about a step, so a long loop checks less, and overshoots by an eighth
_FIRST_PROJECTION = 32  # steps; certificates that converge have mostly passed by then


@dataclass
class MeasuredTest:
    """The rule of one inner loop. It ends the loop at step `patience`, passed or not."""

    sigma: float
    share: float
    largest_curvature: float  # κ_max
    patience: int
    passed: bool = False
    last: Candidate = field(init=False)
    _next_check: int = 1
    _projected_at: int = 0

    def __call__(self, candidate: Candidate) -> bool:
        self.last, steps = candidate, candidate.steps
        if candidate.iterate.final:
            return True
        is_last = steps >= self.patience
        if steps >= self._next_check or is_last:
            self._next_check = steps + 1 + steps // _THINNING
            self.passed = self._passes(candidate, is_last)
        return self.passed or is_last

    def _passes(self, candidate: Candidate, is_last: bool) -> bool:
        sub, squared = candidate.sub, float(candidate.step.dot(candidate.step))
        delta = model_decrease(candidate)
        if not (squared and delta > 0 and delta >= (1 - self.sigma) * sub.mu * squared):
            return False
        zeta, curvature = self.share * delta, min(2 * delta / squared, self.largest_curvature)
        theta = _THETA_LAM * sub.mu + self.share**0.5 * curvature
        allowed = theta * squared**0.5
        if _is_certified(candidate, zeta, allowed):
            return True
        if not (is_last or self._is_projection_due(candidate)):
            return False
        self._projected_at = candidate.steps
        sub.counts.projections += 1
        return bool(
            in_strict_subdifferential(sub, candidate.iterate, sub.u, zeta, allowed, False) >= 0
        )

    def _is_projection_due(self, candidate: Candidate) -> bool:
        """Algorithm 3's set is dear, so it is tried each time that the loop's length doubles."""
        if candidate.sub.structure.has_costly_projections:
            first = FIRST_COSTLY_PROJECTION
        else:
            first = 1 if candidate.iterate.certificate is None else _FIRST_PROJECTION
        return candidate.steps >= max(first, 2 * self._projected_at)


def _is_certified(candidate: Candidate, zeta: float, allowed: float) -> bool:
    """The residual less its proximal part is v - u_k, for the solver's v in ∂_ε g(z)."""
    distance = norm(candidate.residual - candidate.sub.mu * candidate.step)
    return bool(candidate.epsilon <= zeta and distance <= allowed)


def model_decrease(candidate: Candidate) -> float:
    """Δ, by which f falls at least: the subproblem's descent without its proximal term."""
    return float(candidate.descent + candidate.sub.mu * candidate.step.dot(candidate.step) / 2)
