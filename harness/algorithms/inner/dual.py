"""Beck and Teboulle's fast dual gradient method, for a quadratic plus terms with a dual form.

Its primal iterates near a kink but miss it. It is tested against CVXPY, but not checked against
their paper.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from harness.algorithms.dual_variables import DualVariables, total_adjoint, total_gap, widest_spread
from harness.algorithms.exact.factorisation import solve_quadratic
from harness.algorithms.inner.solver import InnerSolver, Needs, lacks_entries
from harness.algorithms.momentum import Momentum, extrapolated
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen
from problems.convex import Term, sizes


def lacks_dual(terms: list[Term]) -> str | None:
    for term in terms:
        if not term.as_dual:
            return f"needs nonsmooth terms that are polyhedral or norms, and {term.name} is not"
    return None


def kept_duals(sub: Subproblem) -> DualVariables:
    """They last from one outer step to the next."""
    return sub.kept(_first_duals, sub)


def _first_duals(sub: Subproblem) -> DualVariables:
    values = sub.duals or [term.best_dual(sub.x) for term in sub.g.duals]
    return DualVariables(sub.g.duals, values, sub.arithmetic)


@dataclass(frozen=True, kw_only=True)
class Dual(InnerSolver):
    name = "dual"

    def obstacle(self, needs: Needs) -> str | None:
        g = needs.g
        if not g.nonsmooth_terms:
            return "needs a nonsmooth term to dualise"
        if not g.smooth_part_is_quadratic:
            return "needs the smooth part of g to be quadratic"
        if g.diagonal is None and needs.structure.n > sizes.LARGEST_DENSE:
            return f"factorises a dense Hessian, for n up to {sizes.LARGEST_DENSE}"
        if g.diagonal is None and (reason := lacks_entries(g.quadratics)):
            return reason
        return lacks_dual(g.nonsmooth_terms)

    def rank(self, needs: Needs) -> float:
        return 70

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        dual, gradient = kept_duals(sub), sub.gradient(sub.x)

        def primal() -> tuple[Array, Array]:
            sub.counts.g_gradients += 1
            force = total_adjoint(dual.terms, dual.values)
            return frozen(sub.x - solve_quadratic(sub, gradient + force)), force

        starts, momentum = dual.values, Momentum(sub.arithmetic.number(1))
        images = slopes = dual.images(primal()[0])
        while True:
            before = dual.values
            dual.ascend(starts, slopes, sub.curvature)
            z, force = primal()
            # z is affine in y, so the images at z, which the test shares, give the next slopes.
            last_images, images = images, dual.images(z)
            certificate = partial(_certificate, sub, dual.values, z)
            witness = partial(_witness, sub, dual.values, z, force)
            yield Iterate(z, certificate, witness=witness, duals=dual.values)
            weight = momentum.after_step(dual.opposition(starts, before))
            starts = extrapolated(dual.values, before, weight)
            slopes = extrapolated(images, last_images, weight)


def _certificate(sub: Subproblem, duals: list[Array], z: Array) -> tuple[Array, Scalar]:
    return sub.target(z), total_gap(sub.g.duals, duals, z)


def _witness(sub: Subproblem, duals: list[Array], z: Array, force: Array) -> tuple[Array, Scalar]:
    return sub.g.smooth_gradient(z) + force, widest_spread(sub.g.duals, duals, z)
