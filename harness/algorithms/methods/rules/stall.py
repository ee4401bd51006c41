"""Ends a run that goes nowhere, as one may under a rule that does not guarantee descent."""

from harness.algorithms.exactness import is_solution
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run
from problems.arithmetic import Array

_STRETCH = 250  # outer steps; f may rise for a long time while a warm start catches up
_EVERY = 10  # steps between evaluations of f, so that they cost little


class StallDetector:
    """f has to get lower in each stretch of steps than it got in the one before."""

    def __init__(self, run: Run) -> None:
        self._run, self._steps = run, 0
        self._lowest: Array | None = None  # in this stretch
        self._record: Array | None = None  # the lowest of the last

    def check(self, x: Array) -> None:
        self._steps += 1
        if self._steps % _EVERY:
            return
        is_lower = self._run.is_lower
        if self._lowest is None or is_lower(x, self._lowest):
            self._lowest = x
        if self._steps % _STRETCH == 0:
            if self._record is not None and not is_lower(self._lowest, self._record):
                raise self._ending()
            self._record, self._lowest = self._lowest, None

    def _ending(self) -> RunEnded:
        assert self._run.last is not None
        sub, iterate = self._run.last
        reason = f"f got no lower in the last {_STRETCH} steps"
        if is_solution(sub, iterate):
            return RunEnded(Status.PRECISION_FLOOR, f"{reason}, though they are exact to rounding")
        return RunEnded(Status.NO_PROGRESS, f"{reason}: the rule stops the inner loop too soon")
