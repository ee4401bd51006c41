"""Runs a method with each variable in its own scale, where the user's units differ too much."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.convex_model import needs_conic_solver
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.pairing import loaded_solver
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array, frozen, norm
from problems.convex import sizes
from problems.convex.base import lend_constants, lend_products
from problems.convex.rescaling import can_rescale
from problems.convex.scales import UNLIKE, VERY_UNLIKE, spread, variable_scales
from problems.problem import Problem

_FIRST_REVIEW = 16  # steps after which the scales are measured again, and then at each doubling


def in_own_scales(
    problem: Problem, method: Method, inner: InnerSolver, run: Run | None = None
) -> Method:
    """The method that runs on this problem. A `run` lends what its losses know of x0."""
    suited = method.suited_to(problem)
    if suited.rescales and can_rescale(problem.g):
        scales = problem.scales(problem.x0) if run is None else _first_scales(problem, run)
        is_cheap = problem.n <= sizes.SMALL or needs_conic_solver(problem)
        if spread(scales) > (UNLIKE if is_cheap else VERY_UNLIKE):
            return _Rescaled(problem=problem, method=method, inner=inner, first_scales=scales)
    return suited


def _first_scales(problem: Problem, run: Run) -> Array:
    """On copies of the terms, so that the method gains nothing that it has not paid for."""
    g, x0 = problem.g.fresh(), run.x0
    for theirs, ours in zip(run.g.terms, g.terms, strict=True):
        lend_products(theirs, ours, x0)
        lend_constants(theirs, ours)
    return variable_scales(g, problem.h.fresh(), problem.dc_constraints, x0, x0)


@dataclass(frozen=True, kw_only=True)
class _Rescaled(Method):
    takes_dc_constraints = True
    problem: Problem
    method: Method
    inner: InnerSolver
    first_scales: Array

    def steps(self, run: Run) -> Iterator[Step]:
        x, scales, review = run.x0, self.first_scales, run.k + _FIRST_REVIEW
        while True:
            for step in self._steps_from(run, x, scales):
                x = step.x
                yield step
                if run.k >= review:
                    review, latest = 2 * run.k, self.problem.scales(x)
                    if spread(latest / scales) > UNLIKE:
                        scales = latest
                        break
            else:
                return

    def lower_valley(self, run: Run, start: Array, x: Array) -> Array | None:
        return self.method.suited_to(self.problem).lower_valley(run, start, x)

    def _restored(self, x: Array) -> Array:
        """In the user's variables, the same rounding may count as leaving the set."""
        feasible = self.problem.g.feasible_set
        return x if feasible is None or feasible.contains(x) else feasible.prox(x, 1.0)

    def _steps_from(self, run: Run, x: Array, scales: Array) -> Iterator[Step]:
        problem = self.problem.rescaled(scales)
        # Tangents at a start that lay far outside the constraints say nothing of the inside.
        if run.k or norm(problem.given_start - problem.x0) > problem.n**0.5:
            problem.x0 = problem.given_start = x / scales
        method, structure = self.method.suited_to(problem), Structure(problem.g, problem.n)
        with run.clock.paused():
            solver = loaded_solver(problem, structure, method, self.inner)
        nested = run.nested(problem, solver, structure)
        steps, last = method.start(nested), (nested.x0, x)
        while True:
            with run.sharing_with(nested):
                step = next(steps, None)
            if step is None:
                return
            if step.x is not last[0]:
                last = step.x, frozen(self._restored(step.x * scales))
            yield step._replace(x=last[1])
