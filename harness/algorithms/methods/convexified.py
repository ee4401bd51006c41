"""The base of the variants of DCA that may add one strongly convex term to both g and h."""

from dataclasses import dataclass
from math import inf

from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.run import Run
from problems.arithmetic import Arithmetic
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Convexified(Method):
    """Adding ‖x‖²/(2λ) to both g and h leaves f as it is, and turns DCA's subproblem into (PP).

    It also shortens the steps, so without `lam` it is added only for an inner solver that cannot
    do without it, with λ = 1.
    """

    any_arithmetic = False
    lam: float | None = None

    def __post_init__(self) -> None:
        if self.lam is not None:
            self.demand(self.lam > 0, "λ > 0", "lam")
            self.demand(1e-100 <= self.lam <= 1e100, "1e-100 <= lam <= 1e100", "lam")

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        return Needs(problem.g.fresh(), problem.n, arithmetic, 1 / (self.lam or 1.0), exact=True)

    def lam_in(self, run: Run) -> float:
        return self.lam or (1.0 if run.needs_proximal_term() else inf)
