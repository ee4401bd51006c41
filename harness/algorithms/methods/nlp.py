"""A general nonlinear solver, Uno, on f and the constraints as they are, with no use of g - h.

It is what a practitioner would try on a smooth problem, and so a baseline for DC methods.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Literal, NamedTuple

import numpy as np

from harness.algorithms.methods.method import CallbackMethod, Take
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array, frozen
from problems.backends.program import SolverStatus
from problems.problem import Problem
from problems.smooth.program import SmoothForm
from problems.smooth.statement import NotSmooth

_TOLERANCE = 1e-8  # Uno's own default
_MARGIN = 100  # by which Uno's tolerance stays below the judge's
_RESTARTS = 2  # from a point at which Uno has ended and the judge is not satisfied
_ENDINGS = {
    "solved": (Status.PRECISION_FLOOR, "Uno finds the point optimal"),
    "infeasible": (Status.STOPPED, "Uno finds no way to lessen the violation"),
    "unbounded": (Status.NO_PROGRESS, "Uno's iterates diverge"),
}


class LocalSolution(NamedTuple):
    status: SolverStatus
    x: Array | None  # in g's set; None if it cannot be brought there


@dataclass(frozen=True, kw_only=True)
class Nlp(CallbackMethod):
    """Each of Uno's iterations is an outer step. One that lies outside g's set is a null step."""

    name = "nlp"
    any_arithmetic = False
    takes_dc_constraints = True
    preset: Literal["sqp", "interior"] = "sqp"  # after filterSQP, or after Ipopt
    # Each variable and function in its own unit. Unset, only for `sqp`, for its trust region.
    scaled: bool | None = None

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        try:
            SmoothForm(problem)
        except NotSmooth as refusal:
            return str(refusal)
        return None

    def load(self) -> None:
        import_module("cvxpy")
        import_module("problems.backends.uno")

    def lead(self, problem: Problem, run: Run, take: Take) -> bool:
        start = latest = run.x0
        is_wanted = True
        run.clock.start()

        def hand_over(x: Array | None) -> bool:
            nonlocal latest, is_wanted
            latest = latest if x is None else x
            with run.clock.paused():
                is_wanted = take(Step(latest))
            return is_wanted and run.x0 is start

        form, feasible = SmoothForm(problem), run.g.feasible_set
        for attempt in range(1 + _RESTARTS):
            status, x = self.solve(
                problem,
                form,
                run,
                latest if attempt else self.start_of(run),
                run.stop.max_outer,
                lambda x: hand_over(x if feasible is None or feasible.contains(x) else None),
            )
            if not (is_wanted and run.x0 is start and hand_over(x)):
                return is_wanted
        raise RunEnded(*_ENDINGS.get(status, (Status.NO_PROGRESS, "Uno can take no further step")))

    def start_of(self, run: Run) -> Array:
        """A projected start lies on the boundary, which an interior method is slow to leave."""
        return run.given_start if self.preset == "interior" and not run.k else run.x0

    def solve(
        self,
        problem: Problem,
        form: SmoothForm,
        run: Run,
        x: Array,
        most_iterations: int,
        goes_on: Callable[[Array], bool],
    ) -> LocalSolution:
        """One call of Uno from x. `goes_on` sees each iterate."""
        from problems.backends.uno import Uno

        is_scaled = self.preset == "sqp" if self.scaled is None else self.scaled
        lower, upper = run.g.bounds(len(x))
        x = np.clip(x, lower, upper)
        program, start, units = form.program(x, _lengths(problem, x) if is_scaled else None)
        tolerance = min(_TOLERANCE, (run.stop.rtol or 1.0) / _MARGIN)

        def restored(y: Array) -> Array:
            return frozen(np.clip((units * y)[: len(x)], lower, upper))

        solver = Uno(program, self.preset, tolerance, most_iterations)
        try:
            found = solver.solve(start, lambda y: goes_on(restored(y)))
        finally:
            run.counts.g_values += solver.values
            run.counts.g_gradients += solver.jacobians
            run.counts.h_values += solver.values * bool(run.h.terms)
            run.counts.h_subgradients += solver.jacobians * bool(run.h.terms)
        return LocalSolution(found.status, _in_domain(run, restored(found.x)))


def _lengths(problem: Problem, x: Array) -> Array:
    """The distance between a variable's bounds, or else its own scale."""
    lower, upper = problem.g.bounds(len(x))
    is_boxed = np.isfinite(upper - lower) & (lower < upper)
    return np.where(is_boxed, upper - lower, 1.0 if is_boxed.all() else problem.scales(x))


def _in_domain(run: Run, x: Array) -> Array | None:
    feasible = run.g.feasible_set
    with suppress(ArithmeticError):
        if np.isfinite(x).all():
            x = x if feasible is None or feasible.contains(x) else frozen(feasible.prox(x, 1.0))
            return x if np.isfinite(run.g.value(x) - run.h.value(x)) else None
    return None
