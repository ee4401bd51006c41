"""The user's own outer method."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.plugin import Plugin, checked_point
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class CustomMethod(Plugin, Method):
    """`target` is a generator function of the Run. It yields points, or Steps."""

    name = "custom"
    group = "method"

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        return Needs(problem.g.fresh(), problem.n, arithmetic, mu=1.0)

    def load(self) -> None:
        self.function()

    def steps(self, run: Run) -> Iterator[Step]:
        for answer in self.generate(run):
            step = answer if isinstance(answer, Step) else Step(answer)
            yield Step(checked_point(step.x, run.x0, run.arithmetic, "the method"), step.zeta)
        raise RunEnded(Status.MAX_OUTER, f"the method ended after {run.k} steps, not yet critical")
