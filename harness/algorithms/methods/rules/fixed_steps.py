"""A fixed number of inner steps. It does not guarantee descent."""

from dataclasses import dataclass

from harness.algorithms.candidate import Candidate
from harness.algorithms.methods.rules.rule import RuleMethod


@dataclass(frozen=True, kw_only=True)
class FixedSteps(RuleMethod):
    name = "fixed_steps"
    steps: int = 20  # type: ignore[assignment]  # the key hides the method, so see `start`

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.steps >= 1, "steps >= 1", "steps")

    def accepts(self, candidate: Candidate) -> bool:
        return candidate.steps >= self.steps
