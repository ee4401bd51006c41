"""The projected subgradient method: it fits every g, and converges slowly.

The steps are the textbook's for a strongly convex function. It is tested against CVXPY.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import frozen, norm, tidy


@dataclass(frozen=True, kw_only=True)
class Subgradient(InnerSolver):
    """Steps 1/(L + i·m), for a subproblem that is m-strongly convex."""

    name = "subgradient"
    certifies = False

    def rank(self, needs: Needs) -> float:
        return 110

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z, curvature = sub.x, sub.curvature
        first = sub.lipschitz or curvature
        # Where pieces grow faster than quadratically, an unlimited step would overshoot for ever.
        longest = sub.scale.radius
        for i in count():
            move = sub.subgradient(z) / (first + i * curvature)
            if (length := float(norm(move))) > longest:
                move = move * sub.arithmetic.number(tidy(longest / length))
            z = frozen(sub.g.project(z - move))
            yield Iterate(z)
