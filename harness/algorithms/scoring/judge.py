"""The verdict on an iterate: by one rule for all methods and problems, and off the method's clock.

A point has converged if there is evidence that it is critical, with each variable in its own scale,
and if no search by values refutes that.
"""

from contextlib import suppress
from math import inf, isnan, nan

from harness.algorithms.result import Counts, RunEnded
from harness.algorithms.run import Run
from harness.algorithms.scoring.certifier import work_of
from harness.algorithms.scoring.meter import ROUGH, Meter, as_floats
from harness.algorithms.scoring.refutation import objection
from harness.algorithms.scoring.stationarity import Examination, WayDown
from harness.algorithms.scoring.unbounded import confirms_unbounded
from harness.algorithms.scoring.way_out import under_constraints, where_nothing_has_a_slope
from harness.algorithms.stop import USUAL_RTOL, Tolerances
from problems.arithmetic import Array
from problems.convex import sizes
from problems.convex.base import lend_constants, lend_products
from problems.convex.rescaling import can_rescale
from problems.convex.scales import UNLIKE, spread, variable_scales
from problems.problem import Problem

_NEAR_ROUNDING = 100  # times the noise: a criticality that rounding may be what holds up
_PATIENCE = 10  # steps for such a criticality to get any lower
_STEPS_A_CHECK = 32  # a long run is checked once in every k/32 steps
_CALLS_A_CHECK = 24  # of the method's, after which a check costs little in comparison
_LEAST_GAIN = 0.03  # of the tolerance: after a step that gains more, a conic solve would be wasted
_BARELY_INFEASIBLE = 100  # times rtol: such a run ended for lack of digits, not of feasible points


