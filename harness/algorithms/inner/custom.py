"""The user's own inner solver."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

import numpy as np

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.plugin import Plugin, Snapshots, checked_point
from harness.algorithms.subproblem import Iterate, Subproblem, Unseen
from problems.arithmetic import Array, frozen
from problems.errors import require


@dataclass(frozen=True, kw_only=True)
class CustomSolver(Plugin, InnerSolver):
    """`target` is a generator function of the subproblem. It yields points, or Iterates."""

    name = "custom"
    group = "inner"
    needs_strong_convexity = False

    def load(self, needs: Needs) -> None:
        self.function()

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        unseen, calls = sub.kept(Unseen), sub.counts.total
        snapshots = sub.kept(Snapshots)
        for answer in self.generate(_sharing(sub, snapshots)):
            if unseen.inner is not False:
                unseen.inner = sub.counts.total == calls
            iterate = answer if isinstance(answer, Iterate) else Iterate(answer)
            # Whether a point is the solution is for the harness to judge, so `final` is dropped.
            z = checked_point(iterate.z, sub.x.shape, sub.arithmetic, "the inner solver yielded")
            z = snapshots.of(z.copy())  # the test shares the solver's products, before and after
            z = frozen(z.copy()) if z is sub.x else z  # x itself would stand for z_{-1}
            yield Iterate(z, iterate.certificate, duals=_checked_duals(sub, iterate.duals))
            calls = sub.counts.total


def _sharing(sub: Subproblem, snapshots: Snapshots) -> Subproblem:
    """The same subproblem, whose g shares products at writable points too."""
    twin = copy(sub)
    twin.g = sub.kept(snapshots.of_sum, sub.g)
    snapshots.of(sub.x)
    return twin


def _checked_duals(sub: Subproblem, given: list[Array] | None) -> list[Array] | None:
    if given is None:
        return None
    duals = [np.array(y, dtype=float) for y in given]
    shapes = [term.best_dual(sub.x).shape for term in sub.g.duals]
    require([y.shape for y in duals] == shapes, f"an Iterate's duals must have the shapes {shapes}")
    return duals
