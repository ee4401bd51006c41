"""Calls the harness's own algorithms and watches them, so that a fault there changes a verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.tpldca import Tpldca, TpldcaEps
from harness.algorithms.result import Counts, RunEnded, Stop
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import FLOAT64, Arithmetic, Array, Scalar
from problems.convex import Sum
from problems.problem import Problem

RATIONAL = Arithmetic("rational")
MOST_INNER_STEPS = 100_000  # so many that a slow solver is not taken for a false theorem


def subproblem(g: Sum, x: Any, u: Any, mu: Scalar, arithmetic: Arithmetic) -> Subproblem:
    x, u, mu = arithmetic.array(x), arithmetic.array(u), arithmetic.number(mu)
    return Subproblem(g.fresh(arithmetic), x, u, mu, arithmetic, Counts(), {})


def strict_distance(g: Sum, u: Array, z: Array, zeta: Scalar) -> Scalar:
    """As Algorithm 3 measures it, in rationals."""
    return _distance(Tpldca, subproblem(g, z, u, 1, RATIONAL), zeta)


def epsilon_distance(g: Sum, u: Array, z: Array, zeta: Scalar) -> float:
    """As Algorithm 2 measures it."""
    return _distance(TpldcaEps, subproblem(g, z, u, 1, FLOAT64), zeta)


def _distance(algorithm: type[Tpldca], sub: Subproblem, zeta: Scalar) -> Scalar:
    number = sub.arithmetic.number
    return -algorithm.inclusion(sub, Iterate(sub.x), sub.u, number(zeta), number(0), True)


@dataclass
class Loop:
    """One Step 2. `tested` runs from z_{-1}; its last is x_{k+1}, unless the run `ended` here."""

    sub: Subproblem
    test: Any  # an AcceptanceTest, or a rule
    tested: list[Array] = field(default_factory=list)
    ended: RunEnded | None = None
    step: Step | None = None  # what the method made of it

    def margins(self, z: Array) -> tuple[Scalar, Scalar]:
        test, sub = self.test, self.sub
        return test.descent_margin(sub, z), test.inclusion_margin(sub, Iterate(z))


@dataclass(frozen=True, kw_only=True)
class _Tapped(InnerSolver):
    name = "tapped"
    solver: InnerSolver
    loops: list[Loop]

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        for iterate in self.solver.iterates(sub):
            self.loops[-1].tested.append(iterate.z)
            yield iterate


class WatchedRun(Run):
    def __init__(self, problem: Problem, solver: InnerSolver, arithmetic: Arithmetic) -> None:
        self.loops: list[Loop] = []
        tapped = _Tapped(solver=solver, loops=self.loops)
        structure = Structure(problem.g, problem.n, arithmetic)
        super().__init__(problem, tapped, Stop(max_inner=MOST_INNER_STEPS), structure)

    def solve(
        self, x: Array, u: Array, lam: Any, test: Any = None, *, prefer: str | None = None
    ) -> Step:
        mu = 1 / self.arithmetic.number(lam)
        sub = Subproblem(self.g, x, u, mu, self.arithmetic, Counts(), {})
        self.loops.append(Loop(sub, test, [x]))
        return super().solve(x, u, lam, test, prefer=prefer)


def inner_loops(
    problem: Problem, method: Method, solver: InnerSolver, arithmetic: Arithmetic = FLOAT64
) -> Iterator[Loop]:
    """The method's loops for k = 0, 1, ..., with no stopping rule."""
    run = WatchedRun(problem, solver, arithmetic)
    try:
        for step in method.steps(run):
            run.k += 1
            run.loops[-1].step = step
            yield run.loops[-1]
    except RunEnded as end:
        run.loops[-1].ended = end
        yield run.loops[-1]
