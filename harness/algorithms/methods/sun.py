"""The inexact PLDCA of Sun, Sampaio and Candido (2003). With d = z - x_k, it accepts z when

    u_k - d/λ is in ∂_ε g(z),   for ε = ε_k,

so that z is a value of the approximate prox (Id + λ∂_ε g)⁻¹. The test allows no distance, and so
may never pass. Their u_k may be any ε-subgradient of h; ours is a subgradient.

It was checked against what Sections 1 and 4 of Zhang and Yamada (2023) say of it, not against the
original. λ is constant here, and the schedule of ε_k is that of `ap`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from harness.algorithms.acceptance import AcceptanceTest, by_certificate, in_epsilon_subdifferential
from harness.algorithms.methods.schedule import ScheduledMethod
from harness.algorithms.methods.tpldca import TpldcaEps
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Sun(ScheduledMethod):
    name = "sun"

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        return TpldcaEps().obstacle(problem, structure)  # the set is the same

    def steps(self, run: Run) -> Iterator[Step]:
        step = Step(run.x0)
        for k in count(run.k):
            epsilon = self.epsilon_at(k, run.arithmetic)
            test = AcceptanceTest(zeta=epsilon, residual=True, inclusion=_certificate_or_set)
            step = run.solve(step.x, run.h_subgradient(step.x), self.lam, test)
            yield step


def _certificate_or_set(
    sub: Subproblem, iterate: Iterate, target: Array, zeta: Scalar, allowed: Scalar, exact: bool
) -> Scalar:
    """A dual solver certifies this very vector, which spares the set's exact solve."""
    inclusion = (sub, iterate, target, zeta, allowed, exact)
    margin = by_certificate(*inclusion)
    return margin if margin >= 0 else in_epsilon_subdifferential(*inclusion)
