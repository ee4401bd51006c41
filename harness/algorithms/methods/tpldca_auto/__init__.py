"""tPLDCA with λ, θ and ζ measured as it runs, so that no key has units.

It is our variant of Zhang and Yamada's Algorithm 2. docs/methods.md proves that its inner loops end
and that its cluster points are critical, and `+sweep=paper` tests both claims.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

from harness.algorithms.inner.auto import candidates
from harness.algorithms.inner.exact import Exact
from harness.algorithms.inner.interior import Interior
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.tpldca_auto.stepper import Stepper
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.convex import sizes

_OUTRIGHT, _DIRECT = 10, 60  # ranks: of a closed form or a small QP; and of any that needs no λ


@dataclass(frozen=True, kw_only=True)
class TpldcaAuto(Method):
    name = "tpldca_auto"
    any_arithmetic = False

    sigma: float = 0.5  # σ; halfway, so that an iterate need not be near the solution to descend
    share: float = 3.0  # the largest c = ζ/Δ; a step then gains about a quarter of an exact one's

    def __post_init__(self) -> None:
        self.demand(0 < self.sigma < 1, "0 < σ < 1", "sigma")
        self.demand(self.share > 0, "share > 0", "share")
        self.demand_moderate("share", self.share)

    def needs(self, structure: Structure) -> Needs:
        plain = Needs(structure, 0.0, exact=structure.is_small)
        # There is a proximal term, but too faint a one for the choice of solver to count on.
        return replace(plain, mu=1e-100, preferred=_first_choice(plain))

    def steps(self, run: Run) -> Iterator[Step]:
        stepper, step = Stepper(run, self.sigma, self.share), Step(run.x0)
        while True:
            step = stepper.step_from(step.x)
            yield step


def _first_choice(plain: Needs) -> tuple[InnerSolver, ...]:
    """The solver that is quick with no proximal term, if there is one."""
    if _is_tall_programme(plain.structure):
        return (Interior(),)
    if plain.exact and (Exact().rank(plain) or inf) <= _OUTRIGHT:  # spares asking all the others
        return (Exact(),)
    if plain.g.isotropic and plain.g.has_prox:  # its one step then needs no test
        return (Exact(),)
    best = next((s for s in candidates(plain) if not s.misfit(plain)), None)
    return (best,) if best and (best.rank(plain) or inf) <= _DIRECT else ()


def _is_tall_programme(structure: Structure) -> bool:
    """Whether g is one maximum of many affine pieces, where pivoting is slow."""
    g, n = structure.g, structure.n
    one_maximum = len(g.terms) == structure.maxima == 1 and g.terms[0].pieces.polyhedral
    return one_maximum and n >= sizes.SMALL and sum(structure.piece_counts or []) > 2 * n
