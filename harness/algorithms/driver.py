"""The one loop that owns the clock, the budgets, the stopping rule and the traces."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from math import inf, isfinite, nan
from pathlib import Path

import numpy as np

import problems
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.method import CallbackMethod, Method
from harness.algorithms.methods.outside import OutsideMethod
from harness.algorithms.methods.own_scales import in_own_scales
from harness.algorithms.methods.pairing import loaded_solver, pair
from harness.algorithms.result import (
    Counts,
    OuterRow,
    Result,
    RunEnded,
    Status,
    Stop,
    Trace,
    Unsupported,
)
from harness.algorithms.run import Run, Step
from harness.algorithms.scoring.judge import Judge
from harness.algorithms.scoring.metrics import Metric, Metrics
from harness.algorithms.scoring.unbounded import falls_without_bound
from harness.algorithms.stop import USUAL_TOL, OwnRule, Tolerances
from harness.algorithms.structure import Structure
from problems.arithmetic import Arithmetic, Array, frozen, norm
from problems.convex.term import offered
from problems.errors import InputError
from problems.problem import Problem

_TRACED_DIMENSION = 4  # up to which the outer trace keeps every iterate
_IDLE_STEPS = 100  # with no fall in f, after which a method that aims higher has had its chance
_FAIR_PART = 1e-8  # of the fall of f so far: after a step that gains more, x is not yet critical
_OVERFLOWING = 1e100  # entries whose fourth powers are no floats
_OWN_CODE = tuple(str(folder) for folder in (Path(__file__).parents[1], *problems.__path__))
_STEPS_A_CHECK = 8  # where the judge does not set the pace; about its own for a gradient method
_OUT_OF_STEPS = (Status.STOPPED, Status.MAX_OUTER, Status.PRECISION_FLOOR, Status.NO_PROGRESS)
_OUT_OF_BUDGET = (Status.MAX_OUTER, Status.INNER_CAP, Status.TIMEOUT)
_SETTLED = (Status.STOPPED, Status.PRECISION_FLOOR)


def obstacle(
    problem: Problem, method: Method, inner: InnerSolver, precision: str | int = "float64"
) -> str | None:
    """Why this pairing cannot work, or None if it can."""
    try:
        structure = Structure(problem.g, problem.n, Arithmetic(precision))
        pair(problem, structure, method.suited_to(problem), inner)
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
    metrics: Mapping[str, Metric] | None = None,
) -> Result:
    """One run. Whatever happens in it becomes a status. `on_start` is called as its time starts."""
    arithmetic, goal, state = Arithmetic(precision), stop.tolerances(problem.rtol), None
    result = Result(Status.ERROR, f_star=nan if problem.f_star is None else problem.f_star)
    result.tol, result.rtol = (nan if bound is None else bound for bound in goal[:2])
    result.escape = method.escapes if stop.escape is None else stop.escape
    result.notes, result.metrics = problem.notes, dict.fromkeys(metrics or (), nan)
    if problem.infeasible:
        result.status, result.reason = Status.INFEASIBLE, problem.infeasible
        result.violation = problem.violation(problem.x0)
        return result
    try:
        suited = method.suited_to(problem)
        structure = Structure(problem.g, problem.n, arithmetic, suited.rescales)
        solver = loaded_solver(problem, structure, suited, inner)
        rule, measures = OwnRule(stop, problem), Metrics(metrics or {}, problem)
        if on_start is not None:
            on_start()
        with arithmetic.context(), np.errstate(all="ignore"):
            limits = replace(stop, tol=USUAL_TOL) if stop.tol is None else stop
            state = Run(problem, solver, limits, structure, trace == "inner")
            _start_losses(state, suited)
            runner = in_own_scales(problem, method, inner, state)
            loop = _OuterLoop(problem, runner, state, goal, result, trace, rule, measures)
            loop.leaves_flat_points = result.escape and method.escapes
            loop.may_advise_rescaling = not method.rescales
            loop.follow()
    except Unsupported as refusal:
        result.status, result.reason = Status.UNSUPPORTED, str(refusal)
    except InputError as error:
        result.status, result.reason = Status.ERROR, str(error)
    except (Exception, SystemExit) as error:
        result.status, result.reason = Status.ERROR, f"{type(error).__name__}: {error}"
        result.traceback = users_traceback(error)
    if state is not None:
        result.seconds = state.clock.seconds
        result.inner_solver = "none" if state.solver is None else state.solver.name
    return result


def _start_losses(state: Run, method: Method) -> None:
    """Compute what both the method and the harness need of a loss. The method pays."""
    if isinstance(method, CallbackMethod):  # it has no use for the run's terms
        return
    state.clock.start()
    for loss in offered(term.as_loss for term in state.g.terms):
        loss.subgradient(state.x0)
        if method.rescales:
            loss.curvatures(len(state.x0))
    state.clock.stop()


def users_traceback(error: BaseException) -> str:
    """From the point at which the harness last called other code; empty if it never did."""
    frames, foreign = error.__traceback__, None
    while frames is not None:
        if foreign is None and not frames.tb_frame.f_code.co_filename.startswith(_OWN_CODE):
            foreign = frames
        frames = frames.tb_next
    return "" if foreign is None else "".join(traceback.format_exception(None, error, foreign))


class _OuterLoop:
    """Keeps `result` true after every step, so that any ending leaves a whole record."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        state: Run,
        goal: Tolerances,
        result: Result,
        trace: Trace,
        rule: OwnRule,
        metrics: Metrics,
    ) -> None:
        self.leaves_flat_points = False  # critical ones at which nothing has a slope
        self.may_advise_rescaling = False
        self._problem, self._method, self._state = problem, method, state
        self._result, self._trace, self._rule, self._metrics = result, trace, rule, metrics
        self._leader = method if isinstance(method, CallbackMethod) else None
        self._is_outside = state.unseen.method = isinstance(method, OutsideMethod)
        self._inner_before = 0
        self._overruled: Array | None = None  # a critical point at which the user's rule went on
        self._judge = Judge(problem, goal, state, traced=trace != "none")
        self._x0 = self._x = state.x0
        self._last_move = state.x0 - state.x0
        self._keeps_x = trace == "inner" or len(state.x0) <= _TRACED_DIMENSION
        self._steps: Iterator[Step] = iter(())
        self._examined: Array | None = None  # the point that `result.stationarity` describes
        self._has_searched, self._stride = False, 0.0
        self._last_fall, self._lowest, self._falling = 0, inf, False
        result.counts, result.inner = state.counts, state.inner_rows

    def follow(self) -> None:
        state, result = self._state, self._result
        try:
            self._move_to(state.x0, self._last_move)
            result.f0, self._steps = result.f, self._method.start(state)
            try:
                self._iterate()
            except RunEnded as end:
                self._conclude(end)
            else:
                self._conclude(None)
        finally:
            result.x = self._problem.shaped(self._x.astype(float))
            result.inner_iterations, result.inner_max = state.inner_iterations, state.inner_max
            if state.unseen.method or state.unseen.inner:
                result.forget_counts(inner_too=self._is_outside)
            result.metrics = self._measure()
            result.notes += (*state.notes, *self._metrics.notes.values())
        result.solution = self._problem.solution(result.x)

    def _measure(self) -> dict[str, float]:
        if not self._result.metrics:
            return {}
        with self._state.clock.outside_timeout():
            return self._metrics.at(self._x)

    def _iterate(self) -> None:
        try:
            is_wanted = self._wants_step(moved=True)
            while is_wanted:
                if self._leader is None:
                    is_wanted = self._take(self._next_step())
                else:
                    is_wanted = self._leader.lead(self._problem, self._state, self._take)
        finally:
            self._state.clock.stop()

    def _take(self, step: Step) -> bool:
        """Record the method's step, and say whether another is wanted."""
        before = self._x
        if not self._advance(step):
            return self._wants_step(moved=False)
        met = self._rule.reason_to_end(self._state.k, self._x, before, self._result.f)
        return self._wants_step(moved=not step.is_answer, met=met)

    def _advance(self, step: Step) -> bool:
        """Whether it has moved."""
        state, before = self._state, self._x
        self._record(step, self._inner_before)
        if state.k >= 4 and state.k.bit_count() == 1 and self._is_running_away():
            raise RunEnded(Status.UNBOUNDED, "")
        return self._x is not before

    def _wants_step(self, moved: bool, met: str | None = None) -> bool:
        """False at a critical point. `met` is the user's own reason to end, if there is one."""
        state = self._state
        while True:
            # The user's rule never sees a null step, so there the judge must end the run.
            lower, at_rest = None, bool(met) or not moved
            is_critical = self._is_critical(not at_rest) or self._x is self._overruled
            if is_critical and not (at_rest or self._rule.leaves_test):
                self._overruled = self._x
            elif is_critical:
                lower = self._way_down() if self._result.escape else None
                if lower is None and not self._may_go_on():
                    return False
            if met and lower is None:
                raise RunEnded(Status.STOPPED, met)
            if state.k >= state.stop.max_outer:
                raise RunEnded(Status.MAX_OUTER, f"not critical after {state.k} outer steps")
            state.check_time()
            self._inner_before = state.inner_iterations
            if lower is None:
                return True
            moved, met = self._advance(self._escape(lower)), None

    def _is_critical(self, moved: bool) -> bool:
        judge, k = self._judge, self._state.k
        if k and moved and not self._is_due(k):
            return False
        critical = judge.is_finished(self._x, k, self._last_move)
        self._note_criticality()
        return critical

    def _is_due(self, k: int) -> bool:
        is_regular = k % _STEPS_A_CHECK == 0
        if not self._rule.leaves_test:  # it only feeds the trace, and disturbs the method's caches
            return is_regular
        # The judge paces itself by the work that is counted.
        return (is_regular and self._state.unseen.method) or self._judge.is_due(k, self._falling)

    def _note_criticality(self) -> None:
        result, judge = self._result, self._judge
        result.criticality, result.relative_criticality = judge.criticality, judge.relative
        if result.outer and result.outer[-1].criticality != result.criticality:
            result.outer[-1] = result.outer[-1]._replace(criticality=result.criticality)

    def _examine(self, counts: Counts, thoroughly: bool = False) -> Array | None:
        self._result.stationarity, lower = self._judge.examine(self._x, counts, thoroughly)
        self._examined = self._x
        return lower

    def _way_down(self) -> Array | None:
        """A lower point, sought at the method's cost."""
        if self._examined is self._x:
            return None
        clock, counts = self._state.clock, self._state.counts
        calls = counts.total
        clock.start()
        lower = self._examine(counts, self.leaves_flat_points)
        if counts.total == calls:  # there was nothing to seek, so that was only scoring
            clock.start()
        if lower is None and not self._has_searched:
            self._has_searched = True
            lower = self._method.lower_valley(self._state, self._x0, self._x)
        clock.stop()
        return lower

    def _may_go_on(self) -> bool:
        """Whether the method aims at more than criticality, and may still get there."""
        if not self._method.aims_beyond_criticality:
            return False
        if self._examined is not self._x:
            self._examine(Counts())
        idle = self._state.k - self._last_fall >= _IDLE_STEPS
        return self._result.stationarity != "d_stationary" and not idle

    def _escape(self, lower: Array) -> Step:
        state = self._state
        state.x0, state.last = frozen(state.arithmetic.array(lower)), None
        self._steps = self._method.start(state)
        self._result.escapes += 1
        return Step(state.x0)

    def _next_step(self) -> Step:
        state = self._state
        state.clock.start()
        step = next(self._steps, None)
        state.clock.stop()
        if step is None:
            raise RunEnded(Status.STOPPED, f"the method ended after {state.k} steps")
        return step

    def _record(self, step: Step, inner_before: int) -> None:
        state, result, length = self._state, self._result, 0.0
        state.multipliers = step.multipliers
        if step.x is self._x or not (move := step.x - self._x).any():
            result.null_steps += 1
        else:
            self._move_to(frozen(step.x), move)
            length = float(norm(move))
        result.outer_iterations = state.k = state.k + 1
        if result.f < self._lowest - 1e-12 * abs(result.f0 - result.f):
            self._last_fall, self._lowest = state.k, result.f
        if self._trace != "none":
            result.outer.append(
                OuterRow(
                    state.k - 1,
                    result.f,
                    result.gap,
                    result.criticality,  # NaN until the judge has measured it
                    length,
                    float(step.zeta),
                    state.inner_iterations - inner_before,
                    state.counts.total,
                    state.clock.seconds,
                    self._x.astype(float).tolist() if self._keeps_x else None,
                    result.violation,
                    self._measure(),
                )
            )

    def _move_to(self, x: Array, move: Array) -> None:
        result = self._result
        f, gap = self._judge.value_and_gap(x)
        if not isfinite(f):
            where = f"x_{self._state.k + 1}" if move.any() else "x0"
            if move.any() and not np.abs(x).max() < _OVERFLOWING:
                raise RunEnded(Status.NO_PROGRESS, f"the iterates overflow at {where}")
            raise ArithmeticError(f"f is {f} at {where}")
        self._x, self._last_move = x, move
        if self._state.k == 1:
            self._stride = norm(move)
        self._falling = result.f - f > _FAIR_PART * (result.f0 - f)
        result.f, result.gap, result.violation = f, gap, self._judge.violation(x)
        result.criticality = result.relative_criticality = nan
        result.stationarity = "unknown"

    def _conclude(self, end: RunEnded | None) -> None:
        """However the run ended, the last point alone decides whether it has converged."""
        result, judge, k = self._result, self._judge, self._state.k
        lenient = end is not None and end.status in _OUT_OF_STEPS and k > 0
        credit = judge.conclude(self._x, k, lenient)
        self._note_criticality()
        if end is None or (credit is not None and end.status != Status.UNBOUNDED):
            result.status, result.reason = Status.CONVERGED, credit or ""
            if not result.reason and result.criticality > result.tol:
                result.reason = f"critical to stop.rtol, though criticality is above {result.tol:g}"
            if self._examined is not self._x:
                self._examine(Counts())
            return
        result.status, result.reason, result.failed_margin = end.status, end.reason, end.margin
        if self._is_unbounded():
            result.status, result.failed_margin = Status.UNBOUNDED, nan
            result.reason = f"f falls without bound along a ray from x_{k}"
        elif end.status == Status.UNBOUNDED:
            if not judge.confirms_unbounded():
                result.status = Status.PRECISION_FLOOR
                result.reason = "a solver took the subproblem for unbounded, which is not confirmed"
                if judge.has_rescaled and self.may_advise_rescaling:
                    result.reason += "; method=recommended evens out the variables' scales"
        elif judge.objection:
            result.reason += f"; x_{k} looks critical, but {judge.objection}"
        elif end.status in _SETTLED and not judge.is_feasible(self._x):
            result.status = Status.INFEASIBLE
            result.reason = f"it settled where a constraint is violated by {result.violation:.3g}"
        elif result.f > result.f0 and not self._problem.dc_constraints:
            result.reason += f"; f has risen from {result.f0:.6g} to {result.f:.6g}"
        if result.status in _OUT_OF_BUDGET and self._method.budget_hint:
            result.reason += f"; {self._method.budget_hint}"

    def _is_running_away(self) -> bool:
        """Steps that have halved since k/2 are not worth probing along."""
        before, self._stride = self._stride, norm(self._last_move)
        return 2 * self._stride > before and self._is_unbounded()

    def _is_unbounded(self) -> bool:
        # The last step may zigzag across a valley that the whole path follows.
        directions = (self._last_move, self._x - self._x0)
        return any(falls_without_bound(self._problem, self._x, ray) for ray in directions)
