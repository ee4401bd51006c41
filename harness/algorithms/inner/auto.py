"""Chooses an inner solver. Each one says how well it suits the subproblems."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.options import discover


@cache
def _solvers() -> list[InnerSolver]:
    kinds = discover("harness.algorithms.inner", InnerSolver).values()
    return [
        kind() for kind in kinds if kind.rank is not InnerSolver.rank or kind.name == "coordinate"
    ]


@dataclass(frozen=True, kw_only=True)
class Auto(InnerSolver):
    name = "auto"

    def candidates(self, needs: Needs) -> Iterator[InnerSolver]:
        """Best first; the first that fits is used."""
        yield from needs.preferred
        ranks = {}
        for solver in _solvers():
            if solver.obstacle(needs) is None:
                rank = solver.rank(needs)
                if solver.name == "coordinate" and rank is None and needs.g.has_entries:
                    rank = 20
                if rank is not None:
                    ranks[solver] = rank
        yield from sorted(ranks, key=ranks.__getitem__)
        yield from (solver for solver in _solvers() if solver.obstacle(needs))  # for their reasons

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        raise TypeError("auto stands for another solver, which `pair` picks")
