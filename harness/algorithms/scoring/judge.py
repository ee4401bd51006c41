"""The verdict on an iterate: by one rule for all methods, and off their clock."""

from math import inf, isnan, nan

from harness.algorithms.result import Counts, RunEnded
from harness.algorithms.run import Run
from harness.algorithms.scoring import certifier
from harness.algorithms.scoring.ladder import Ladder
from harness.algorithms.scoring.stationarity import Examination, WayDown
from harness.algorithms.scoring.units import ABSOLUTE, Evidence, Units, Yardstick
from harness.algorithms.stop import USUAL_RTOL, Tolerances
from problems.arithmetic import Array, frozen
from problems.convex import sizes
from problems.convex.base import lend_products
from problems.errors import InputError
from problems.problem import Problem

_NEAR_ROUNDING = 100  # times the noise: a criticality that rounding may be what holds up
_PATIENCE = 10  # steps for such a criticality to get any lower
_STEPS_A_CHECK = 32  # a long run is checked once in every k/32 steps
_CALLS_A_CHECK = 24  # of the method's, after which a check costs little in comparison
_FAR = 100  # times rtol: a measure that fresher units would not bring down to it
_ROUGH = 1e-2  # a relative criticality above which nothing is said about stationarity


class Judge:
    """Works on its own copies of g and h, so it neither warms nor counts against a method.

    `criticality` is a c with dist(∂h(x), ∂_c g(x)) <= c, which is 0 only at a critical point.
    `relative` is the same in the problem's own units. Both describe the last point checked.
    """

    def __init__(self, problem: Problem, goal: Tolerances, run: Run, traced: bool) -> None:
        arithmetic = run.arithmetic
        self._problem, self._goal, self._run, self._traced = problem, goal, run, traced
        self._g, self._h = problem.g.fresh(arithmetic), problem.h.fresh(arithmetic)
        self._floats = (self._g, self._h)
        if not arithmetic.is_float:
            self._floats = (problem.g.fresh(), problem.h.fresh())
        eps = arithmetic.eps or arithmetic.resolution
        self._ladder, self._certifier = Ladder(self._g, self._h, arithmetic), None
        if arithmetic.is_float and certifier.suits(self._g, run.x0):
            self._certifier = certifier.Certifier(self._g, self._h, run)
        start, projected = self._float(run.x0), self._certifier is None
        self._yardstick = Yardstick(*self._floats, start, eps, projected)
        self._source = self._certifier or self._ladder
        self.criticality = self.relative = nan
        self._x, self._checked, self._evidence = run.x0, 0, Evidence(inf, inf)
        self._work = 0  # the method's, at the last check
        self._units, self._measured = Units(0.0, 0.0), -1  # the units, and the step of their x
        self._noise, self._noise_due = 0.0, 4
        self._record, self._held_since = inf, inf

    def _float(self, x: Array) -> Array:
        return x if x.dtype == float else frozen(x.astype(float))

    def value_and_gap(self, x: Array) -> tuple[float, float]:
        problem, f_star = self._problem, self._problem.f_star
        if problem.n >= sizes.LARGE:
            self._borrow(x)
        if type(problem).value is Problem.value or x.dtype != float:
            f = self._g.value(x) - self._h.value(x)
        else:  # it has a formula in which less cancels
            f = problem.value(x)
        return float(f), nan if f_star is None else float(f - self._run.arithmetic.number(f_star))

    def _borrow(self, x: Array) -> None:
        """Take the products that the problem's own terms have computed at x for the method."""
        run = self._run
        for ours, theirs in zip(
            self._g.terms + self._h.terms, run.g.terms + run.h.terms, strict=True
        ):
            lend_products(theirs, ours, x)

    def violation(self, x: Array) -> float:
        return 0.0  # or f would be infinite

    def is_feasible(self, x: Array) -> bool:
        return True

    def is_due(self, k: int, falling: bool) -> bool:
        """Whether x_k is worth a check, which on a large problem may cost as much as a short step.

        `falling` says that f has just made a fair part of its whole fall.
        """
        work = certifier.work_of(self._run) - self._work
        if self._certifier is not None:
            return not self._certifier.is_large or work >= _CALLS_A_CHECK
        if self._problem.n < sizes.LARGE:
            return self._goal.binding_tol or k - self._checked >= k // _STEPS_A_CHECK
        return work >= _CALLS_A_CHECK or (not falling and k - self._checked >= k // _STEPS_A_CHECK)

    def is_finished(self, x: Array, k: int, move: Array) -> bool:
        """Whether the run may end at x_k."""
        goal = self._goal
        seen = x is self._x and self._certifier is None and not isnan(self.criticality)
        seen = seen and (self.criticality < inf or not self._traced)  # a trace wants the value
        if seen and (k < self._noise_due or not goal.tol_is_aim):
            return self._has_settled(k)
        self._turn_to(x, k)
        if goal.tol is None:
            return bool(goal.rtol) and self._relative(x, k, final=False) <= (goal.rtol or 0)
        if goal.tol_is_aim and k >= self._noise_due:
            self._noise, self._noise_due = max(self._yardstick.noise(self._float(x))), 2 * k
        bar = max(goal.tol, _NEAR_ROUNDING * self._noise)
        if (
            not (self._traced and k)
            and self._certifier is None
            and self._ladder.surely_exceeds(x, move, bar)
        ):
            return False
        self._absolute(x)
        if not bar or self.criticality > bar or goal.rtol == 0:
            self._held_since = inf
            return False
        if goal.rtol is not None and self._relative(x, k, final=True) > goal.rtol:
            self._held_since = inf
            return False
        if self.criticality <= goal.tol:
            return True
        self._noise = max(self._yardstick.noise(self._float(x)))
        if self.criticality < self._record or self._held_since == inf:
            self._record, self._held_since = self.criticality, k
        return self._has_settled(k)

    def _turn_to(self, x: Array, k: int) -> None:
        self._x, self._checked, self._work = x, k, certifier.work_of(self._run)
        self.criticality, self.relative, self._evidence = inf, nan, Evidence(inf, inf)

    def _has_settled(self, k: int) -> bool:
        return k - self._held_since >= _PATIENCE

    def _no_subgradient(self) -> InputError:
        return InputError(
            f"a subgradient is not finite at x_{self._checked}; if that is the edge of h's domain, "
            "method=recommended keeps away from it"
        )

    def _absolute(self, x: Array) -> None:
        self._evidence = self._source.evidence(x, ABSOLUTE, self._goal.tol or 1.0)
        self.criticality = ABSOLUTE.measure(self._evidence)
        if not self.criticality < inf:
            raise self._no_subgradient()

    def _relative(self, x: Array, k: int, final: bool) -> float:
        """Units cost a few products, so old ones serve while x is far from critical."""
        rtol, point = self._goal.rtol or USUAL_RTOL, self._float(x)
        if not final and 0 < 4 * k <= 5 * self._measured:
            self._improve(x, rtol)
            if self.relative > _FAR * rtol:
                return self.relative
        self._units, self._measured = self._yardstick.at(point), k
        self.relative = self._units.measure(self._evidence)
        if self._goal.rtol is None and self.relative <= _ROUGH:  # no verdict hangs on it
            return self.relative
        if self.relative > rtol:  # only now is rounding worth its products
            self._units = Units(*self._units[:2], *self._yardstick.noise(point))
            self._improve(x, rtol)
        if k and self.relative > rtol and self._yardstick.widen(point, self._units):
            self._units = Units(*self._yardstick.at(point)[:2], *self._units[2:])
            self._improve(x, rtol)
        if final and self.relative > rtol and self._may_be_near_a_boundary():
            # The strict set takes in a constraint by a slack that has units. A projection has none.
            found = certifier.Certifier(self._g, self._h, self._run).evidence(x, self._units, rtol)
            self._evidence = min(self._evidence, found, key=self._units.measure)
            self.relative = self._units.measure(self._evidence)
        return self.relative

    def _may_be_near_a_boundary(self) -> bool:
        g, by_ladder = self._g, self._certifier is None and self._run.arithmetic.is_float
        return by_ladder and bool(g.constraints) and len(g.duals) == len(g.kinked)

    def _improve(self, x: Array, rtol: float) -> None:
        if self._units.measure(self._evidence) > rtol:
            found = self._source.evidence(x, self._units, rtol)
            if not found.distance < inf:
                raise self._no_subgradient()
            self._evidence = min(found, self._evidence, key=self._units.measure)
            self.criticality = min(self.criticality, ABSOLUTE.measure(found))
        self.relative = self._units.measure(self._evidence)

    def conclude(self, x: Array, k: int, lenient: bool) -> str | None:
        """Measure the last point in full. Why it counts as converged, or None if it does not.

        With `lenient`, any ε-subgradient of h will do: a method may have its own rule at kinks.
        """
        goal = self._goal
        if x is not self._x:
            self._turn_to(x, k)
        try:
            if not self.criticality < inf and goal.tol is not None:
                self._absolute(x)
            if isnan(self.relative) or self._measured != self._checked:
                self._relative(x, self._checked, final=True)
        except RunEnded:  # the time is up, so what has been found must do
            self.relative = self._units.measure(self._evidence)
        if goal.is_met(self.criticality, self.relative):
            return ""
        if not (lenient and self._h.kinked and self._certifier is None and (goal.tol or goal.rtol)):
            return None
        units = self._units
        limits = [goal.tol] if goal.binding_tol else []
        limits += [] if goal.rtol is None else [units.value_noise + goal.rtol * units.value]
        found = self._ladder.two_sided(x, min(filter(None, limits), default=0.0))
        measures = ABSOLUTE.measure(found), units.measure(found) * (1 - 1e-12)
        if not goal.is_met(*measures):
            return None
        self._evidence, (self.criticality, self.relative) = found, measures
        return "critical for another subgradient of h than the harness's own"

    def examine(self, x: Array, counts: Counts) -> WayDown:
        """Whether a way leads down from the critical point last checked."""
        point = self._float(x)
        if isnan(self.relative):
            self._relative(x, self._checked, final=True)
        if not self.relative <= max(_ROUGH, self._goal.rtol or 0):
            return WayDown("unknown")
        if not self._h.kinked:
            return WayDown("d_stationary")
        examination = Examination(*self._floats, point, self._evidence, self._units, counts)
        return examination.way_down(projects=self._certifier is None)
