"""The classical baselines: DCA, PLDCA, and PLDCA solved to the test (AP)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import Literal

from harness.algorithms.acceptance import AcceptanceTest
from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method, ProximalMethod
from harness.algorithms.methods.schedule import check_schedule, tolerance_at
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic
from problems.problem import Problem


def exact_steps(run: Run, lam: float) -> Iterator[Step]:
    step = Step(run.x0)
    while True:
        step = run.solve(step.x, run.h_subgradient(step.x), lam)
        yield step


@dataclass(frozen=True, kw_only=True)
class Dca(Method):
    """Solves (SP) exactly. An iterative inner solver is run down to the arithmetic's resolution."""

    name = "dca"

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        return Needs(problem.g.fresh(), problem.n, arithmetic, mu=0.0, exact=True)

    def steps(self, run: Run) -> Iterator[Step]:
        return exact_steps(run, inf)


@dataclass(frozen=True, kw_only=True)
class Pldca(ProximalMethod):
    """Solves (PP) exactly, in the same sense."""

    name = "pldca"
    solves_exactly = True

    def steps(self, run: Run) -> Iterator[Step]:
        return exact_steps(run, self.lam)


@dataclass(frozen=True, kw_only=True)
class Ap(ProximalMethod):
    """Accepts z when dist(0, ∂f̃_k(z)) <= ε_k, where ε_0 is `epsilon`.

    As printed, pieces must tie exactly. Those within `activity` of their maximum count as tied.
    """

    name = "ap"
    epsilon: float = 1.0
    epsilon_schedule: Literal["power", "geometric"] = "power"
    epsilon_decay: float | None = None
    activity: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_schedule(self, "epsilon")
        self.demand(self.activity >= 0, "activity >= 0", "activity")

    def test(self, k: int, arithmetic: Arithmetic, maxima: int = 1) -> AcceptanceTest:
        schedule = (self.epsilon_schedule, self.epsilon, self.epsilon_decay)
        zeta = arithmetic.number(self.activity) * maxima
        epsilon = tolerance_at(k, *schedule, arithmetic)
        return AcceptanceTest(epsilon=epsilon, zeta=zeta, residual=True)

    def steps(self, run: Run) -> Iterator[Step]:
        x = run.x0
        for k in count(run.k):
            test = self.test(k, run.arithmetic, run.g.maxima(len(x)))
            x = run.solve(x, run.h_subgradient(x), self.lam, test).x
            yield Step(x, test.epsilon)
