"""The inexact PLDCA of Souza, Oliveira and Soubeyran (2016): as printed, and as people code it.

With d = z - x_k, it accepts the first inner iterate z of (PP) with

    g(x_k) - g(z) + <u_k, d> >= (1 - σ)‖d‖²/(2λ)   and   dist(u_k, ∂g(z)) <= θ‖d‖.

It was checked against Algorithm 1 of Zhang and Yamada (2023), not against the original. λ is
constant here, and the defaults are tPLDCA's.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.acceptance import AcceptanceTest
from harness.algorithms.methods.method import ProximalMethod
from harness.algorithms.methods.tpldca import theta_of
from harness.algorithms.run import Run, Step


@dataclass(frozen=True, kw_only=True)
class Souza(ProximalMethod):
    name = "souza"
    sigma: float = 0.01  # σ, the share of the descent that may be lost
    theta: float | None = None  # θ; unset, 1.1/λ

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand_moderate("theta", self.theta)
        self.demand(0 <= self.sigma < 1, "0 <= σ < 1", "sigma")
        self.demand(self.theta is None or self.theta > 0, "θ > 0", "theta")

    def activity_tolerance(self) -> float:
        return 0.0

    def steps(self, run: Run) -> Iterator[Step]:
        number, x = run.arithmetic.number, run.x0
        test = AcceptanceTest(
            descent=(1 - number(self.sigma)) / (2 * number(self.lam)),  # half of tPLDCA's
            theta=theta_of(self.theta, self.lam, run.arithmetic),
            zeta=number(self.activity_tolerance()) * run.g.maxima(len(x)),
        )
        while True:
            step = run.solve(x, run.h_subgradient(x), self.lam, test)
            x = step.x
            yield step


@dataclass(frozen=True, kw_only=True)
class SouzaTol(Souza):
    """In each maximum, pieces within `activity` of the top count as active."""

    name = "souza_tol"
    activity: float = 1e-9  # in the units of g; a usual choice, well above rounding

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.activity > 0, "activity > 0", "activity")

    def activity_tolerance(self) -> float:
        return self.activity
