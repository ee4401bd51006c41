"""Accepts z after a fixed number of inner steps: common practice, with no guarantee of descent."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.candidate import Candidate
from harness.algorithms.methods.rules.rule import RuleMethod
from harness.algorithms.run import Run, Step


@dataclass(frozen=True, kw_only=True)
class FixedSteps(RuleMethod):
    name = "fixed_steps"
    steps: int = 20  # type: ignore[assignment]  # inner steps in each outer step

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.steps >= 1, "steps >= 1", "steps")

    def accepts(self, candidate: Candidate) -> bool:
        return candidate.steps >= self.steps

    def start(self, run: Run) -> Iterator[Step]:
        return super().steps(run)  # `self.steps` is the config key
