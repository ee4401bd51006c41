"""Inertial DCA (de Oliveira and Tcheou), with its subproblem solved inexactly by a bundle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from harness.algorithms.acceptance import AcceptanceTest, by_certificate
from harness.algorithms.inner.bundle import Bundle
from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import ProximalMethod
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Inertial(ProximalMethod):
    """Adding ‖x‖²/(2λ) to g and h gives h the modulus 1/λ. `gamma` defaults to 0.49/λ.

    A point is accepted once the solver's model is good to ‖z - x_k‖²/(2λ) there, which makes
    f(x_k) + γ‖x_k - x_{k-1}‖²/2 decrease.
    """

    name = "inertial"
    tests_certificates = True
    any_arithmetic = False
    gamma: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        in_range = self.gamma is None or 0 <= self.gamma < 0.5 / self.lam
        self.demand(in_range, "0 <= γ < 1/(2λ)", "gamma", "lam")

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        needs = super().needs(problem, arithmetic)
        # Where g has a prox, cutting planes would only handicap the method.
        return needs if problem.g.has_prox else replace(needs, preferred=(Bundle(),))

    def steps(self, run: Run) -> Iterator[Step]:
        gamma, half = 0.49 / self.lam if self.gamma is None else self.gamma, 0.5 / self.lam
        test = AcceptanceTest(
            descent=half, theta=1.1 / self.lam, zeta=half, relative=True, inclusion=by_certificate
        )
        x = before = run.x0
        while True:
            step = run.solve(x, run.h_subgradient(x) + gamma * (x - before), self.lam, test)
            before, x = x, step.x
            yield step
