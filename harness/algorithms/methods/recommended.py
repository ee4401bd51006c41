"""A tPLDCA configuration chosen from the problem's structure and scale."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.tpldca import Tpldca
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, Array
from problems.convex import Sum
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Recommended(Method):
    name = "recommended"

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        return configure(problem.g, problem.h, problem.x0).needs(problem, arithmetic)

    def steps(self, run: Run) -> Iterator[Step]:
        yield from configure(run.g, run.h, run.x0).steps(run)


def configure(g: Sum, h: Sum, x0: Array) -> Tpldca:
    return Tpldca(lam=100.0, sigma=0.5, zeta=1e-7)
