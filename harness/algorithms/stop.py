"""When a run ends: its tolerances, its budgets and the user's own rule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from problems.arithmetic import Array, norm
from problems.errors import require
from problems.options import import_target
from problems.problem import Problem

USUAL_TOL = USUAL_RTOL = 1e-6


@dataclass(frozen=True)
class Stop:
    """`tol` bounds criticality and `rtol` the same without units; each that is given must hold.

    With neither, the usual `rtol` gives the verdict, and the run goes on to the usual `tol` where
    rounding allows. `max_inner` applies to each outer step, and `max_inner_total` to the run.
    `escape` is the method's own choice unless it is given.

    `xtol` ends the run when ‖x_k - x_{k-1}‖ < xtol·max(1, ‖x_k‖), and `when` is a predicate of an
    `OuterState`, or its dotted name. They replace the harness's test unless a tolerance is given.
    """

    tol: float | None = None
    max_outer: int = 5000
    max_inner: int = 10000
    timeout: float | None = None
    rtol: float | None = None
    escape: bool | None = None
    max_inner_total: int | None = None
    xtol: float | None = None
    when: str | Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        for key, value in (("tol", self.tol), ("rtol", self.rtol)):
            if value:
                require(value > 0, f"stop.{key}={value} breaks {key} >= 0")
                in_range = 1e-250 <= value <= 1e30
                require(in_range, f"stop.{key}={value} is neither 0 nor within 1e-250 to 1e30")
        require(self.max_outer >= 0, f"stop.max_outer={self.max_outer} breaks max_outer >= 0")
        require(self.max_inner >= 1, f"stop.max_inner={self.max_inner} breaks max_inner >= 1")
        total = self.max_inner_total
        require(total is None or total >= 1, f"stop.max_inner_total={total} breaks it being >= 1")
        positive = self.timeout is None or self.timeout > 0
        require(positive, f"stop.timeout={self.timeout} breaks timeout > 0")
        require(self.xtol is None or self.xtol > 0, f"stop.xtol={self.xtol} breaks xtol > 0")

    @property
    def stated(self) -> dict[str, Any]:
        """Its keys as a run's id has them. Those added later count only where they are set."""
        unset = [key for key in ("xtol", "when") if getattr(self, key) is None]
        return {key: value for key, value in vars(self).items() if key not in unset}

    def predicate(self) -> Callable[..., Any] | None:
        """The function that `when` is, or names."""
        if self.when is None or callable(self.when):
            return self.when
        found = import_target(self.when, "stop", "when")
        require(callable(found), f"stop.when={self.when} is not a function")
        return found

    def tolerances(self, suited_rtol: float | None) -> "Tolerances":
        """Those that apply to a problem that brings this `rtol` of its own, or None."""
        if self.tol is not None or self.rtol is not None:
            return Tolerances(self.tol, self.rtol)
        if suited_rtol is not None:
            return Tolerances(None, suited_rtol)
        return Tolerances(USUAL_TOL, USUAL_RTOL, tol_is_aim=True)


class OuterState(NamedTuple):
    """What `stop.when` sees after step k. The points are copies, in the shape of x0."""

    k: int
    x: Array
    previous: Array
    f: float
    problem: Problem


class OwnRule:
    """`stop.xtol` and `stop.when`, for the steps that move."""

    def __init__(self, stop: Stop, problem: Problem) -> None:
        self._xtol, self._when, self._problem = stop.xtol, stop.predicate(), problem
        is_given = stop.xtol is not None or stop.when is not None
        self.leaves_test = not is_given or stop.tol is not None or stop.rtol is not None

    def reason_to_end(self, k: int, x: Array, previous: Array, f: float) -> str | None:
        xtol, problem = self._xtol, self._problem
        if xtol is not None and float(norm(x - previous)) < xtol * max(1.0, float(norm(x))):
            return f"step {k} met stop.xtol={xtol:g}"
        if self._when is None:
            return None
        x, previous = (problem.shaped(point.astype(float)) for point in (x, previous))
        answer = self._when(OuterState(k, x, previous, f, problem))
        require(not np.ndim(answer), "stop.when must return true or false, not an array")
        return f"step {k} met stop.when" if answer else None


class Tolerances(NamedTuple):
    """None does not apply, and 0 is never met. With `tol_is_aim`, `tol` is no condition."""

    tol: float | None
    rtol: float | None
    tol_is_aim: bool = False

    @property
    def binding_tol(self) -> bool:
        return self.tol is not None and not self.tol_is_aim

    def is_met(self, criticality: float, relative: float) -> bool:
        pairs = [(criticality, None if self.tol_is_aim else self.tol), (relative, self.rtol)]
        return all(bound is None or 0 < bound >= size for size, bound in pairs)
