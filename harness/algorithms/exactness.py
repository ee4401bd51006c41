"""When an iterative solver has solved a subproblem, told from its certificate."""

from dataclasses import replace

from harness.algorithms.acceptance import Exactness, by_certificate
from harness.algorithms.candidate import Candidate
from harness.algorithms.subproblem import Iterate, Subproblem

_PROJECTED = Exactness()
_CERTIFIED = replace(_PROJECTED, inclusion=by_certificate)
_OF_THE_RUN, _OF_THE_STEP, _AT_THE_CAP = 1e-8, 1e-2, 1e-5  # see TightGap


def is_solution(sub: Subproblem, iterate: Iterate) -> bool:
    """To the arithmetic's resolution."""
    test = _PROJECTED if iterate.certificate is None else _CERTIFIED
    return iterate.final or bool(test.inclusion_margin(sub, iterate, exact=False) >= 0)


class TightGap:
    """The rule that stands for an exact solve on a large problem.

    The gap is at most 1e-8 of the run's descent so far, which is the accuracy of the usual conic
    solvers, and 1e-2 of this step's, so that the outer loop can go on below that. Like them it
    settles for less, 1e-5 of the run's descent, at the last step that it is allowed.
    """

    def __init__(self, most_steps: int) -> None:
        self._most_steps, self._gained = most_steps, 0.0

    def __call__(self, candidate: Candidate) -> bool:
        if candidate.iterate.final:
            return True
        is_last = candidate.steps >= self._most_steps
        # A check costs about a step, so a long loop checks less often, and overshoots by 2%.
        if candidate.steps % (1 + candidate.steps // 25) and not is_last:
            return False
        gained = self._gained + candidate.descent
        allowed = min(_OF_THE_RUN * gained, _OF_THE_STEP * candidate.descent)
        if not candidate.likely_gap < (_AT_THE_CAP * gained if is_last else allowed):
            return False
        self._gained = gained
        return True
