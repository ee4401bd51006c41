"""The penalty convex-concave procedure (Lipp and Boyd 2016, Algorithm 3.1)."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from harness.algorithms.convexified import Convexified, Solved, Tangents, Units, lacks_conic_form
from harness.algorithms.methods.method import Method
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, Array, frozen
from problems.convex.feasible.cones import ACCURATE
from problems.convex.feasible.maps import row_lengths
from problems.problem import Problem

_PATIENCE = 5  # steps that gain no more than the conic solver's error
_RUNAWAY = 100  # lengths by which a step may leave a constraint
_FLAT = 1e-5  # of a constraint's usual slope
_RETRY = 1e4  # times the first price, after that one has led to a dead end
_CALM, _HURRY = 0.1, 3  # a step that changes the violation by less than this share counts thrice


@dataclass(frozen=True, kw_only=True)
class Ccp(Method):
    """The price τ of breaking a DC constraint starts at `tau`, and grows by the factor `mu`.

    With `hold`, τ grows only while a multiplier presses against it. The penalty is then exact, and
    a higher τ would only shorten the steps along an equality until they stop short of a solution.
    With `relative`, τ is in units of f's slope over each constraint's, at the start.
    With `inexact` = c > 0, a subproblem's answer is taken if its duality gap is at most c times its
    decrease: the rule `gap`, on the penalised problem.
    With `accelerate`, τ grows faster while the violation hardly answers to it, and once τ rests the
    tangents are taken at extrapolated points, with a restart whenever the penalised f rises. A
    run that settles at an infeasible point then tries once more, from a higher τ.
    """

    name = "ccp"
    any_arithmetic = False
    takes_dc_constraints = True
    tau: float = 0.005
    mu: float = 1.2
    tau_max: float = 1e8
    hold: bool = True
    relative: bool = False
    inexact: float = 0.0
    accelerate: bool = False

    def __post_init__(self) -> None:
        self.demand(0 < self.tau <= self.tau_max, "0 < tau <= tau_max", "tau", "tau_max")
        self.demand(self.mu >= 1, "mu >= 1", "mu")
        self.demand(self.inexact >= 0, "inexact >= 0", "inexact")

    def obstacle(self, problem: Problem, arithmetic: Arithmetic) -> str | None:
        return lacks_conic_form(problem.g, problem.dc_constraints)

    def load(self) -> None:
        import_module("cvxpy")

    def steps(self, run: Run) -> Iterator[Step]:
        return _Procedure(self, run).steps()


def recommended_ccp(problem: Problem) -> Ccp:
    return Ccp(tau=1e-3, relative=True, inexact=0.1, accelerate=True)


class _Procedure:
    def __init__(self, settings: Ccp, run: Run) -> None:
        self._settings, self._run = settings, run
        self._model = model = Convexified(run.g, run.h, run.dc_constraints, run.x0)
        self._tau, self._last_decrease = settings.tau, np.inf
        self._curvature = model.linearised.lipschitz or 0.0
        self._may_be_inexact = bool(settings.inexact)
        if not (tangents := self._tangents(run.x0)).are_finite:
            raise ArithmeticError("h or a constraint has no subgradient at x0")
        self._units, self._first = model.units(tangents), tangents
        self._rises = model.rises(run.x0, self._units.length)
        ratios = (self._units.height or 1.0) / self._rises
        self._weights = ratios if settings.relative else np.ones(model.size)
        self._farthest = _RUNAWAY * self._rises + model.excesses(run.x0)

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
        run, model, settings = self._run, self._model, self._settings
        x, tangents = run.x0, self._first
        if (run.given_start != x).any() and np.isfinite(run.h.value(run.given_start)):
            # The projection may have put entries where a tangent is too steep to let them go.
            given = self._tangents(run.given_start)
            tangents = given if given.are_finite else tangents
        (f, broken), best = self._state_at(x), (np.inf, 0.0)
        idle = streak = k = 0
        # A term that enters by its gradient is judged by it, which takes more digits.
        while idle < _PATIENCE * (10 if model.linearised.terms else 1):
            found, height = self._bounded_solve(x, tangents, broken)
            z, at_z = self._inside(x, found.z)
            if self._can_rise and self._is_dead_end(tangents, at_z):
                self._raise_price(10)
                continue
            before, f_before, broken_before, x, tangents = x, f, broken, z, at_z
            f, broken = self._state_at(x)
            run.memory["multipliers"] = found.multipliers
            pressed = (model.net(found.multipliers) > 0.9 * self._tau * self._weights).any()
            rising = self._can_rise and settings.mu > 1 and (pressed or not settings.hold)
            fall = (f_before - f + self._tau * (broken_before - broken)) / height
            record = f - best[0] + self._tau * (broken - best[1]) < -ACCURATE * height / 10
            best = (f, broken) if record else best
            idle = 0 if record or fall > 1e3 * ACCURATE or (rising and pressed) else idle + 1
            yield Step(x)
            if (k := k + 1).bit_count() == 1:
                units, length = model.units(tangents), self._units.length
                self._units, self._rises = units, self._rises * units.length / length
            streak = streak + 1 if settings.accelerate and fall > ACCURATE and not rising else 0
            if streak > 1:  # any tangent lies below h, so one from further ahead is as safe
                ahead = self._tangents(x + (x - before) * (streak - 1) / (streak + 1))
                tangents = ahead if ahead.are_finite else tangents
            if rising:
                calm = settings.accelerate and abs(broken - broken_before) < _CALM * broken
                self._raise_price(settings.mu ** (_HURRY if calm else 1))
        return bool(pressed)

    @property
    def _can_rise(self) -> bool:
        return self._model.size > 0 and self._tau < self._settings.tau_max

    def _raise_price(self, factor: float) -> None:
        self._tau = min(factor * self._tau, self._settings.tau_max)

    def _is_dead_end(self, old: Tangents, new: Tangents) -> bool:
        """Whether a broken constraint has just lost the slope that would lead back to it."""
        flat = _FLAT * self._rises / self._units.length
        lost = (row_lengths(new.slopes) < flat) & (row_lengths(old.slopes) >= flat)
        return bool(lost.any() and self._model.excesses(new.point)[lost].any())

    def _state_at(self, x: Array) -> tuple[float, float]:
        """f, and the weighted violation, which τ prices."""
        run = self._run
        run.counts.g_values += 1
        run.counts.h_values += 1
        return run.g.value(x) - run.h.value(x), float(self._weights @ self._model.excesses(x))

    def _bounded_solve(self, x: Array, tangents: Tangents, broken: float) -> tuple[Solved, float]:
        """With the unit of its objective. A price so low that z runs away is raised at once."""
        while True:
            prices = self._tau * self._weights
            height = max(self._units.height, self._tau * broken)
            height = height or (prices * self._rises).max(initial=0) or 1.0
            found = self._solve(x, tangents, prices, Units(self._units.length, height))
            held = found.status == "solved" and (found.slacks <= self._farthest).all()
            if held or not self._can_rise:
                break
            self._raise_price(2 if found.status == "failed" else 10)
        if found.status == "unbounded":
            raise RunEnded(Status.UNBOUNDED, "a convex bound on f from above falls without end")
        if found.status != "solved":
            raise RunEnded(Status.PRECISION_FLOOR, "the conic solver fails on the subproblem")
        return found, height

    def _tangents(self, x: Array) -> Tangents:
        self._run.counts.h_subgradients += 1
        return self._model.tangents(x)

    def _solve(self, x: Array, tangents: Tangents, prices: Array, units: Units) -> Solved:
        """With a proximal term that bounds the smooth terms that enter by their gradients."""
        smooth = self._model.linearised
        if smooth.terms and smooth.lipschitz is None:
            self._curvature = self._curvature / 2 or units.height / units.length**2
        while True:
            found = self._accepted(x, tangents, prices, units)
            if found.status != "solved" or not smooth.terms:
                return found
            self._run.counts.g_gradients += 1
            step = found.z - x
            bend = smooth.difference(x, found.z) - smooth.subgradient(x) @ step
            if bend <= self._curvature * (step @ step) / 2 + ACCURATE * units.height:
                return found
            self._curvature *= 4

    def _accepted(self, x: Array, tangents: Tangents, prices: Array, units: Units) -> Solved:
        run, share = self._run, self._settings.inexact
        loose = (
            min(share * self._last_decrease / units.height / 10, 1e-4)
            if self._may_be_inexact
            else 0
        )
        for accuracy in [loose, ACCURATE] if loose > ACCURATE else [ACCURATE]:
            run.check_time()
            found = self._model.solve(
                x, tangents, prices, units, self._rises, self._curvature, 0.0, accuracy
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
        z = self._model.settled(z, self._units.length)
        for _ in range(100):
            tangents = self._tangents(z := frozen(z))
            if tangents.are_finite and np.isfinite(run.g.value(z) - run.h.value(z)):
                return z, tangents
            z = 0.8 * z + 0.2 * x
        raise RunEnded(Status.PRECISION_FLOOR, "h has no subgradient near the next iterate")
