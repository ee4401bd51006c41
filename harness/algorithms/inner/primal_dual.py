"""The Condat-Vũ splitting: gradients of the smooth part, a projection, and dual steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

from harness.algorithms.inner.dual import DualVariables, extrapolated, lacks_dual
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen, norm, tidy

_FIRST_EPOCH = 20  # steps before the step sizes are first rebalanced; each epoch doubles


@dataclass(frozen=True, kw_only=True)
class PrimalDual(InnerSolver):
    name = "primal_dual"

    def obstacle(self, needs: Needs) -> str | None:
        if not needs.g.kinked:
            return "needs a nonsmooth term to dualise"
        if not needs.g.knows_lipschitz:
            return "needs a Lipschitz constant for each smooth term"
        return lacks_dual(needs.g.kinked)

    def rank(self, needs: Needs) -> float:
        return 80

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        dual = sub.kept(DualVariables, lambda: DualVariables(sub, sub.g.kinked))
        number, lipschitz = sub.arithmetic.number, float(sub.lipschitz or 0)
        least = (lipschitz * float(sub.curvature)) ** 0.5
        # With little curvature, the slope over the size of the points sets the scale instead.
        usual = max(least, sub.scale.gradient / sub.scale.radius / 10)
        least = least or usual / 1e3
        balance, z = sub.memory.get("balance", usual), sub.x
        images = dual.images(z)
        for length in (_FIRST_EPOCH * 2**epoch for epoch in count()):
            # It converges if 1/τ - σ‖K‖² > L/2, where σ‖K‖² is the balance.
            step, dual_step = number(tidy(1 / (balance + 0.6 * lipschitz))), number(tidy(balance))
            start, dual_start = z, dual.values
            for _ in range(length):
                forward = z - step * (sub.gradient(z) + dual.force())
                z = frozen(sub.g.project(forward))
                sub.counts.g_proxes += 1
                last_images, images = images, dual.images(z)
                dual.ascend(dual.values, extrapolated(images, last_images, 1), dual_step)
                yield Iterate(z, partial(_certificate, sub, dual, forward, z, step))
            # Give the longer step to the side that has had farther to go.
            ratio = dual.distance(dual_start) / max(float(norm(z - start)), 1e-300)
            balance = min(max((balance * ratio) ** 0.5, least), 4 * balance, 1e3 * usual)
            sub.memory["balance"] = balance


def _certificate(
    sub: Subproblem, dual: DualVariables, forward: Array, z: Array, step: Scalar
) -> tuple[Array, Scalar]:
    return sub.g.smooth_gradient(z) + dual.force() + (forward - z) / step, dual.gap(z)
