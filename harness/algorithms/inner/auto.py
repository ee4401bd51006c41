"""Inner solvers by name, and the choice among them. Each says how well it suits a subproblem."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from operator import itemgetter

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.result import Unsupported
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.errors import unknown
from problems.options import discover


@dataclass(frozen=True, kw_only=True)
class Auto(InnerSolver):
    """Stands for the best ranked solver that fits."""

    name = "auto"

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        raise TypeError("auto stands for another solver, which `choose` picks")


@cache
def inner_solvers() -> dict[str, type[InnerSolver]]:
    return discover("harness.algorithms.inner", InnerSolver)


def named(name: str) -> InnerSolver:
    if name not in inner_solvers():
        raise unknown("inner", name, inner_solvers())
    return inner_solvers()[name]()


@cache
def _ranked_solvers() -> list[InnerSolver]:
    return [kind() for kind in inner_solvers().values() if kind.rank is not InnerSolver.rank]


def candidates(needs: Needs) -> Iterator[InnerSolver]:
    """Best first."""
    yield from needs.preferred
    ranks = [(solver.rank(needs), solver) for solver in _ranked_solvers()]
    for _, solver in sorted((pair for pair in ranks if pair[0] is not None), key=itemgetter(0)):
        yield solver.refined(needs)


def choose(inner: InnerSolver, needs: Needs) -> InnerSolver:
    """`inner` if it fits, or for `auto` the best that does."""
    reasons = []
    for solver in candidates(needs) if isinstance(inner, Auto) else [inner]:
        if (reason := solver.misfit(needs)) is None:
            return solver
        reasons.append(f"{solver.name} {reason}")
    raise Unsupported(reasons[0] if len(reasons) == 1 else f"no solver fits: {'; '.join(reasons)}")
