"""Inertial DCA (de Oliveira and Tcheou 2019): γ(x_k - x_{k-1}) is added to h's subgradient.

With ρ the modulus of h + ‖x‖²/(2λ), it accepts z once the subproblem's gap is at most
θρ‖z - x_k‖²/2. Then f(x_k) + γ‖x_k - x_{k-1}‖²/2 falls, as γ < (1 - θ)ρ/2.

It was not checked against the paper; the tests confirm that descent. The defaults are ours.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from harness.algorithms.acceptance import AcceptanceTest, by_certificate
from harness.algorithms.candidate import Candidate, Rule
from harness.algorithms.inner.bundle import Bundle
from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.dca_variant import DcaVariant
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure

_NEARLY = 0.98  # a default's share of a bound that it must stay strictly below


@dataclass(frozen=True, kw_only=True)
class Inertial(DcaVariant):
    """`test="model"` has the same descent by other means: γ defaults to 0.49/λ, and z is accepted
    once the solver's model of g, a bundle if g has no prox, is good to ‖z - x_k‖²/(2λ) there.
    """

    name = "inertial"
    formerly: ClassVar[dict[str, Any]] = {"test": "model"}
    gamma: float | None = None  # γ; unset, 0.49(1 - θ)ρ
    theta: float | None = None  # θ; unset, 0.5 or as much as a given γ leaves
    test: Literal["gap", "model"] = "gap"  # what ends an inner loop

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.theta is None or 0 <= self.theta < 1, "0 <= θ < 1", "theta")
        self.demand(self.theta is None or self.test == "gap", "test=gap", "theta", "test")
        if self.gamma is not None:
            bound = 0.5 / (self.lam or 1.0)
            self.demand(0 <= self.gamma < bound, "0 <= γ < 1/(2λ)", "gamma", "lam")
            left = bound * (1 - (self.theta or 0.0))
            self.demand(self.gamma < left, "γ < (1 - θ)/(2λ)", "gamma", "theta", "lam")

    def lam_in(self, run: Run) -> float:
        """The inertia is paid for by h's modulus, and a given γ is measured against 1/λ."""
        if self.gamma is None and self.test == "gap" and run.h.modulus:
            return super().lam_in(run)
        return self.lam or 1.0

    def needs(self, structure: Structure) -> Needs:
        by_model = self.test == "model"
        preferred = (Bundle(),) if by_model and not structure.g.has_prox else ()
        needs = super().needs(structure)
        return replace(needs, exact=False, certificate=by_model, preferred=preferred)

    def steps(self, run: Run) -> Iterator[Step]:
        lam = self.lam_in(run)
        rho = run.h.modulus + 1 / lam
        gamma, test = self._by_gap(rho) if self.test == "gap" else _by_model(lam)
        gamma = gamma if self.gamma is None else self.gamma
        x = before = run.x0
        while True:
            step = run.solve(x, run.h_subgradient(x) + gamma * (x - before), lam, test)
            before, x = x, step.x
            yield step

    def _by_gap(self, rho: float) -> tuple[float, Rule]:
        theta = self.theta
        if theta is None:
            theta = min(0.5, _NEARLY * (1 - 2 * (self.gamma or 0.0) / rho))

        def accepts(candidate: Candidate) -> bool:
            return bool(candidate.gap <= theta * rho * candidate.step.dot(candidate.step) / 2)

        return _NEARLY / 2 * (1 - theta) * rho, accepts


def _by_model(lam: float) -> tuple[float, AcceptanceTest]:
    half = 0.5 / lam
    theta = 1.1 / lam  # as for tPLDCA, whose inner loop ends if θ > 1/λ
    return _NEARLY / 2 / lam, AcceptanceTest(
        descent=half, theta=theta, zeta=half, relative=True, inclusion=by_certificate
    )
