"""tPLDCA (Zhang and Yamada 2023, arXiv 2305.06520, Algorithms 2 and 3) and our variants of it.

Step 1 takes u_k within γ‖p‖ of ∂_ε h(x_k), where p = x_k - x_{k-1} and ε = ρ‖p‖². With d = z - x_k,
Step 2 accepts the first of z_{-1} = x_k and the inner iterates of (PP) with

    g(x_k) - g(z) + <u_k, d> >= (1 - σ)‖d‖²/λ   and   dist(u_k, S(z)) <= θ‖d‖.

S is g's ζ_k-subdifferential in Algorithm 2, and its ζ_k-strict subdifferential in Algorithm 3.

Both steps and the parameters' ranges were checked against the paper. The defaults are those of its
experiment, but for ζ_k = 1/(k + 1)², as its 1/k² has no value at k = 0. x_{-1} is x_0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import ClassVar, Literal

from harness.algorithms import acceptance
from harness.algorithms.methods.inexact_oracle import InexactOracle
from harness.algorithms.methods.method import ProximalMethod
from harness.algorithms.methods.schedule import check_schedule, tolerance_at
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Route, Structure
from problems.arithmetic import Arithmetic, Scalar, norm
from problems.convex import sizes
from problems.problem import Problem

Schedule = Literal["power", "geometric", "relative"]
_RELATIVE_ZETA = 0.1  # ours: ζ is then at most about a tenth of the descent that Step 2 asks for


def theta_of(theta: float | None, lam: float, arithmetic: Arithmetic) -> Scalar:
    """θ, which defaults to the paper's 1.1/λ."""
    number = arithmetic.number
    return number(1.1) / number(lam) if theta is None else number(theta)


@dataclass(frozen=True, kw_only=True)
class Tpldca(ProximalMethod):
    """Algorithm 3."""

    name = "tpldca"
    budget_hint = "method=tpldca_auto measures λ, θ and ζ instead of fixing them"
    inclusion: ClassVar = staticmethod(acceptance.in_strict_subdifferential)
    usual_allowances: ClassVar = (0.0, 0.0)  # ρ and γ, as shares of their bound (1 - σ)/λ

    sigma: float = 0.01  # σ, the share of the descent that may be lost
    theta: float | None = None  # θ; unset, 1.1/λ
    rho: float | None = None  # ρ; unset, see `usual_allowances`
    gamma: float | None = None  # γ; likewise
    zeta: float | None = None  # ζ_0 (unset, 1), or the c of a relative ζ = c‖d‖²/λ (unset, 0.1)
    zeta_schedule: Schedule = "power"  # how ζ_k falls
    zeta_decay: float | None = None  # its exponent or ratio; unset, 2 or 0.5
    seed: int = 0  # of Step 1's errors

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand_moderate("theta", self.theta)
        self.demand(0 < self.sigma < 1, "0 < σ < 1", "sigma")
        self.demand(self.theta is None or self.theta > 1 / self.lam, "θ > 1/λ", "theta", "lam")
        bound, (rho, gamma) = (1 - self.sigma) / self.lam, self.allowances
        self.demand(0 <= rho < bound, "0 <= ρ < (1 - σ)/λ", "rho", "sigma", "lam")
        inequality = f"0 <= γ < (1 - σ)/λ - ρ (here γ = {gamma:g} and ρ = {rho:g})"
        self.demand(gamma >= 0 and gamma + rho < bound, inequality, "gamma", "sigma", "lam")
        self.demand(self.seed >= 0, "seed >= 0", "seed")
        check_schedule(self, "zeta")

    @property
    def allowances(self) -> tuple[float, float]:
        """ρ and γ."""
        rho, gamma = (share * (1 - self.sigma) / self.lam for share in self.usual_allowances)
        return rho if self.rho is None else self.rho, gamma if self.gamma is None else self.gamma

    def tests(self, arithmetic: Arithmetic, first: int = 0) -> Iterator[acceptance.AcceptanceTest]:
        """Step 2's test for k = `first`, `first` + 1, ..."""
        number, relative = arithmetic.number, self.zeta_schedule == "relative"
        lam, theta = number(self.lam), theta_of(self.theta, self.lam, arithmetic)
        descent = (1 - number(self.sigma)) / lam
        for k in count(first):
            if relative:
                zeta = number(self.zeta or _RELATIVE_ZETA) / lam
            else:
                zeta = tolerance_at(
                    k, self.zeta_schedule, self.zeta or 1.0, self.zeta_decay, arithmetic
                )
            yield acceptance.AcceptanceTest(
                descent=descent, theta=theta, zeta=zeta, relative=relative, inclusion=self.inclusion
            )

    def steps(self, run: Run) -> Iterator[Step]:
        rho, gamma = self.allowances
        oracle = InexactOracle(run, self.seed) if rho or gamma else None
        x = before = run.x0
        # A null step is no reason to stop, unlike in Algorithm 4: the next ζ may reject z_{-1}.
        for test in self.tests(run.arithmetic, run.k):
            if oracle is None:
                u = run.h_subgradient(x)
            else:
                last = float(norm(x - before))
                u = oracle(x, rho * last**2, gamma * last)
            step = run.solve(x, u, self.lam, test)
            before, x = x, step.x
            yield step


@dataclass(frozen=True, kw_only=True)
class TpldcaEps(Tpldca):
    """Algorithm 2, with the true ε-subdifferential."""

    name = "tpldca_eps"
    inclusion: ClassVar = staticmethod(acceptance.in_epsilon_subdifferential)

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        route = structure.route()
        moderate = route is Route.PROX or (structure.qp_size or 0) <= sizes.LARGEST_DENSE
        if problem.g.is_polyhedral and moderate and route not in (None, Route.CONIC):
            return None
        return "can project onto ∂_ε g only if g is quadratic plus polyhedral, of moderate size"


@dataclass(frozen=True, kw_only=True)
class TpldcaRelative(Tpldca):
    """ζ = c‖z_i - x_k‖²/λ is positive in each inner loop's limit and vanishes over the outer."""

    name = "tpldca_relative"
    zeta_schedule: Schedule = "relative"


@dataclass(frozen=True, kw_only=True)
class TpldcaCertificate(Tpldca):
    """Tests the inner solver's own ε-subgradient, which suffices for Algorithm 2's condition."""

    name = "tpldca_certificate"
    inclusion: ClassVar = staticmethod(acceptance.by_certificate)
    tests_certificates = True


@dataclass(frozen=True, kw_only=True)
class TpldcaInexact(Tpldca):
    """Algorithm 3 with ρ, γ > 0 by default."""

    name = "tpldca_inexact"
    usual_allowances: ClassVar = (0.2, 0.3)  # ours: together, half of what the theory allows
