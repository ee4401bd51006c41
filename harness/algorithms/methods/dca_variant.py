"""The base of the variants of DCA that may add one strongly convex term to both g and h."""

from dataclasses import dataclass
from math import inf

from harness.algorithms.methods.method import SubproblemMethod
from harness.algorithms.run import Run


@dataclass(frozen=True, kw_only=True)
class DcaVariant(SubproblemMethod):
    """Adding ‖x‖²/(2λ) to both g and h leaves f as it is, and turns DCA's subproblem into (PP).

    It also shortens the steps, so without `lam` it is added only for an inner solver that cannot
    do without it, with λ = 1.
    """

    any_arithmetic = False
    solves_exactly = True
    fallback_lam = 1.0

    def lam_in(self, run: Run) -> float:
        return self.lam or (self.fallback_lam if run.needs_proximal_term() else inf)
