"""Algorithms 2 and 3 on seeded problems, with parameters from all over their stated ranges."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from harness.algorithms.driver import obstacle
from harness.algorithms.exact.routes import exact_solution
from harness.algorithms.inner.exact import Exact
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.tpldca import Tpldca, TpldcaEps
from harness.algorithms.registry import make_inner
from harness.algorithms.subproblem import Iterate, Subproblem
from harness.paper.claims.cases import EPSILON_KINDS, STRICT_KINDS, Case, cases
from harness.paper.claims.pieces import ExactPieces, exact
from harness.paper.claims.probe import Loop, inner_loops
from problems.arithmetic import Array, Scalar, norm
from problems.problem import Problem

_SOLVERS = ("halving", "dual", "primal_dual", "ista", "fista", "cg", "bundle")


@dataclass(frozen=True, kw_only=True)
class Circling(Exact):
    """Meets Assumption 4 and no more: it closes in from random sides, and never arrives."""

    name = "circling"

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        solution, rng, reach = exact_solution(sub), np.random.default_rng(0), 1.0
        while True:
            yield Iterate(solution + reach * rng.standard_normal(len(solution)))
            reach *= 0.6


@dataclass(frozen=True)
class Trial:
    case: Case
    h: ExactPieces
    problem: Problem
    method: Tpldca

    @property
    def solvers(self) -> list[InnerSolver]:
        """All that fit the problem."""
        every = [Circling(), *map(make_inner, _SOLVERS)]
        return [solver for solver in every if obstacle(self.problem, self.method, solver) is None]

    def loops(self, solver: InnerSolver) -> Iterator[Loop]:
        return inner_loops(self.problem, self.method, solver)

    def label(self, solver: InnerSolver) -> str:
        return f"{self.case.label} with {solver.name}"

    def f(self, x: Array) -> Fraction:
        return self.case.g.value(x) - self.h.value(x)

    def zeta(self, k: int) -> Fraction:
        return Fraction(self.method.zeta or 1) / 2**k

    def descent_margin(self, sub: Subproblem, point: Array) -> Fraction:
        """As the paper prints it, with none of the harness's test."""
        g, method = self.case.g, self.method
        x, u, z = exact(sub.x), exact(sub.u), exact(point)
        required = (1 - Fraction(method.sigma)) / Fraction(method.lam) * (z - x).dot(z - x)
        return g.value(x) - g.value(z) - u.dot(x - z) - required

    def inclusion_margin(self, sub: Subproblem, point: Array, k: int) -> Scalar:
        """Likewise."""
        g, z = self.case.g, exact(point)
        distance = g.epsilon_distance if isinstance(self.method, TpldcaEps) else g.strict_distance
        allowed = Fraction(self.method.theta or 0) * norm(z - exact(sub.x))
        return allowed - distance(exact(sub.u), z, self.zeta(k))


def trials(algorithm: type[Tpldca], stream: int, count: int) -> Iterator[Trial]:
    """Half of the trials have an inexact Step 1."""
    kinds = EPSILON_KINDS if algorithm is TpldcaEps else STRICT_KINDS
    for number, case in enumerate(cases(stream, count, kinds)):
        draw = case.draw
        lam, sigma = draw.one_of(0.5, 1, 4), draw.one_of(0.01, 0.01, 0.25, 0.9)
        allowance = (1 - sigma) / lam * ((number + number // 4) % 2)
        method = algorithm(
            lam=lam,
            sigma=sigma,
            theta=draw.one_of(1.01, 1.1, 2, 10) / lam,
            rho=allowance * draw.one_of(0.1, 0.45),
            gamma=allowance * draw.one_of(0.1, 0.45),
            zeta=draw.one_of(0.25, 2**-5, 2**-8),
            zeta_schedule="geometric",
            zeta_decay=0.5,
        )
        yield Trial(case, *case.dc_problem(), method)
