"""The one loop that owns the clock, the budgets, the stopping rule and the traces."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf, isfinite, nan
from time import perf_counter

import numpy as np

from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.method import Method
from harness.algorithms.pairing import Unsupported, pair
from harness.algorithms.result import OuterRow, Result, RunEnded, Status, Stop, Trace
from harness.algorithms.run import Run, Step
from harness.algorithms.scoring.scorer import Scorer
from harness.algorithms.scoring.unbounded import falls_without_bound, is_known_bounded
from harness.algorithms.stop import USUAL_TOL
from problems.arithmetic import Arithmetic, Array, frozen, norm
from problems.errors import InputError
from problems.problem import Problem

_TRACED_DIMENSION = 4  # up to which the outer trace keeps every iterate


def obstacle(
    problem: Problem, method: Method, inner: InnerSolver, precision: str | int = "float64"
) -> str | None:
    """Why this pairing cannot work, or None if it can."""
    try:
        pair(problem, method, inner, Arithmetic(precision))
    except Unsupported as refusal:
        return str(refusal)
    return None


def run(
    problem: Problem,
    method: Method,
    inner: InnerSolver,
    stop: Stop = Stop(),  # noqa: B008  # frozen
    trace: Trace = "outer",
    precision: str | int = "float64",
    on_start: Callable[[], None] | None = None,
) -> Result:
    """One run. Whatever happens in it becomes a status. `on_start` is called as its time starts."""
    arithmetic = Arithmetic(precision)
    result = Result(Status.ERROR, f_star=nan if problem.f_star is None else problem.f_star)
    stop = replace(stop, tol=USUAL_TOL) if stop.tol is None else stop
    result.tol, result.notes = stop.tol, problem.notes
    try:
        solver, needs = pair(problem, method, inner, arithmetic) or (None, None)
        result.inner_solver = "none" if solver is None else solver.name
        method.load()
        if solver is not None and needs is not None:
            solver.load(needs)
        if on_start is not None:
            on_start()
        with arithmetic.context(), np.errstate(all="ignore"):
            state = Run(problem, solver, stop, arithmetic, trace == "inner")
            _OuterLoop(problem, state, result, trace).follow(method.steps(state))
    except Unsupported as refusal:
        result.status, result.reason = Status.UNSUPPORTED, str(refusal)
    except InputError as error:
        result.status, result.reason = Status.ERROR, str(error)
    except (Exception, SystemExit) as error:
        result.status, result.reason = Status.ERROR, f"{type(error).__name__}: {error}"
    return result


class _OuterLoop:
    """Keeps `result` true after every step, so that any ending leaves a whole record."""

    def __init__(self, problem: Problem, state: Run, result: Result, trace: Trace) -> None:
        self._problem, self._state, self._result, self._trace = problem, state, result, trace
        self._scorer = Scorer(problem, state.stop.tol, state.arithmetic)
        self._x, self._tol = state.x0, state.stop.tol
        self._last_move = state.x0 - state.x0
        self._keeps_x = trace == "inner" or len(state.x0) <= _TRACED_DIMENSION
        result.seconds, result.counts, result.inner = 0.0, state.counts, state.inner_rows

    def follow(self, steps: Iterator[Step]) -> None:
        state, result = self._state, self._result
        try:
            self._move_to(state.x0, self._last_move)
            result.f0 = result.f
            while not (self._tol and result.criticality <= self._tol):
                if state.k >= state.stop.max_outer:
                    raise RunEnded(Status.MAX_OUTER, f"not critical after {state.k} outer steps")
                state.check_time()
                self._take_step(steps)
                if state.k >= 4 and state.k.bit_count() == 1 and self._is_unbounded():
                    raise RunEnded(Status.UNBOUNDED, "")
            result.status = Status.CONVERGED
        except RunEnded as end:
            result.status, result.reason, result.failed_margin = end.status, end.reason, end.margin
            if self._is_unbounded():
                result.status, result.failed_margin = Status.UNBOUNDED, nan
                result.reason = f"f falls without bound along a ray from x_{state.k}"
            elif end.status == Status.UNBOUNDED and is_known_bounded(self._problem):
                result.status = Status.PRECISION_FLOOR
                result.reason = "a solver took the subproblem for unbounded, though f is bounded"
            elif end.status in (Status.MAX_OUTER, Status.PRECISION_FLOOR):
                self._credit_other_subgradients()
        finally:
            if result.criticality == inf:
                result.criticality = self._scorer.criticality(self._x)
            result.x = self._x.astype(float)
            result.solution, result.violation = self._problem.solution(result.x), 0.0
            result.inner_iterations, result.inner_max = state.inner_iterations, state.inner_max

    def _take_step(self, steps: Iterator[Step]) -> None:
        state, result = self._state, self._result
        inner_before, started = state.inner_iterations, perf_counter()
        try:
            step = next(steps)
        finally:
            result.seconds += perf_counter() - started - state.tracing_seconds
            state.tracing_seconds = 0.0
        length = 0.0
        if step.x is self._x or not (move := step.x - self._x).any():
            result.null_steps += 1
        else:
            self._move_to(frozen(step.x), move)
            length = float(norm(move))
        if self._trace != "none":
            result.outer.append(
                OuterRow(
                    state.k,
                    result.f,
                    result.gap,
                    result.criticality,
                    length,
                    float(step.zeta),
                    state.inner_iterations - inner_before,
                    state.counts.total,
                    result.seconds,
                    self._x.astype(float).tolist() if self._keeps_x else None,
                )
            )
        result.outer_iterations = state.k = state.k + 1

    def _move_to(self, x: Array, move: Array) -> None:
        f, gap = self._scorer.value_and_gap(x)
        where = f"x_{self._state.k + 1}" if move.any() else "x0"
        if not isfinite(f):
            raise ArithmeticError(f"f is {f} at {where}")
        # With no trace, the value is wanted only at the end; until then a bound will often do.
        if self._trace == "none" and self._scorer.exceeds_tolerance(x, move):
            criticality = inf
        elif not isfinite(criticality := self._scorer.criticality(x)):
            raise ArithmeticError(f"a subgradient is not finite at {where}")
        self._x, self._last_move = x, move
        self._result.f, self._result.gap, self._result.criticality = f, gap, criticality

    def _credit_other_subgradients(self) -> None:
        """A method with its own rule at h's kinks may rest at a point that is critical by it."""
        result, tol = self._result, self._tol
        if not (tol and self._state.h.kinked) or result.outer_iterations == 0:
            return
        if self._scorer.is_critical_two_sided(self._x):
            result.status, result.criticality, result.failed_margin = Status.CONVERGED, tol, nan
            result.reason = "critical for another subgradient of h than the harness's own"
            if result.outer:
                result.outer[-1] = result.outer[-1]._replace(criticality=tol)

    def _is_unbounded(self) -> bool:
        # The last step may zigzag across a valley that the whole path follows.
        directions = (self._last_move, self._x - self._state.x0)
        return any(falls_without_bound(self._problem, self._x, ray) for ray in directions)
