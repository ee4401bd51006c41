"""The user's own inner solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.plugin import Plugin, checked_point
from harness.algorithms.subproblem import Iterate, Subproblem


@dataclass(frozen=True, kw_only=True)
class CustomSolver(Plugin, InnerSolver):
    """`target` is a generator function of the subproblem. It yields points, or Iterates."""

    name = "custom"
    group = "inner"
    needs_strong_convexity = False

    def load(self, needs: Needs) -> None:
        self.function()

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        answer: Any
        for answer in self.generate(sub):
            iterate = answer if isinstance(answer, Iterate) else Iterate(answer)
            # Whether a point is the solution is for the harness to judge, so `final` is dropped.
            z = checked_point(iterate.z, sub.x, sub.arithmetic, "the inner solver")
            yield Iterate(z, iterate.certificate)
