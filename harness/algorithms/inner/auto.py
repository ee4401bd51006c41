"""Chooses an inner solver. Each one says how well it suits the subproblems."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from operator import itemgetter

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.options import discover


@cache
def _solvers() -> list[InnerSolver]:
    kinds = discover("harness.algorithms.inner", InnerSolver).values()
    return [kind() for kind in kinds if kind.rank is not InnerSolver.rank]


@dataclass(frozen=True, kw_only=True)
class Auto(InnerSolver):
    name = "auto"

    def candidates(self, needs: Needs) -> Iterator[InnerSolver]:
        """Best first; the first that fits is used."""
        yield from needs.preferred
        ranks = [(solver.rank(needs), solver) for solver in _solvers()]
        for _, solver in sorted((pair for pair in ranks if pair[0] is not None), key=itemgetter(0)):
            yield solver.refined(needs)

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        raise TypeError("auto stands for another solver, which `pair` picks")
