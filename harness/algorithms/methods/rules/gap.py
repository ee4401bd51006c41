"""Accepts z once the subproblem's duality gap is at most a share of its descent from x_k.

This is Pokutta's (2025) rule for DC Frank-Wolfe, which we apply to any solver's duality gap. It was
checked against the program (ZIB-IOL/FrankWolfe.jl), not against the paper.
"""

from dataclasses import dataclass

from harness.algorithms.candidate import Candidate
from harness.algorithms.methods.rules.rule import RuleMethod


@dataclass(frozen=True, kw_only=True)
class Gap(RuleMethod):
    """Each step gains at least 1/(1 + `share`) of the descent that an exact one would."""

    name = "gap"
    share: float = 1.0  # the largest gap, as a share of the descent; DC Frank-Wolfe's is 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.share > 0, "share > 0", "share")

    def accepts(self, candidate: Candidate) -> bool:
        return candidate.descent > 0 and candidate.gap <= self.share * float(candidate.descent)
