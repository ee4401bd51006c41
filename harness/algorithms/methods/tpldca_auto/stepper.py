"""One outer step under the measured test, and the choice of λ and c for the next."""

from functools import cached_property
from math import inf

from harness.algorithms.candidate import Candidate
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.tpldca_auto.curvature import measure_curvature
from harness.algorithms.methods.tpldca_auto.measured_test import MeasuredTest, model_decrease
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from problems.arithmetic import Array

# λ stays within this factor of 1/L, where L is g's curvature at x_0, and κ within it of the first
# step's. The proof needs only that there are bounds, so they are about as wide as float64 can use.
_RANGE = 1e12
_FAINT = 1e6  # a λL that shortens no step by much, and leaves a solve ten of its sixteen digits
_FACTOR = 10  # by which λ changes, so that a few loops make up for a poor start
_SHORT_LOOP, _LONG_LOOP = 20, 200  # that factor apart, so that no change calls for its undoing
_PATIENCE = 1000  # steps; a loop five times too long is better begun again with a smaller λ
_NEGLIGIBLE = 1e-3  # a proximal term with less than this share of the curvature is no hindrance
_MOST_IDLE = 4  # solves in a row with no descent; a warm start or a smaller λ may yet add digits
_STRICTEST = 1 / 300  # of `share`: at its default, such a step gains 99% of what an exact one would
_CREEPING = 0.7  # of the last Δ; at this rate a digit of f takes more than six steps


class Stepper:
    """Unless it `keeps_proximal_term`, λ is infinite where the inner solver has no use for it.

    The test tightens once a long loop's Δ exceeds `creeping_if_long` times the last.
    """

    def __init__(
        self,
        run: Run,
        sigma: float,
        share: float,
        keeps_proximal_term: bool = True,
        creeping_if_long: float = inf,
    ) -> None:
        assert run.solver is not None
        self._run, self._sigma = run, sigma
        self._share = self._largest_share = share
        self._creeping_if_long = creeping_if_long
        self._idle, self._last_delta, self._largest_curvature = 0, inf, inf
        # A solver that `auto` does not know, such as a user's, may count on a proximal term.
        is_known = type(run.solver).rank is not InnerSolver.rank
        self._lam_helps = run.solver.needs_strong_convexity or not is_known
        is_needed = self._lam_helps and not run.g.modulus
        if is_needed and not run.solver.has_fixed_cost:
            self._lam = 1 / self._curvature
        else:
            self._lam = _FAINT / self._curvature if is_needed or keeps_proximal_term else inf

    @cached_property
    def _curvature(self) -> float:
        return measure_curvature(self._run, self._run.x0)

    def step_from(self, x: Array) -> Step:
        """A null step, if the loop was given up or found no descent, returns x itself."""
        run = self._run
        if self._idle >= _MOST_IDLE and self._lam < inf and not self._may_shrink:
            raise RunEnded(
                Status.INNER_CAP, "the inner solver finds no descent, even at the least λ"
            )
        if self._idle >= _MOST_IDLE:
            raise RunEnded(Status.PRECISION_FLOOR, "the subproblem's solution is no lower than x_k")
        # The first step picks the valley, so it is all but exact.
        share = self._share if run.k else _STRICTEST * self._share
        patience = min(_PATIENCE, run.stop.max_inner) if self._may_shrink else run.stop.max_inner
        test = MeasuredTest(self._sigma, share, self._largest_curvature, patience)
        z = run.solve(x, run.h_subgradient(x), self._lam, test).x
        last = test.last
        if last.iterate.final and self._lam == inf and (z != x).any():
            self._idle = 0
            return Step(z)  # DCA's own step, which leaves nothing to adapt
        # The subproblem's solution passes too, unless it is x itself.
        has_ended = last.iterate.final or last.steps < patience
        if test.passed or (has_ended and last.descent > 0):
            self._idle, delta = 0, model_decrease(last)
            if self._largest_curvature == inf:
                self._largest_curvature = _RANGE * 2 * delta / last.step.dot(last.step)
            self._adapt_lam(last, delta)
            self._adapt_share(last, delta)
            return Step(z, share * delta)
        if self._may_shrink:
            self._lam /= _FACTOR
        elif not has_ended:
            reason = f"the inner budget ran out after {last.steps} steps, with no iterate accepted"
            raise RunEnded(Status.INNER_CAP, reason)
        self._idle += has_ended
        return Step(x)

    @property
    def _may_shrink(self) -> bool:
        return self._lam < inf and self._lam * self._curvature >= _FACTOR / _RANGE

    def _adapt_lam(self, accepted: Candidate, delta: float) -> None:
        """A smaller λ makes steps shorter, which pays only if the solver's rate rests on λ."""
        is_hindrance = accepted.step.dot(accepted.step) / self._lam > _NEGLIGIBLE * delta
        if accepted.steps >= _LONG_LOOP and self._lam_helps and self._may_shrink:
            self._lam /= _FACTOR
        elif accepted.steps <= _SHORT_LOOP and is_hindrance:
            self._lam = min(_FACTOR * self._lam, _RANGE / self._curvature)

    def _adapt_share(self, accepted: Candidate, delta: float) -> None:
        """Short loops that each gain as much as the last waste the solver's momentum."""
        is_long = accepted.steps >= _SHORT_LOOP
        if delta > (self._creeping_if_long if is_long else _CREEPING) * self._last_delta:
            # A quarter halves the distance that is allowed.
            self._share = max(self._share / 4, _STRICTEST * self._largest_share)
        elif is_long:
            self._share = min(2 * self._share, self._largest_share)
        self._last_delta = delta
