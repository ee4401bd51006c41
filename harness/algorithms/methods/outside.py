"""A loop that was written without the harness, or another library's solver."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np

from harness.algorithms.methods.method import CallbackMethod, Take
from harness.algorithms.plugin import Plugin, checked_point
from harness.algorithms.result import FEASIBLE, RunEnded, Status
from harness.algorithms.run import Run, Step
from problems.arithmetic import Array, frozen
from problems.errors import InputError, require
from problems.problem import Problem


def outside(loop: Callable[..., Any]) -> Callable[..., Any]:
    """Make a method of `loop(problem, x0, report, **options)`.

    It calls `report(x)` after each outer step, and `report` ends the run by raising. A solver with
    no callback just returns its x.
    """
    require(callable(loop), f"harness.outside needs a function, not {loop!r}")

    @wraps(loop)
    def method(*arguments: Any, **options: Any) -> Any:
        return loop(*arguments, **options)

    vars(method)["is_outside"] = True
    return method


@dataclass(frozen=True, kw_only=True)
class OutsideMethod(Plugin, CallbackMethod):
    """What `method=custom` stands for when its target is marked by `outside`."""

    group = "method"
    any_arithmetic = False
    takes_dc_constraints = True  # the judge needs nothing from it but points

    def lead(self, problem: Problem, run: Run, take: Take) -> bool:
        own = copy(problem)  # with nothing cached, so that it pays for its own set-up
        own.g, own.h = problem.g.fresh(), problem.h.fresh()
        loop, x0 = self.function(), problem.shaped(run.x0.copy())
        callback = _Callback(problem, run, take)
        run.clock.start()
        try:
            callback.finish(loop(own, x0, callback.report, **(self.options or {})))
        except (_Leave, Exception):
            if not callback.has_ended:  # otherwise it is only how the loop passed the end on
                raise
        if callback.error is not None:
            raise callback.error
        return callback.is_wanted


class _Leave(BaseException):
    """Unwinds the loop. It is no Exception, so that `except Exception` lets it through."""


class _Callback:
    """Remembers how the run ended, so that it does not matter what the loop catches."""

    def __init__(self, problem: Problem, run: Run, take: Take) -> None:
        self._problem, self._run, self._take = problem, run, take
        self._start = run.x0
        self._last: Array | None = None
        self.has_ended, self.is_wanted = False, True
        self.error: Exception | None = None

    def report(self, x: Any, *_: Any) -> None:
        """Some libraries pass their callback more than the point."""
        if not self.has_ended:
            self._run.clock.stop()
            self._hand_over(x, "reported")
        if self.has_ended:
            raise _Leave
        self._run.clock.start()

    def finish(self, answer: Any) -> None:
        """A point that the loop returns is its last step, unless it has just reported it."""
        if self.has_ended:
            return
        self._run.clock.stop()
        is_point = isinstance(answer, np.ndarray) and answer.size == self._problem.n
        if self._last is None and (answer is None or isinstance(answer, Iterator)):
            self.error = InputError(
                "the loop never called report(x) and returned no point; "
                "call report(x) after each outer step, or return x"
            )
        elif self._last is None or (is_point and (answer.ravel() != self._last).any()):
            self._hand_over(answer, "returned")
        if not self.has_ended and self.error is None:
            self.error = RunEnded(Status.STOPPED, f"the method ended after {self._run.k} steps")
        self.has_ended = True

    def _hand_over(self, answer: Any, verb: str) -> None:
        run, who = self._run, f"the loop {verb}"
        try:
            self._last = checked_point(answer, self._problem.shape, run.arithmetic, who)
            self.is_wanted = self._take(Step(self._in_domain(self._last, who)))
        except Exception as error:
            self.error = error
        self.has_ended = self.error is not None or not self.is_wanted or run.x0 is not self._start

    def _in_domain(self, x: Array, who: str) -> Array:
        """Other solvers keep to a set only within a tolerance, and off the set f is infinite."""
        feasible = self._run.g.feasible_set
        if feasible is None or feasible.contains(x):
            return x
        require(
            feasible.distance(x) <= FEASIBLE * max(1.0, np.abs(x).max()),
            f"{who} a point that breaks a convex constraint by {feasible.violation(x):.3g}; "
            "report only feasible points, or just return the last",
        )
        return frozen(np.array(self._run.g.project(x)))
