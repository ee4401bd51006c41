"""Hestenes and Stiefel's conjugate gradients, for a quadratic g.

It is tested against a direct solve, but not checked against their paper.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.qp.programme import no_solution
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen


@dataclass(frozen=True, kw_only=True)
class ConjugateGradient(InnerSolver):
    name = "cg"
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        return None if len(needs.g.quadratics) == len(needs.g.terms) else "needs a quadratic g"

    def rank(self, needs: Needs) -> float | None:
        if needs.g.isotropic is not None:
            return None
        return 30 if needs.strongly_convex else 84

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z, residual = sub.x, -sub.gradient(sub.x)
        direction, squared = residual, residual.dot(residual)
        # The recurrence goes on shrinking the residual long after z has stopped moving.
        negligible = sub.arithmetic.number(sub.arithmetic.eps) ** 2 * squared
        may_be_flat, stiffest = not sub.curvature, 0.0
        while squared > negligible:
            sub.counts.g_gradients += 1
            bent = sum((t.hessian_times(direction) for t in sub.g.quadratics), sub.mu * direction)
            curvature = direction.dot(bent)
            if may_be_flat:
                stiffest = max(stiffest, bend := float(curvature / direction.dot(direction)))
                if bend <= (100 * sub.arithmetic.eps) ** 2 * stiffest:
                    raise no_solution()
            step = squared / curvature
            z, residual = frozen(z + step * direction), residual - step * bent
            yield Iterate(z, partial(_certificate, sub, z))
            before, squared = squared, residual.dot(residual)
            direction = residual + (squared / before) * direction
        yield sub.solved_at(z.copy())


def _certificate(sub: Subproblem, z: Array) -> tuple[Array, Scalar]:
    return sub.g.subgradient(z), 0
