"""The paper's claims, each checked afresh on every call."""

from harness.paper.claims import (
    continuity,
    convergence,
    epsilon_sets,
    example,
    prior_work,
    strict_sets,
    termination,
)
from harness.paper.claims.finding import Finding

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
)


def check_claims() -> list[Finding]:
    """In the paper's order."""
    return [check() for check in CHECKS]
