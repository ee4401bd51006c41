"""One outer step under the measured test, and the choice of λ for the next."""

from functools import cached_property
from math import inf

from harness.algorithms.candidate import Candidate
from harness.algorithms.inner.interior import Interior
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.tpldca_auto.curvature import measure_curvature
from harness.algorithms.methods.tpldca_auto.measured_test import MeasuredTest, model_decrease
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from problems.arithmetic import Array

# λ stays within this factor of 1/L, where L is g's curvature at x_0. The proof needs only that there
# are bounds, so they are about as wide as float64 can use.
_RANGE = 1e12
_FAINT = 1e6  # a λL that shortens no step by much, and leaves a solve ten of its sixteen digits
_FACTOR = 10  # by which λ changes, so that a few loops make up for a poor start
_SHORT_LOOP, _LONG_LOOP = 20, 200  # a factor apart, so that one change does not call for its undoing
_PATIENCE = 1000  # steps; a loop five times too long is cheaper begun again with a smaller λ
_NEGLIGIBLE = 1e-3  # a proximal term with less than this share of the curvature is no hindrance
_MOST_IDLE = 4  # solves in a row with no descent; a warm start or a smaller λ may yet add digits


class Stepper:
    """Unless `always_proximal`, λ is infinite where the inner solver has no use for it."""

    def __init__(self, run: Run, sigma: float, share: float, always_proximal: bool = True) -> None:
        assert run.solver is not None
        self._run, self._sigma, self._share, self._idle = run, sigma, share, 0
        # A solver that `auto` does not know, such as a user's, may count on a proximal term.
        is_known = type(run.solver).rank is not InnerSolver.rank
        is_needed = (run.solver.needs_strong_convexity or not is_known) and not run.g.modulus
        if is_needed and not isinstance(run.solver, Interior):  # whose cost does not grow with λ
            self._lam = 1 / self._curvature
        else:
            self._lam = _FAINT / self._curvature if is_needed or always_proximal else inf

    @cached_property
    def _curvature(self) -> float:
        return measure_curvature(self._run, self._run.x0)

    def _largest_theta(self) -> float:
        """Above 1.1/λ for every λ in the range."""
        return 2 * _RANGE * self._curvature

    def step_from(self, x: Array) -> Step:
        """A null step, if the loop was given up or found no descent, returns x itself."""
        run = self._run
        if self._idle >= _MOST_IDLE:
            raise RunEnded(Status.PRECISION_FLOOR, "the subproblem's solution is no lower than x_k")
        may_shrink = self._lam < inf and self._lam * self._curvature >= _FACTOR / _RANGE
        patience = min(_PATIENCE, run.stop.max_inner) if may_shrink else run.stop.max_inner
        test = MeasuredTest(self._sigma, self._share, self._largest_theta, patience)
        run.solve(x, run.h_subgradient(x), self._lam, test)
        last = test.last
        # The subproblem's solution passes too, unless it is x itself.
        is_solved = last.iterate.final or last.steps < patience
        if test.passed or (is_solved and last.descent > 0):
            self._idle, delta = 0, model_decrease(last)
            if last.steps >= _LONG_LOOP and may_shrink:
                self._lam /= _FACTOR
            elif last.steps <= _SHORT_LOOP and self._may_grow(last, delta):
                self._lam *= _FACTOR
            return Step(last.z, self._share * delta)
        if may_shrink:
            self._lam /= _FACTOR
        elif not is_solved:
            reason = f"the inner budget ran out after {last.steps} steps, with no iterate accepted"
            raise RunEnded(Status.INNER_CAP, reason)
        self._idle += is_solved
        return Step(x)

    def _may_grow(self, accepted: Candidate, delta: float) -> bool:
        is_hindrance = accepted.step.dot(accepted.step) / self._lam > _NEGLIGIBLE * delta
        return bool(is_hindrance) and self._lam * self._curvature <= _RANGE / _FACTOR
