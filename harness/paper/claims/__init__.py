"""The paper's claims and two of our own, each checked afresh on every call."""

from dataclasses import replace

from harness.paper.claims import (
    continuity,
    convergence,
    epsilon_sets,
    example,
    ours,
    prior_work,
    strict_sets,
    termination,
)
from harness.paper.claims.finding import ClaimCheck, Kind

CHECKS = (
    epsilon_sets.proposition_2_3,
    epsilon_sets.proposition_2_4,
    epsilon_sets.example_2_5,
    epsilon_sets.lemma_2_8,
    prior_work.example_3_1,
    prior_work.section_3_descent,
    prior_work.section_3_bound,
    prior_work.example_3_2,
    epsilon_sets.section_4_neighbourhood,
    continuity.proposition_4_1,
    continuity.theorem_4_2,
    termination.proposition_4_3,
    termination.proposition_4_4,
    termination.theorem_4_5,
    convergence.theorem_4_6,
    convergence.theorem_4_7,
    epsilon_sets.remark_2,
    epsilon_sets.example_5_1,
    strict_sets.remark_4,
    strict_sets.proposition_5_3,
    strict_sets.remark_5,
    continuity.proposition_5_4,
    continuity.theorem_5_5,
    continuity.table_1,
    convergence.theorem_6_1,
    termination.proposition_6_2,
    termination.theorem_6_3,
    example.closed_form,
    example.footnote,
    example.stopping_line,
    example.results,
    ours.loops_end,
    ours.limits_are_critical,
)
_PROOF_GAPS = ("Theorem 4.2", "Theorem 4.5", "Proposition 6.2", "Theorem 6.3")
_FAULTS = {
    "Theorem 5.5": Kind.FALSE_THEOREM,
    "Table 1": Kind.RESTATEMENT,
    "Example 2.5": Kind.MISPRINT,
    "Section 3 bound": Kind.MISPRINT,
    "Section 7 stopping line": Kind.PSEUDOCODE,
    "Section 4 neighbourhood": Kind.LITERAL_READING,
    "Section 7 footnote": Kind.LITERAL_READING,
}


def check_claims() -> list[ClaimCheck]:
    """In the paper's order, and then ours."""
    return [classified(check()) for check in CHECKS]


def classified(finding: ClaimCheck) -> ClaimCheck:
    """The verdict is computed. Its kind is a judgement, which stands only with the note for it."""
    if finding.holds:
        has_gap = finding.claim in _PROOF_GAPS and finding.note
        return replace(finding, kind=Kind.PROOF_GAP if has_gap else Kind.HOLDS)
    explained = finding.claim in _FAULTS and finding.note
    return replace(finding, kind=_FAULTS[finding.claim] if explained else Kind.UNEXPLAINED)
