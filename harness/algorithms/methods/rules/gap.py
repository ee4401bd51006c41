"""The rule of DC Frank-Wolfe, for any solver that has a duality gap."""

from dataclasses import dataclass

from harness.algorithms.candidate import Candidate
from harness.algorithms.methods.rules.rule import RuleMethod


@dataclass(frozen=True, kw_only=True)
class Gap(RuleMethod):
    """Each step gains at least 1/(1 + `share`) of the descent that an exact one would."""

    name = "gap"
    share: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.share > 0, "share > 0", "share")

    def accepts(self, candidate: Candidate) -> bool:
        return candidate.descent > 0 and candidate.gap <= self.share * float(candidate.descent)
