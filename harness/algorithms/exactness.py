"""When an iterative solver has solved a subproblem, told from its certificate."""

from dataclasses import replace

from harness.algorithms.acceptance import Exactness, by_certificate
from harness.algorithms.candidate import Candidate
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Arithmetic
from problems.convex import Sum

_PROJECTED = Exactness()
_CERTIFIED = replace(_PROJECTED, inclusion=by_certificate)
_LARGE = 500  # variables and maxima together
_OF_THE_RUN, _OF_THE_STEP = 1e-8, 1e-2


def is_solution(sub: Subproblem, iterate: Iterate) -> bool:
    """To the arithmetic's resolution."""
    test = _PROJECTED if iterate.certificate is None else _CERTIFIED
    return iterate.final or bool(test.inclusion_margin(sub, iterate, exact=False) >= 0)


def is_large(g: Sum, n: int, arithmetic: Arithmetic) -> bool:
    """Whether iterating down to rounding would be a waste that nobody commits."""
    return arithmetic.is_float and n + g.maxima(n) > _LARGE


class TightGap:
    """The rule that stands for an exact solve on a large problem.

    The gap is at most 1e-8 of the run's descent so far, which is the accuracy of the usual conic
    solvers, and 1e-2 of this step's, so that the outer loop can go on below that.
    """

    def __init__(self) -> None:
        self._gained = 0.0

    def __call__(self, candidate: Candidate) -> bool:
        # Looking costs about a step, so a long loop looks less often, and overshoots by 2%.
        if candidate.steps % (1 + candidate.steps // 25) and not candidate.iterate.final:
            return False
        descent = candidate.descent
        allowed = min(_OF_THE_RUN * (self._gained + descent), _OF_THE_STEP * descent)
        if not candidate.likely_gap <= allowed:
            return False
        self._gained += descent
        return True
