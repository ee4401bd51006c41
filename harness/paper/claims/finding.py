"""A verdict on one claim, and the tally of checks from which it is computed."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from math import inf
from typing import Any

import numpy as np

from problems.arithmetic import Scalar

OURS = "Our proposition"  # opens the name of a claim that is not the paper's


class Kind(StrEnum):
    """What a verdict amounts to. The first two hold."""

    HOLDS = "holds"
    PROOF_GAP = "holds, with a gap in the proof"
    FALSE_THEOREM = "false theorem"
    RESTATEMENT = "the same theorem, restated"
    MISPRINT = "misprint"
    PSEUDOCODE = "flaw in pseudocode"
    LITERAL_READING = "true as meant"
    UNEXPLAINED = "unexplained"


@dataclass(frozen=True)
class ClaimCheck:
    """`note` is about the proof or the wording, and has no bearing on the verdict."""

    claim: str
    statement: str
    holds: bool
    evidence: str
    note: str = ""
    kind: Kind = Kind.UNEXPLAINED

    @property
    def verdict(self) -> str:
        return "holds" if self.holds else "refuted"

    @property
    def is_ours(self) -> bool:
        return self.claim.startswith(OURS)


class Tally:
    """Counts cases, keeps the worst margin, and keeps the first counterexample."""

    def __init__(self, claim: str, statement: str) -> None:
        self._claim, self._statement = claim, statement
        self._case, self._cases = "", 0
        self._worst: Scalar = inf
        self.counterexample = ""

    def case(self, description: str) -> None:
        """Begin a case. Its description opens the counterexample, should it be one."""
        self._case, self._cases = description, self._cases + 1

    def expect(self, holds: Any, otherwise: str) -> None:
        if not holds and not self.counterexample:
            self.counterexample = f"{self._case}: {otherwise}."

    def margin(self, margin: Scalar, otherwise: str, slack: float = 0.0) -> None:
        """Expect margin >= 0, less `slack` for rounding."""
        self._worst = min(self._worst, margin)
        self.expect(margin >= -slack, f"{otherwise} (margin {show(margin)})")

    def agree(self, ours: Scalar, reference: Scalar, what: str, tolerance: float = 1e-9) -> None:
        """Expect the harness to compute what the paper defines."""
        self.expect(
            abs(float(ours - reference)) <= tolerance,
            f"the fault is the harness's, whose {what} is {float(ours):.9g} "
            f"where the paper's definition gives {float(reference):.9g}",
        )

    def finding(
        self, margin_is: str, method: str, note: str = "", confirmed: bool = True
    ) -> ClaimCheck:
        """The note is left out unless the computation behind it `confirmed` it."""
        note = note if confirmed else ""
        if self.counterexample:
            return ClaimCheck(self._claim, self._statement, False, self.counterexample, note)
        if self._worst == inf:
            raise RuntimeError(f"nothing was measured for {self._claim}")
        evidence = f"{self._cases} seeded cases; worst margin {show(self._worst)} ({margin_is})."
        return ClaimCheck(self._claim, self._statement, True, f"{evidence} {method}", note)


def show(value: Any) -> str:
    """A simple fraction as such, any other number to three digits, and a point in brackets."""
    if np.ndim(value):
        entries = [show(entry) for entry in value]
        return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"
    if isinstance(value, Fraction) and value.denominator <= 32:
        return str(value)
    return f"{float(value) + 0.0:.3g}"
