"""What `recommended` runs under constraints that have no cheap projection.

On a smooth problem, SQP takes a few steps where `ccp` takes hundreds. So `nlp` goes first, and each
later entry of the plan runs only if the judge has accepted no answer so far. Where there are kinks,
norms or cones, `ccp` runs alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from harness.algorithms.convex_model import needs_conic_solver
from harness.algorithms.inner.auto import Auto
from harness.algorithms.methods.ccp import Ccp
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.nlp import Nlp
from harness.algorithms.methods.own_scales import in_own_scales
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array
from problems.convex import sizes
from problems.problem import Problem
from problems.smooth.program import SmoothForm
from problems.smooth.statement import NotSmooth

_CCP = Ccp(tau=1e-3, relative=True, inexact=0.1, accelerate=True)
_SQP, _INTERIOR = Nlp(preset="sqp"), Nlp(preset="interior")
_SCALED_INTERIOR = Nlp(preset="interior", scaled=True)
_MOST_ITERATIONS = 500  # of one call of Uno, which seldom ends well after more


def suits_constrained(problem: Problem) -> bool:
    form = problem.algebraic_form
    is_smooth_with_rows = form is not None and form.functions.smooth and form.functions.size > 1
    return is_smooth_with_rows or needs_conic_solver(problem)


@dataclass(frozen=True, kw_only=True)
class Constrained(Method):
    name = "recommended"
    any_arithmetic = False
    takes_dc_constraints = True
    problem: Problem

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        return _CCP.obstacle(problem, structure) and _SQP.obstacle(problem, structure)

    def load(self) -> None:
        _SQP.load()

    def steps(self, run: Run) -> Iterator[Step]:
        best, lowest = None, inf
        if form := self._smooth_form(run):
            is_small = form.size <= sizes.QUICKLY_FACTORISED
            for nlp in (_SQP, _INTERIOR, _SCALED_INTERIOR) if is_small else (_SCALED_INTERIOR, _INTERIOR):
                x = self._solved(nlp, form, run, run.x0)
                if x is not None and (f := run.g.value(x) - run.h.value(x)) < lowest:
                    best, lowest = x, f
                    run.note(f"recommended ran nlp with preset={nlp.preset}")
                    yield Step(best, is_answer=True)
        if _CCP.obstacle(self.problem, run.structure):
            raise RunEnded(Status.NO_PROGRESS, "nlp finds no solution, and ccp cannot be used")
        run.note("recommended ran ccp")
        yield from in_own_scales(self.problem, _CCP, Auto()).start(run)

    def _smooth_form(self, run: Run) -> SmoothForm | None:
        try:
            form = SmoothForm(self.problem)
        except NotSmooth:
            return None
        return None if form.has_epigraphs else form

    def _solved(self, nlp: Nlp, form: SmoothForm, run: Run, start: Array) -> Array | None:
        def goes_on(_: Array) -> bool:
            run.inner_iterations += 1
            run.check_time()
            return True

        status, x = nlp.solve(self.problem, form, run, start, _MOST_ITERATIONS, goes_on)
        return x if status == "solved" else None
