"""The classical baselines. With u_k in ∂h(x_k), x_{k+1} minimises

    (SP)  g(z) - <u_k, z>                      in DCA (Pham Dinh and Le Thi 1997), and
    (PP)  g(z) - <u_k, z> + ‖z - x_k‖²/(2λ)    in PLDCA (Sun, Sampaio and Candido 2003).

These and the test (AP) were checked against Section 1 of Zhang and Yamada (2023), not against the
originals. λ is constant here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import inf

from harness.algorithms.acceptance import AcceptanceTest
from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method, ProximalMethod
from harness.algorithms.methods.schedule import ScheduledMethod
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Arithmetic


def exact_steps(run: Run, lam: float) -> Iterator[Step]:
    step = Step(run.x0)
    while True:
        step = run.solve(step.x, run.h_subgradient(step.x), lam)
        yield step


@dataclass(frozen=True, kw_only=True)
class Dca(Method):
    """Solves (SP) exactly. An iterative inner solver is run down to the arithmetic's resolution."""

    name = "dca"

    def needs(self, structure: Structure) -> Needs:
        return Needs(structure, mu=0.0, exact=True)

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
class Ap(ScheduledMethod):
    """Accepts z when dist(0, ∂f̃_k(z)) <= ε_k, where f̃_k is (PP)'s objective."""

    name = "ap"
    activity: float = 0.0  # pieces this near their maximum count as tied; as printed, 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.activity >= 0, "activity >= 0", "activity")

    def test(self, k: int, arithmetic: Arithmetic, maxima: int = 1) -> AcceptanceTest:
        zeta = arithmetic.number(self.activity) * maxima
        return AcceptanceTest(epsilon=self.epsilon_at(k, arithmetic), zeta=zeta, residual=True)

    def steps(self, run: Run) -> Iterator[Step]:
        x = run.x0
        for k in count(run.k):
            test = self.test(k, run.arithmetic, run.g.maxima(len(x)))
            x = run.solve(x, run.h_subgradient(x), self.lam, test).x
            yield Step(x, test.epsilon)
