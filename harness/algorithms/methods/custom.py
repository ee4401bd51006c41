"""The user's own outer method."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.counted import CountedRun
from harness.algorithms.methods.method import Method
from harness.algorithms.plugin import Plugin, checked_point
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure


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

    def needs(self, structure: Structure) -> Needs:
        return Needs(structure, mu=1.0)

    def load(self) -> None:
        self.function()

    def steps(self, run: Run) -> Iterator[Step]:
        for answer in self.generate(CountedRun(run)):
            step = answer if isinstance(answer, Step) else Step(answer)
            yield Step(checked_point(step.x, run.x0, run.arithmetic, "the method"), step.zeta)
        raise RunEnded(Status.MAX_OUTER, f"the method ended after {run.k} steps, not yet critical")
