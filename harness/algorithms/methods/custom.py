"""The user's own outer method."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.counted import CountedRun
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.outside import OutsideMethod
from harness.algorithms.plugin import Plugin, checked_point
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.problem import Problem


def is_outside(function: Any) -> bool:
    """Whether `harness.outside` has marked it."""
    while isinstance(function, partial):
        function = function.func
    return bool(getattr(function, "is_outside", False))


@dataclass(frozen=True, kw_only=True)
class CustomMethod(Plugin, Method):
    """`target` is a generator function of the Run. It yields points, or Steps.

    Attributes of the function named `escapes` and `aims_beyond_criticality` act as a Method's do.
    """

    name = "custom"
    group = "method"
    declares_needs = False

    @property
    def escapes(self) -> bool:  # type: ignore[override]
        return bool(getattr(self.function(), "escapes", False))

    @property
    def aims_beyond_criticality(self) -> bool:  # type: ignore[override]
        return bool(getattr(self.function(), "aims_beyond_criticality", False))

    def suited_to(self, problem: Problem) -> Method:
        if is_outside(self.function()):
            return OutsideMethod(target=self.target, options=self.options)
        return self

    def needs(self, structure: Structure) -> Needs:
        return Needs(structure, mu=1.0)

    def load(self) -> None:
        self.function()

    def steps(self, run: Run) -> Iterator[Step]:
        counted = CountedRun(run)
        for answer in self.generate(counted):
            step = answer if isinstance(answer, Step) else Step(answer)
            x = checked_point(step.x, run.x0.shape, run.arithmetic, "the method yielded")
            if run.unseen.method or not run.k:  # once seen, it stays so
                run.unseen.method = not counted.has_seen_all()
            yield Step(x, step.zeta)