class Judge:
    """`criticality` and `relative` describe the last point checked: see docs/verdicts.md."""

    def __init__(self, problem: Problem, goal: Tolerances, run: Run, traced: bool) -> None:
        self._problem, self._goal, self._run, self._traced = problem, goal, run, traced
        self._rtol = goal.rtol or USUAL_RTOL
        # `tol` refers to the user's variables, and `rtol` to each variable in its own scale.
        self._plain = self._own = Meter(problem, run)
        # The judge reuses what the method has paid for. Nothing passes the other way.
        paid = run.g.terms + run.h.terms
        self._twins = list(zip(paid, self._plain.g.terms + self._plain.h.terms, strict=True))
        if problem.has_own_formula and run.arithmetic.is_float:
            self._twins += zip(paid, problem.g.terms + problem.h.terms, strict=True)
        self._scales: tuple[Array, Array] | None = None  # and the point at which they were taken
        self._x, self._checked, self._work = run.x0, 0, 0  # the method's work, at the last check
        self._is_measured = False
        self._f0, self._f, self._last_change = nan, inf, inf
        self._objection: str | None = None  # to x; "" if none was found, None if none was sought
        self._noise, self._noise_due = 0.0, 4
        self._record, self._held_since = inf, inf

    @property
    def criticality(self) -> float:
        return min(self._plain.criticality, self._own.criticality)

    @property
    def relative(self) -> float:
        return self._own.relative

    @property
    def has_rescaled(self) -> bool:
        return self._own.is_rescaled

    @property
    def objection(self) -> str:
        """What refutes the last point, though there is evidence for it."""
        return self._objection or ""

    def value_and_gap(self, x: Array) -> tuple[float, float]:
        problem, f_star, g, h = self._problem, self._problem.f_star, self._plain.g, self._plain.h
        has_own_formula = problem.has_own_formula and x.dtype == float
        for theirs, ours in self._twins:
            lend_products(theirs, ours, x)
        f = problem.value(x) if has_own_formula else g.value(x) - h.value(x)
        self._f0 = float(f) if isnan(self._f0) else self._f0
        self._f, self._last_change = float(f), abs(float(f) - self._f)
        return float(f), nan if f_star is None else float(f - self._run.arithmetic.number(f_star))

    def violation(self, x: Array) -> float:
        return self._problem.violation(x) if self._plain.model else 0.0  # or f would be infinite

    def is_feasible(self, x: Array) -> bool:
        """Of the point that `conclude` has measured."""
        return self._own.infeasibility <= _BARELY_INFEASIBLE * self._rtol

    def is_due(self, k: int, falling: bool) -> bool:
        """Whether x_k is worth a check, which on a large problem may cost as much as a short step.

        `falling` says that f has just made a fair part of its whole fall.
        """
        work, steps = work_of(self._run) - self._work, k - self._checked
        if self._own.model is not None:
            return self._has_stopped_gaining(k)
        if self._own.certifier is not None:
            return not self._own.certifier.is_large or work >= _CALLS_A_CHECK
        if self._problem.n < sizes.LARGE:
            return self._goal.binding_tol or steps >= k // _STEPS_A_CHECK
        return work >= _CALLS_A_CHECK or (not falling and steps >= k // _STEPS_A_CHECK)

    def _has_stopped_gaining(self, k: int) -> bool:
        if self._own.units_step < 0:
            self._rescale(k)
            self._own.units, self._own.units_step = self._own.yardstick.at(self._own.point), 0
        tol = self._goal.tol if self._goal.binding_tol else 0.0
        least = _LEAST_GAIN * (self._goal.rtol or 0.0) * self._own.units.value
        return self._last_change <= max(3 * (tol or 0.0), least)

    def is_finished(self, x: Array, k: int, move: Array) -> bool:
        """Whether the run may end at x_k."""
        goal = self._goal
        if self._own.model is not None and not k:  # a first step costs no more than judging x_0
            return False
        if self._has_nothing_to_add(x, k):
            return self._has_settled(k) and self._withstands_doubt(k)
        self._turn_to(x, k)
        if self._own.model is not None:  # a conic solver has too few digits to aim for `tol`
            return self._meets_goal(final=True) and self._withstands_doubt(k)
        if goal.tol is None:
            return self._meets_goal(final=False) and self._withstands_doubt(k)
        if not (self._is_near_tol(x, k, move) and self._meets_rtol(final=True)):
            self._held_since = inf
            return False
        if self.criticality > goal.tol:
            # Rounding may be what holds it up, so wait to see whether it gets any lower.
            self._noise = max(self._plain.yardstick.noise(as_floats(x)))
            if self.criticality < self._record or self._held_since == inf:
                self._record, self._held_since = self.criticality, k
            if not self._has_settled(k):
                return False
        return self._withstands_doubt(k)

    def _has_nothing_to_add(self, x: Array, k: int) -> bool:
        """After a null step, unless the certifier, the trace or the estimate of noise has work."""
        if x is not self._x or not self._is_measured or self._own.certifier is not None:
            return False
        trace_wants_a_value = self._traced and self.criticality == inf
        noise_is_due = self._goal.tol_is_aim and k >= self._noise_due
        return self._own.model is not None or not (trace_wants_a_value or noise_is_due)

    def _has_settled(self, k: int) -> bool:
        return k - self._held_since >= _PATIENCE

    def _turn_to(self, x: Array, k: int) -> None:
        if x is not self._x:
            self._objection = None
        if not self._checked:  # a method finds its constants by its first step
            for theirs, ours in zip(self._run.g.terms, self._plain.g.terms, strict=True):
                if ours.as_loss:
                    lend_constants(theirs, ours)
        self._x, self._checked, self._work, self._is_measured = x, k, work_of(self._run), True
        for meter in {self._plain, self._own}:
            meter.turn_to(x, k)

    def _is_near_tol(self, x: Array, k: int, move: Array) -> bool:
        """Whether criticality is within `tol`, or within what rounding may explain."""
        plain, tol = self._plain, self._goal.tol or 0.0
        if self._goal.tol_is_aim and k >= self._noise_due:
            self._noise, self._noise_due = max(plain.yardstick.noise(as_floats(x))), 2 * k
        bar = max(tol, _NEAR_ROUNDING * self._noise)
        needs_value = (self._traced and k) or plain.certifier is not None
        if not needs_value and plain.search.surely_exceeds(x, move, bar):
            return False
        plain.measure_absolute(tol or 1.0)
        return 0 < bar >= self.criticality

    def _meets_rtol(self, final: bool) -> bool:
        rtol = self._goal.rtol
        if rtol:
            self._own.measure_relative(rtol, final)
        return rtol is None or 0 < rtol >= self.relative

    def _meets_goal(self, final: bool) -> bool:
        if self._goal.binding_tol:
            self._own.measure_absolute(self._goal.tol or 1.0)
        return self._meets_rtol(final) and self._goal.is_met(self.criticality, self.relative)

    def _lengths(self) -> Array:
        """Each variable's scale at x."""
        if self._scales is None or self._scales[1] is not self._x:
            problem, x = self._problem, as_floats(self._x)
            found = variable_scales(*self._plain.floats, problem.dc_constraints, x, problem.x0)
            self._scales = found, self._x
        return self._scales[0]

    def _rescale(self, k: int) -> bool:
        """Change variables if those in use are not in their own scales at x. True if it did."""
        if not (self._run.arithmetic.is_float and can_rescale(self._problem.g)):
            return False
        if spread(self._lengths() / self._own.scales) <= UNLIKE:
            return False
        self._own = Meter(self._problem, self._run, self._lengths())
        self._own.turn_to(self._x, k)
        return True

    def _withstands_doubt(self, k: int) -> bool:
        """Whether x, which meets the goal, still does in its own scales, and is not refuted."""
        if self._goal.rtol and self._rescale(k) and not self._meets_rtol(final=True):
            self._held_since = inf
            return False
        return not self._is_refuted()

    def _is_refuted(self) -> bool:
        if self._objection is None:
            lengths, fall = self._lengths() / self._own.scales, abs(self._f0 - self._f)
            self._objection = objection(self._problem, self._own, lengths, fall, self._goal.rtol)
        return bool(self._objection)

    def conclude(self, x: Array, k: int, lenient: bool) -> str | None:
        """Measure the last point in full. Why it counts as converged, or None if it does not.

        With `lenient`, any ε-subgradient of h will do: a method may have its own rule at kinks.
        """
        goal, reason = self._goal, ""
        if x is not self._x or not self._is_measured:
            self._turn_to(x, k)
        with suppress(RunEnded):  # the time is up, so what has been found must do
            self._rescale(k)
            own, has_model = self._own, self._own.model is not None
            if self.criticality == inf and (goal.binding_tol or (goal.tol and not has_model)):
                (own if has_model else self._plain).measure_absolute(goal.tol or 1.0)
            if isnan(own.relative) or own.units_step != self._checked:
                own.measure_relative(self._rtol, final=True, decides=goal.rtol is not None)
            if lenient and not goal.is_met(self.criticality, self.relative):
                self._allow_any_subgradient()
                reason = "critical for another subgradient of h than the harness's own"
        is_met = goal.is_met(self.criticality, self.relative)
        return reason if is_met and not self._is_refuted() else None

    def _allow_any_subgradient(self) -> None:
        own, goal = self._own, self._goal
        if not (own.h.kinked and (goal.tol or goal.rtol)) or own.certifier or own.model:
            return
        limits = [goal.tol] if goal.binding_tol else []
        limits += [] if goal.rtol is None else [own.units.value_noise + goal.rtol * own.units.value]
        *measures, found = own.for_any_subgradient_of_h(min(filter(None, limits), default=0.0))
        if goal.is_met(*measures):
            own.evidence, (own.criticality, own.relative) = found, measures

    def confirms_unbounded(self) -> bool:
        """At the point that `conclude` has measured."""
        return confirms_unbounded(self._own, _BARELY_INFEASIBLE * self._rtol)

    def examine(self, x: Array, counts: Counts, thoroughly: bool = False) -> WayDown:
        """Whether a way leads down from the critical point last checked.

        `thoroughly` also leaves a point at which there is no slope to follow.
        """
        own = self._own
        if isnan(own.relative):
            own.measure_relative(self._rtol, final=True, decides=self._goal.rtol is not None)
        if not own.relative <= max(ROUGH, self._rtol):
            return WayDown("unknown")
        point = as_floats(own.point)
        if own.model is not None:
            found = under_constraints(own, own.model, self._rtol, counts)
        elif own.h.kinked:
            examination = Examination(
                *own.floats, point, own.problem.x0, own.evidence, own.units, counts
            )
            found = examination.way_down(projects=own.certifier is None)
        else:
            found = WayDown("d_stationary")
        if thoroughly and found.lower is None:
            lower = where_nothing_has_a_slope(own, self._lengths() / own.scales, self._rtol, counts)
            found = found._replace(lower=lower)
        return found if found.lower is None else found._replace(lower=found.lower * own.scales)
