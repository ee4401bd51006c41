"""The penalty convex-concave procedure (Lipp and Boyd 2016, Algorithm 3.1).

For min g - h subject to g_i <= h_i, each step replaces h and the h_i by their tangents at x_k, and
charges the penalty parameter τ for each unit of violation: see `ConvexModel`. Then τ grows.

The step and the defaults of `tau`, `mu` and `tau_max` were checked against the `dccp` package, not
against the paper. The other keys, the safeguards and their constants are ours.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

import numpy as np

from harness.algorithms.convex_model import (
    ConvexModel,
    ModelScales,
    Solved,
    Tangents,
    lacks_conic_form,
)
from harness.algorithms.methods.method import Method
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array, frozen
from problems.convex.feasible.cones import ACCURATE
from problems.convex.feasible.maps import row_lengths
from problems.convex.scales import irregular_signs
from problems.problem import Problem

_PATIENCE = 5  # steps that gain no more than the conic solver's error
_GRADIENT_PATIENCE = 50  # a term that enters by its gradient is judged by it, to more digits
_CLEAR_GAIN = 1e3 * ACCURATE  # of f's scale: too much to be the conic solver's error
_RUNAWAY = 100  # lengths by which a step may leave a constraint; more means that τ is too low
_FLAT = 1e-5  # of a row's usual slope: about the error of a conic solver's z
_BINDING = 0.9  # of its penalty: a multiplier this near its bound is taken to be at it
_JUMP = 10  # τ's growth when a step is thrown away, so that few are
_RETRY = 1e4  # times the first τ, after that one has led to an infeasible point
_CALM, _HURRY = 0.1, 3  # a step that changes the violation by less than this share counts thrice
_LOOSEST = 1e-4  # accuracy of an inexact solve, which still leaves z a few digits
_ASIDE = 0.1  # of a length: far enough from a flat spot for a tangent to have a usable slope
_MOST_DAMPINGS = 100  # 0.8^100 is 2e-10, so by then z is x to the solver's accuracy


@dataclass(frozen=True, kw_only=True)
class Ccp(Method):
    """`hold` makes the penalty exact without overshooting it: a higher τ would only shorten the
    steps along an equality until they stop short of a solution. `hold=False` is the published rule.

    With `accelerate`, τ grows faster while the violation hardly answers to it, and once τ rests the
    tangents are taken at extrapolated points, with a restart whenever the penalised f goes up. A
    run that settles at an infeasible point then tries once more, from a higher τ.
    """

    name = "ccp"
    any_arithmetic = False
    takes_dc_constraints = True
    rescales = True
    tau: float = 0.005  # the first τ
    mu: float = 1.2  # τ's growth factor
    tau_max: float = 1e8  # the largest τ
    hold: bool = True  # τ grows only while a multiplier is at the bound that τ sets
    relative: bool = False  # τ is in units of f's slope over each constraint's, at the start
    inexact: float = 0.0  # take a solve whose duality gap is at most this share of its decrease
    accelerate: bool = False  # faster growth of τ, extrapolation and a second try

    def __post_init__(self) -> None:
        self.demand(0 < self.tau <= self.tau_max, "0 < tau <= tau_max", "tau", "tau_max")
        self.demand(self.mu >= 1, "mu >= 1", "mu")
        self.demand(self.inexact >= 0, "inexact >= 0", "inexact")

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        return lacks_conic_form(problem.g, problem.dc_constraints)

    def load(self) -> None:
        import_module("cvxpy")

    def steps(self, run: Run) -> Iterator[Step]:
        return _Procedure(self, run).steps()


class _Point(NamedTuple):
    x: Array
    f: float
    violation: float  # weighted, so that the penalised f is f + τ·violation


class _Procedure:
    """The state of a run: τ, the problem's scales, and what the last solves have shown."""

    def __init__(self, settings: Ccp, run: Run) -> None:
        self._settings, self._run = settings, run
        self._model = model = ConvexModel(run.g, run.h, run.dc_constraints, run.x0)
        self._tau, self._last_decrease = settings.tau, np.inf
        self._curvature = model.linearised.lipschitz or 0.0
        self._may_be_inexact = bool(settings.inexact)
        self._tangents_at_x0 = self._tangents(run.x0)
        if not self._tangents_at_x0.are_finite:
            raise ArithmeticError("h or a constraint has no subgradient at x0")
        self._scales = model.scales(self._tangents_at_x0)
        self._row_scales = model.row_scales(run.x0, self._scales.length)
        self._weights = np.ones(model.size)  # each row's penalty is τ times its weight
        if settings.relative:
            self._weights = (self._scales.objective or 1.0) / self._row_scales
        self._largest_slacks = _RUNAWAY * self._row_scales + model.excesses(run.x0)

    def steps(self) -> Iterator[Step]:
        stuck = yield from self._descend()
        if stuck and self._settings.accelerate:
            self._tau = min(_RETRY * self._settings.tau, self._settings.tau_max)
            stuck = yield from self._descend()
        if stuck:
            raise RunEnded(Status.PRECISION_FLOOR, f"ccp has settled, with τ = {self._tau:.3g}")
        raise RunEnded(Status.PRECISION_FLOOR, "ccp's steps gain no more than the solver's error")

    def _descend(self) -> Generator[Step, None, bool]:
        """From the start until it settles. Returns whether τ is then still too low."""
        run, settings = self._run, self._settings
        patience = _GRADIENT_PATIENCE if self._model.linearised.terms else _PATIENCE
        tangents, point = self._starting_tangents(), self._evaluated(run.x0)
        best = _Point(run.x0, np.inf, 0.0)
        k = idle = streak = 0  # steps: in all; in a row with no progress; in a row of descent
        while idle < patience:
            found, f_scale = self._bounded_solve(point, tangents)
            z, tangents_at_z = self._inside(point.x, found.z)
            if self._tau_can_grow and self._is_dead_end(tangents, tangents_at_z):
                self._grow_tau(_JUMP)
                continue
            previous, point, tangents = point, self._evaluated(z), tangents_at_z
            yield Step(z, multipliers=found.multipliers)

            k += 1
            if k.bit_count() == 1:  # at steps 1, 2, 4, ..., as measuring is dear
                self._rescale(tangents)

            tau_binds = self._tau_binds(found.multipliers)
            tau_grows = self._tau_can_grow and settings.mu > 1 and (tau_binds or not settings.hold)
            gain = self._penalised_decrease(previous, point) / f_scale
            is_best = self._penalised_decrease(best, point) > ACCURATE * f_scale / 10
            if is_best:
                best = point
            progresses = is_best or gain > _CLEAR_GAIN or (tau_grows and tau_binds)
            idle = 0 if progresses else idle + 1

            streak = streak + 1 if gain > ACCURATE and not tau_grows else 0
            if settings.accelerate and streak > 1:
                # Nesterov's momentum. Any tangent lies below h, so one from ahead is as safe.
                ahead = self._tangents(z + (z - previous.x) * (streak - 1) / (streak + 1))
                if ahead.are_finite:
                    tangents = ahead
            if tau_grows:
                self._grow_tau(self._tau_growth(previous, point))
        return tau_binds

    def _starting_tangents(self) -> Tangents:
        """At the start as given: projecting it may put entries where a steep tangent holds them."""
        run = self._run
        if (run.given_start != run.x0).any() and np.isfinite(run.h.value(run.given_start)):
            tangents = self._tangents(run.given_start)
            if tangents.are_finite:
                return self._with_slopes(tangents)
        return self._with_slopes(self._tangents_at_x0)

    def _with_slopes(self, tangents: Tangents) -> Tangents:
        """From just beside the start, if a broken constraint has no slope there to lead back."""
        flat = row_lengths(tangents.slopes) == 0
        if self._settings.accelerate and self._model.excesses(tangents.point)[flat].any():
            aside = _ASIDE * self._scales.length * irregular_signs(len(tangents.point))
            if (beside := self._tangents(tangents.point + aside)).are_finite:
                return beside
        return tangents

    def _rescale(self, tangents: Tangents) -> None:
        scales = self._model.scales(tangents)
        self._row_scales = self._row_scales * scales.length / self._scales.length
        self._scales = scales

    def _penalised_decrease(self, old: _Point, new: _Point) -> float:
        return old.f - new.f + self._tau * (old.violation - new.violation)

    def _tau_binds(self, multipliers: Array) -> bool:
        """Whether a multiplier is at its penalty, so that a higher τ would change the step."""
        return bool((self._model.net(multipliers) > _BINDING * self._tau * self._weights).any())

    @property
    def _tau_can_grow(self) -> bool:
        return self._model.size > 0 and self._tau < self._settings.tau_max

    def _tau_growth(self, old: _Point, new: _Point) -> float:
        calm = abs(new.violation - old.violation) < _CALM * new.violation
        return self._settings.mu ** (_HURRY if self._settings.accelerate and calm else 1)

    def _grow_tau(self, factor: float) -> None:
        self._tau = min(factor * self._tau, self._settings.tau_max)

    def _is_dead_end(self, old: Tangents, new: Tangents) -> bool:
        """Whether a broken constraint has just lost the slope that would lead back to it."""
        flat = _FLAT * self._row_scales / self._scales.length
        lost = (row_lengths(new.slopes) < flat) & (row_lengths(old.slopes) >= flat)
        return bool(lost.any() and self._model.excesses(new.point)[lost].any())

    def _evaluated(self, x: Array) -> _Point:
        run = self._run
        run.counts.g_values += 1
        run.counts.h_values += 1
        violation = float(self._weights @ self._model.excesses(x))
        return _Point(x, run.g.value(x) - run.h.value(x), violation)

    def _bounded_solve(self, point: _Point, tangents: Tangents) -> tuple[Solved, float]:
        """With the scale of its objective. A τ so low that z runs away is raised at once."""
        while True:
            penalties = self._tau * self._weights
            f_scale = max(self._scales.objective, self._tau * point.violation)
            if not f_scale:  # f is flat and x feasible, so only the penalties have a size
                f_scale = (penalties * self._row_scales).max(initial=0) or 1.0
            scales = ModelScales(self._scales.length, f_scale)
            found = self._solve(point.x, tangents, penalties, scales)
            bounded = found.status == "solved" and (found.slacks <= self._largest_slacks).all()
            if bounded or not self._tau_can_grow:
                break
            self._grow_tau(2 if found.status == "failed" else _JUMP)  # a failure may not be τ's
        if found.status == "unbounded":
            raise RunEnded(Status.UNBOUNDED, "a convex bound on f from above falls without end")
        if found.status != "solved":
            raise RunEnded(Status.PRECISION_FLOOR, "the conic solver fails on the subproblem")
        return found, f_scale

    def _tangents(self, x: Array) -> Tangents:
        self._run.counts.h_subgradients += 1
        return self._model.tangents(x)

    def _solve(self, x: Array, tangents: Tangents, penalties: Array, scales: ModelScales) -> Solved:
        """With a proximal term that bounds the smooth terms that enter by their gradients.

        Its weight is found by backtracking. With no Lipschitz constant, each step first halves it.
        """
        smooth = self._model.linearised
        if smooth.terms and smooth.lipschitz is None:
            self._curvature = self._curvature / 2 or scales.objective / scales.length**2
        while True:
            found = self._accepted(x, tangents, penalties, scales)
            if found.status != "solved" or not smooth.terms:
                return found
            self._run.counts.g_gradients += 1
            step = found.z - x
            linearisation_error = smooth.difference(x, found.z) - smooth.subgradient(x) @ step
            proximal_term = self._curvature * (step @ step) / 2
            if linearisation_error <= proximal_term + ACCURATE * scales.objective:
                return found
            self._curvature *= 4  # more than the halving, since each trial is a conic solve

    def _accepted(
        self, x: Array, tangents: Tangents, penalties: Array, scales: ModelScales
    ) -> Solved:
        """A loose solve if its duality gap is small enough, and else an accurate one."""
        run, share = self._run, self._settings.inexact
        accuracies = [ACCURATE]
        if self._may_be_inexact:
            # A tenth of the gap that the last step was allowed, as the decrease may shrink.
            loose = min(share * self._last_decrease / scales.objective / 10, _LOOSEST)
            if loose > ACCURATE:
                accuracies = [loose, ACCURATE]
        for accuracy in accuracies:
            run.check_time()
            found = self._model.solve(
                x, tangents, penalties, scales, self._row_scales, self._curvature, accuracy=accuracy
            )
            run.counts.solves += 1
            if found.status == "solved" and found.gap <= share * found.decrease:
                # An interior method meets equalities only in the limit.
                if all(term.value(found.z) == 0 for term in run.g.constraints):
                    break
                self._may_be_inexact = False
        self._last_decrease = found.decrease
        return found

    def _inside(self, x: Array, z: Array) -> tuple[Array, Tangents]:
        """z in the convex set, and drawn back towards x until f and its tangents are finite."""
        run = self._run
        z = self._model.snapped(z, self._scales.length)
        for _ in range(_MOST_DAMPINGS):
            z = frozen(z)
            tangents = self._tangents(z)
            if tangents.are_finite and np.isfinite(run.g.value(z) - run.h.value(z)):
                return z, tangents
            z = 0.8 * z + 0.2 * x  # the `dccp` package's damping
        raise RunEnded(Status.PRECISION_FLOOR, "h has no subgradient near the next iterate")
