"""What `recommended` runs under constraints that have no cheap projection.

On a smooth problem, SQP takes a few steps where `ccp` takes hundreds. So `nlp` goes first, and each
later entry of the plan runs only if the judge has accepted no answer so far.

`ccp` goes first where there are kinks, norms or roots, and under a constraint such as x² = 1, which
leaves a variable separate values: there `nlp` merely rounds the start, while a penalty that grows
slowly finds far lower minima. If it fails, `nlp` follows, where the problem can be made smooth.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cached_property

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
from problems.modelling.translate import CvxpyProblem
from problems.problem import Problem
from problems.smooth.program import SmoothForm
from problems.smooth.statement import NotSmooth

_CCP = Ccp(tau=1e-3, relative=True, inexact=0.1, accelerate=True)
_SQP, _INTERIOR = Nlp(preset="sqp"), Nlp(preset="interior")
_SCALED_INTERIOR = Nlp(preset="interior", scaled=True)
_SMALL_PLAN = _SQP, _INTERIOR, _SCALED_INTERIOR
_LARGE_PLAN = _SCALED_INTERIOR, _INTERIOR  # SQP changes its active set one constraint at a time
_MOST_ITERATIONS = {"sqp": 50, "interior": 500}  # of one call, which seldom ends well after more
_CLEARLY_LOWER = 1e-5  # of f: less may come from a looser constraint


def suits_constrained(problem: Problem) -> bool:
    if needs_conic_solver(problem):
        return True
    if not (isinstance(problem, CvxpyProblem) and problem.g.constraints):
        return False
    functions = problem.algebraic_form.functions
    return functions.smooth and functions.size > 1


def _smooth_form(problem: Problem, lifts_kinks: bool) -> SmoothForm | None:
    try:
        return SmoothForm(problem, lifts_kinks)
    except NotSmooth:
        return None


def _ran(nlp: Nlp) -> str:
    return f"recommended ran nlp with preset={nlp.preset}"


@dataclass(frozen=True, kw_only=True)
class Constrained(Method):
    any_arithmetic = False
    takes_dc_constraints = True
    problem: Problem

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        return _CCP.obstacle(problem, structure) and _SQP.obstacle(problem, structure)

    def load(self) -> None:
        _SQP.load()

    def steps(self, run: Run) -> Iterator[Step]:
        starts = {nlp: nlp.start_of(run) for nlp in _SMALL_PLAN + _LARGE_PLAN}
        answer = (yield from self._nlp_steps(run, starts)) if self._nlp_is_first else None
        try:
            if _CCP.obstacle(self.problem, run.structure):
                raise RunEnded(Status.NO_PROGRESS, "nlp finds no solution, and ccp cannot be used")
            run.note("recommended ran ccp")
            yield from in_own_scales(self.problem, _CCP, Auto()).start(run)
        except RunEnded as end:
            if end.status not in (Status.PRECISION_FLOOR, Status.NO_PROGRESS):
                raise
            if not self._nlp_is_first:
                answer = yield from self._nlp_steps(run, starts)
            if answer is None:
                raise
            # Uno's point is feasible, which ccp's last may not be.
            yield Step(answer)
            raise RunEnded(end.status, "the judge accepts no point that was found") from None

    def _nlp_steps(self, run: Run, starts: dict[Nlp, Array]) -> Generator[Step, None, Array | None]:
        """One step for each entry of the plan that finds an answer. Returns the most feasible."""
        answers = []
        for nlp in self._plan:
            if (x := self._solved(nlp, run, starts[nlp])) is not None:
                run.note(_ran(nlp))
                answers.append(x)
                yield Step(x, is_answer=True)
        return min(answers, key=self.problem.violation, default=None)

    def lower_valley(self, run: Run, start: Array, x: Array) -> Array | None:
        """Where SQP has answered, the interior method often finds another local minimum."""
        if not self._nlp_is_first or self._plan is _LARGE_PLAN or _ran(_INTERIOR) in run.notes:
            return None
        f0, f = self.problem.value(start), self.problem.value(x)
        bar = f - _CLEARLY_LOWER * max(abs(f), _CLEARLY_LOWER * abs(f0 - f))
        other = run.given_start
        for nlp in (_INTERIOR, _SQP):  # the second meets the constraints to more digits
            found = self._solved(nlp, run, other)
            if found is None or not self.problem.value(found) < bar:
                return None
            other = found
        run.note(_ran(_INTERIOR))
        return other

    @cached_property
    def _plain_form(self) -> SmoothForm | None:
        return _smooth_form(self.problem, lifts_kinks=False)

    @cached_property
    def _form(self) -> SmoothForm | None:
        return self._plain_form or _smooth_form(self.problem, lifts_kinks=True)

    @property
    def _nlp_is_first(self) -> bool:
        return self._plain_form is not None and not self._plain_form.splits_a_variables_range

    @property
    def _plan(self) -> tuple[Nlp, ...]:
        if self._form is None:
            return ()
        return _SMALL_PLAN if self._form.size <= sizes.QUICKLY_FACTORISED else _LARGE_PLAN

    def _solved(self, nlp: Nlp, run: Run, start: Array) -> Array | None:
        def goes_on(_: Array) -> bool:
            run.inner_iterations += 1
            run.check_time()
            return True

        assert self._form is not None
        most = _MOST_ITERATIONS[nlp.preset]
        status, x = nlp.solve(self.problem, self._form, run, start, most, goes_on)
        return x if status == "solved" else None
