"""The Condat-Vũ splitting: gradients of the smooth part, a projection, and dual steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from harness.algorithms.inner.dual import DualVariables, extrapolated, lacks_dual
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen, tidy


@dataclass(frozen=True, kw_only=True)
class PrimalDual(InnerSolver):
    name = "primal_dual"

    def obstacle(self, needs: Needs) -> str | None:
        if not needs.g.kinked:
            return "needs a nonsmooth term to dualise"
        if not needs.g.knows_lipschitz:
            return "needs a Lipschitz constant for each smooth term"
        return lacks_dual(needs.g.kinked)

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        dual = sub.kept(DualVariables, lambda: DualVariables(sub, sub.g.kinked))
        # It converges if 1/τ - σ‖K‖² > L/2. The geometric mean of the curvatures balances them.
        lipschitz = sub.arithmetic.number(sub.lipschitz)
        dual_step = sub.arithmetic.number(tidy(float(lipschitz * sub.curvature) ** 0.5))
        step = sub.arithmetic.number(tidy(1 / float(dual_step + lipschitz * 6 / 10)))
        z = sub.x
        images = dual.images(z)
        while True:
            forward = z - step * (sub.gradient(z) + dual.force())
            z = frozen(sub.g.project(forward))
            sub.counts.g_proxes += 1
            last_images, images = images, dual.images(z)
            dual.ascend(dual.values, extrapolated(images, last_images, 1), dual_step)
            yield Iterate(z, partial(_certificate, sub, dual, forward, z, step))


def _certificate(
    sub: Subproblem, dual: DualVariables, forward: Array, z: Array, step: Scalar
) -> tuple[Array, Scalar]:
    return sub.g.smooth_gradient(z) + dual.force() + (forward - z) / step, dual.gap(z)
