"""The penalty convex-concave procedure (Lipp and Boyd 2016, Algorithm 3.1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from harness.algorithms.convexified import Convexified, Solved, Tangents, Units, lacks_conic_form
from harness.algorithms.methods.method import Method
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, Array, frozen
from problems.convex.feasible.cones import ACCURATE
from problems.problem import Problem

_PATIENCE = 3  # steps that gain no more than the conic solver's error
_RUNAWAY = 100  # lengths by which a step may leave a constraint


@dataclass(frozen=True, kw_only=True)
class Ccp(Method):
    """The price τ of breaking a DC constraint starts at `tau`, and grows by the factor `mu`.

    With `hold`, τ grows only while a multiplier presses against it. The penalty is then exact, and
    a higher τ would only shorten the steps along an equality until they stop short of a solution.
    With `relative`, τ is in units of f's slope over each constraint's, at the start.
    With `inexact` = c > 0, a subproblem's answer is taken if its duality gap is at most c times its
    decrease: the rule `gap`, on the penalised problem.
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
    momentum: bool = False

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
    return Ccp(tau=0.005, relative=True, inexact=0.1, momentum=True)


class _Procedure:
    def __init__(self, settings: Ccp, run: Run) -> None:
        self._settings, self._run = settings, run
        self._model = Convexified(run.g, run.h, run.dc_constraints, run.x0)
        self._tau, self._last_decrease = settings.tau, np.inf
        self._curvature = self._model.linearised.lipschitz or 0.0
        self._may_be_inexact = bool(settings.inexact)

    def steps(self) -> Iterator[Step]:
        run, model, settings = self._run, self._model, self._settings
        x = run.x0
        # A projection may have put entries where a tangent is too steep ever to let them go.
        tangents = self._tangents(frozen(run.given_start.copy()))
        if not (tangents.are_finite and np.isfinite(run.h.value(tangents.point))):
            tangents = self._tangents(x)
        if not tangents.are_finite:
            raise ArithmeticError("h or a constraint has no subgradient at x0")
        units = model.units(model.tangents(x))
        rise = units.length * model.steepness(x)
        rise[~(rise > 0)] = rise.max(initial=0) or 1.0
        weights = (units.height or 1.0) / rise if settings.relative else np.ones(model.size)
        farthest = _RUNAWAY * rise + np.abs(model.lefts(x) - model.rights(x))
        idle = streak = 0
        while idle < _PATIENCE:
            penalty = self._tau * weights @ np.maximum(model.lefts(x) - model.rights(x), 0)
            height = max(units.height, penalty) or (self._tau * weights * rise).max(initial=0) or 1
            found = self._solve(x, tangents, self._tau * weights, Units(units.length, height))
            can_rise = model.size and self._tau < settings.tau_max
            if can_rise and (found.status == "unbounded" or (found.slacks > farthest).any()):
                self._tau = min(10 * self._tau, settings.tau_max)
                continue
            if found.status == "unbounded":
                raise RunEnded(Status.UNBOUNDED, "the convex model of f has no lower bound")
            if found.status != "solved":
                raise RunEnded(Status.PRECISION_FLOOR, "Clarabel fails on the subproblem")
            before, (x, tangents) = x, self._inside(x, found.z, units.length)
            run.memory["multipliers"] = found.multipliers
            pressed = (model.net(found.multipliers) > 0.9 * self._tau * weights).any()
            rising = can_rise and settings.mu > 1 and (pressed or not settings.hold)
            if rising:
                self._tau = min(settings.mu * self._tau, settings.tau_max)
            gained = found.decrease > max(found.gap, ACCURATE * height) / 10
            idle = 0 if gained or (rising and pressed) else idle + 1
            yield Step(x)
            units = model.units(tangents)
        if run.dc_constraints and pressed:
            raise RunEnded(Status.INFEASIBLE, f"ccp has settled, with τ = {self._tau:.3g}")
        raise RunEnded(Status.PRECISION_FLOOR, "ccp's steps gain no more than Clarabel's error")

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
            found = self._model.solve(x, tangents, prices, units, self._curvature, 0.0, accuracy)
            run.counts.solves += 1
            if found.status == "solved" and found.gap <= share * found.decrease:
                # An interior method meets equalities only in the limit.
                if all(term.value(found.z) == 0 for term in run.g.constraints):
                    break
                self._may_be_inexact = False
        self._last_decrease = found.decrease
        return found

    def _inside(self, x: Array, z: Array, length: float) -> tuple[Array, Tangents]:
        """z in the convex set, and drawn back towards x until f and its tangents are finite."""
        run = self._run
        z = self._model.snapped(z, length)
        if any(term.value(z) != 0 for term in run.g.constraints):
            run.counts.g_proxes += 1
            z = run.g.project(z)
        for _ in range(100):
            tangents = self._tangents(z := frozen(z))
            if tangents.are_finite and np.isfinite(run.g.value(z) - run.h.value(z)):
                return z, tangents
            z = 0.8 * z + 0.2 * x
        raise RunEnded(Status.PRECISION_FLOOR, "h has no subgradient near the next iterate")
