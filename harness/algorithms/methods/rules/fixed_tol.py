"""Accepts z at a fixed relative duality gap: common practice, with no guarantee of descent."""

from dataclasses import dataclass

from harness.algorithms.candidate import Candidate
from harness.algorithms.methods.rules.rule import RuleMethod


@dataclass(frozen=True, kw_only=True)
class FixedTol(RuleMethod):
    name = "fixed_tol"
    accuracy: float = 1e-4  # relative to |g(x_k)|, as a convex solver's is to its objective

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.accuracy > 0, "accuracy > 0", "accuracy")

    def accepts(self, candidate: Candidate) -> bool:
        return candidate.gap <= self.accuracy * abs(float(candidate.sub.g_at_x))
