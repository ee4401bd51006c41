"""The Condat-Vũ splitting, for a smooth part, a set, and terms with a dual form.

It is tested against CVXPY, but not checked against their papers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

from harness.algorithms.dual_variables import total_adjoint, total_gap
from harness.algorithms.inner.dual import kept_duals, lacks_dual
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.momentum import extrapolated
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
        dual = kept_duals(sub)
        number, lipschitz = sub.arithmetic.number, float(sub.lipschitz or 0)
        least = (lipschitz * float(sub.curvature)) ** 0.5
        # With little curvature, the slope over the size of the points sets the scale instead.
        usual = max(least, sub.scale.gradient / sub.scale.radius / 10)
        least = least or usual / 1e3
        steps, z = sub.kept(_StepSizes), sub.x
        images = dual.images(z)
        for length in (_FIRST_EPOCH * 2**epoch for epoch in count()):
            balance = steps.balance or usual
            # It converges if 1/τ - σ‖K‖² > L/2, where σ‖K‖² is the balance.
            step, dual_step = number(tidy(1 / (balance + 0.6 * lipschitz))), number(tidy(balance))
            start, dual_start = z, dual.values
            for _ in range(length):
                forward = z - step * (sub.gradient(z) + total_adjoint(dual.terms, dual.values))
                z = frozen(sub.g.project(forward))
                sub.counts.g_proxes += 1
                last_images, images = images, dual.images(z)
                dual.ascend(dual.values, extrapolated(images, last_images, 1), dual_step)
                certificate = partial(_certificate, sub, dual.values, forward, z, step)
                yield Iterate(z, certificate, duals=dual.values)
            # Give the longer step to the side that has had farther to go.
            ratio = dual.distance(dual_start) / max(float(norm(z - start)), 1e-300)
            steps.balance = min(max((balance * ratio) ** 0.5, least), 4 * balance, 1e3 * usual)


@dataclass
class _StepSizes:
    balance: float | None = None  # None until an epoch has measured it


def _certificate(
    sub: Subproblem, duals: list[Array], forward: Array, z: Array, step: Scalar
) -> tuple[Array, Scalar]:
    vector = sub.g.smooth_gradient(z) + total_adjoint(sub.g.duals, duals) + (forward - z) / step
    return vector, total_gap(sub.g.duals, duals, z)
