"""What a replay in other arithmetic says about a stored run's non-termination."""

from collections.abc import Mapping
from math import inf
from typing import Any

from harness.algorithms.result import Status
from harness.analysis.runs import UNENDED

_NO_OUTCOME = (Status.ERROR, Status.TIMEOUT, Status.UNSUPPORTED)
_EVIDENCE = "This is numerical evidence, not a proof: only finitely many iterates were tested."

Row = Mapping[str, Any]


def verdict(stored: Row, replay: Row) -> str:
    """It begins with Mathematics, Rounding, Budget, Undecided or "No non-termination"."""
    status, k = replay["status"], stored["outer_iterations"]
    unended = stored["status"] in UNENDED
    passed = unended and (replay["outer_iterations"] > k or status == Status.CONVERGED)
    if status in _NO_OUTCOME and not passed:
        return f"Undecided: the replay ended as {status} ({replay['reason']})."
    if not unended and status not in UNENDED:
        return "No non-termination: every inner loop of the replay ended."
    if stored["inner_solver"] != replay["inner_solver"]:
        solvers = f"{replay['inner_solver']}, not {stored['inner_solver']}"
        return f"Undecided: in this arithmetic the inner solver is {solvers}."
    starved = stored["status"] == Status.INNER_CAP and replay["inner_max"] > stored["max_inner"]
    if _digits(replay) <= _digits(stored) and not (passed and starved):
        return "Undecided: the replay has no more digits than the stored run."
    at = f"at k = {replay['outer_iterations']:.0f}"
    stall = f"{at} the inner iterates reach the subproblem's solution and the test still fails"
    if passed:
        if starved:
            cause = f"Budget: with more inner steps the loop at k = {k:.0f} ends."
        else:
            cause = f"Rounding: with more digits the run gets past k = {k:.0f}."
        later = f" Later, though, {stall}. {_EVIDENCE}"
        return cause + later if status == Status.INNER_STALLED else cause
    if status == Status.INNER_STALLED:
        same = stored["status"] == status and replay["outer_iterations"] == k
        hidden = "" if same else " The stored run did not show this stall."
        return f"Mathematics: with more digits, {stall}.{hidden} {_EVIDENCE}"
    if status == Status.INNER_CAP:
        return f"Undecided: the inner budget ran out {at}; replay with a larger stop.max_inner."
    if status == Status.PRECISION_FLOOR:
        return f"Undecided: {at} the margin is within rounding error again; try more digits."
    return f"Undecided: the replay ended as {status} before it got past k = {k:.0f}."


def _digits(row: Row) -> float:
    named = {"float64": 16, "rational": inf}
    return named.get(row["precision"]) or int(row["precision"])
