"""Accelerated projected gradient on the dual. Its primal iterates near a kink but miss it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from operator import add

from harness.algorithms.exact.factorisation import LARGEST_DENSE, solve_quadratic
from harness.algorithms.inner.solver import InnerSolver, Needs, lacks_entries
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen
from problems.convex import Sum, Term


def lacks_dual(terms: list[Term]) -> str | None:
    for term in terms:
        if not term.has_dual:
            return f"needs nonsmooth terms that are polyhedral or norms, and {term.name} is not"
    return None


class DualVariables:
    """One y for each term max <y, Kx + b>, kept from one outer step to the next."""

    def __init__(self, sub: Subproblem, terms: list[Term]) -> None:
        self.terms, self._memory = terms, sub.memory
        if "duals" not in sub.memory:
            sub.memory["duals"] = [term.best_dual(sub.x) for term in terms]
        # Steps in proportion to these keep badly scaled terms in balance.
        norms = [len(self.terms) * term.squared_operator_norm or 1.0 for term in self.terms]
        self._rates = [1 / sub.arithmetic.number(size) for size in norms]

    @property
    def values(self) -> list[Array]:
        return self._memory["duals"]

    def images(self, z: Array) -> list[Array]:
        return [term.image(z) for term in self.terms]

    def ascend(self, starts: list[Array], images: list[Array], step: Scalar) -> None:
        self._memory["duals"] = [
            term.project_dual(start + (step * rate) * image)
            for term, rate, start, image in zip(
                self.terms, self._rates, starts, images, strict=True
            )
        ]

    def force(self) -> Array:
        """Σ K'y."""
        pairs = zip(self.terms, self.values, strict=True)
        self.last_force = reduce(add, (term.adjoint(y) for term, y in pairs))
        return self.last_force

    def distance(self, others: list[Array]) -> float:
        """From other dual values, weighted by ‖K‖."""
        parts = zip(self.values, others, self._rates, strict=True)
        return sum(float(((y - other) ** 2).sum() / rate) for y, other, rate in parts) ** 0.5

    def opposes(self, starts: list[Array], before: list[Array]) -> bool:
        """Whether the step from `starts` ran against the whole move from `before`."""
        parts = zip(starts, self.values, before, self._rates, strict=True)
        return sum(((start - y) * (y - old)).sum() / rate for start, y, old, rate in parts) > 0

    def gap(self, z: Array) -> Scalar:
        """The ε for which `force` is an ε-subgradient of the terms at z."""
        return sum(term.dual_gap(z, y) for term, y in zip(self.terms, self.values, strict=True))


def extrapolated(new: list[Array], old: list[Array], momentum: Scalar) -> list[Array]:
    return [a + momentum * (a - b) for a, b in zip(new, old, strict=True)]


@dataclass(frozen=True, kw_only=True)
class Dual(InnerSolver):
    name = "dual"

    def obstacle(self, needs: Needs) -> str | None:
        g = needs.g
        if not g.nonsmooth_terms:
            return "needs a nonsmooth term to dualise"
        if not g.smooth_part_is_quadratic:
            return "needs the smooth part of g to be quadratic"
        if g.diagonal is None and needs.n > LARGEST_DENSE:
            return f"factorises a dense Hessian, for n up to {LARGEST_DENSE}"
        if g.diagonal is None and (reason := lacks_entries(Sum(g.quadratics))):
            return reason
        return lacks_dual(g.nonsmooth_terms)

    def rank(self, needs: Needs) -> float:
        return 70

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        dual = sub.kept(DualVariables, lambda: DualVariables(sub, sub.g.nonsmooth_terms))
        gradient, step, one = sub.gradient(sub.x), sub.curvature, sub.arithmetic.number(1)

        def primal() -> Array:
            sub.counts.g_gradients += 1
            return frozen(sub.x - solve_quadratic(sub, gradient + dual.force()))

        starts, streak = dual.values, 0
        images = slopes = dual.images(primal())
        while True:
            before = dual.values
            dual.ascend(starts, slopes, step)
            z = primal()
            # z is affine in y, so the images at z, which the test shares, give the next slopes.
            last_images, images = images, dual.images(z)
            witness = partial(_witness, sub, dual, z)
            yield Iterate(z, partial(_certificate, sub, dual, z), witness=witness)
            streak = 0 if dual.opposes(starts, before) else streak + 1
            momentum = one * max(streak - 1, 0) / (streak + 2)
            starts = extrapolated(dual.values, before, momentum)
            slopes = extrapolated(images, last_images, momentum)


def _certificate(sub: Subproblem, dual: DualVariables, z: Array) -> tuple[Array, Scalar]:
    return sub.target(z), dual.gap(z)


def _witness(sub: Subproblem, dual: DualVariables, z: Array) -> tuple[Array, Scalar]:
    spread = max(term.spread(z, y) for term, y in zip(dual.terms, dual.values, strict=True))
    return sub.g.smooth_gradient(z) + dual.last_force, spread
