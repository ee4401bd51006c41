"""A fixed tolerance on the duality gap. It does not guarantee descent."""

from dataclasses import dataclass

from harness.algorithms.candidate import Candidate
from harness.algorithms.methods.rules.rule import RuleMethod


@dataclass(frozen=True, kw_only=True)
class FixedTol(RuleMethod):
    """The gap is relative to |g(x_k)|, as a convex solver's is to its objective."""

    name = "fixed_tol"
    accuracy: float = 1e-4

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.accuracy > 0, "accuracy > 0", "accuracy")

    def accepts(self, candidate: Candidate) -> bool:
        return candidate.gap <= self.accuracy * abs(float(candidate.sub.height))
