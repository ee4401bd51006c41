"""The criteria SC1 and SC2 of Yang, Hu and Toh (2025), which bound an error by a squared step.

The error is ‖e‖² + |<e, d>| + δ, where d = z - x_k and e is a δ-subgradient of (PP)'s objective at
z. Neither the formulas nor the defaults were checked against the paper; the tests confirm descent.
"""

from dataclasses import dataclass

from harness.algorithms.candidate import Candidate
from harness.algorithms.methods.rules.rule import RuleMethod
from problems.arithmetic import Array


@dataclass(frozen=True, kw_only=True)
class Sc1(RuleMethod):
    """Accepts an error of at most σ‖d‖²/(2λ_k), where λ_k = lam·min(√(k + 1), growth)."""

    name = "sc1"
    lam: float = 1.0  # λ_0
    growth: float = 10.0  # the largest λ_k/λ_0
    sigma: float = 0.9  # σ, below 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.growth >= 1, "growth >= 1", "growth")
        self.demand(0 <= self.sigma < 1, "0 <= σ < 1", "sigma")

    def lam_at(self, k: int) -> float:
        return self.lam * min((k + 1) ** 0.5, self.growth)

    def reference_step(self, candidate: Candidate) -> Array:
        return candidate.step

    def accepts(self, candidate: Candidate) -> bool:
        e, step = candidate.residual, self.reference_step(candidate)
        error = e.dot(e) + abs(e.dot(candidate.step)) + candidate.epsilon
        return float(error) <= self.sigma * float(candidate.sub.mu * step.dot(step)) / 2


@dataclass(frozen=True, kw_only=True)
class Sc2(Sc1):
    """The same error against the previous outer step, or at first against this one."""

    name = "sc2"
    sigma: float = 0.09  # σ, below 1/`growth`

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.sigma * self.growth < 1, "σ < λ_min/λ_max = 1/growth", "sigma", "growth")

    def reference_step(self, candidate: Candidate) -> Array:
        return candidate.step if candidate.previous is None else candidate.previous
