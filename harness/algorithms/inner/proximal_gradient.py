"""ISTA and FISTA, for a smooth part plus one term with a prox."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen, norm
from problems.convex import Sum

_WELL_CONDITIONED = 4  # below this, momentum does not pay


def lacks_prox(g: Sum) -> str | None:
    if g.has_prox:
        return None
    names = " + ".join(term.name for term in g.nonsmooth_terms)
    return f"needs a prox for the nonsmooth part of g, and {names} has none"


@dataclass(frozen=True, kw_only=True)
class Ista(InnerSolver):
    """The step is 1/(L + 1/λ), as in the paper's Section 7."""

    name = "ista"

    def obstacle(self, needs: Needs) -> str | None:
        return lacks_prox(needs.g)

    def rank(self, needs: Needs) -> float | None:
        g = needs.g
        if g.lipschitz is None or g.lipschitz + needs.mu > _WELL_CONDITIONED * (
            g.modulus + needs.mu
        ):
            return None
        return 39

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z = sub.x
        while True:
            iterate = _forward_backward(sub, z, sub.gradient(z))
            z = iterate.z
            yield iterate


@dataclass(frozen=True, kw_only=True)
class Fista(Ista):
    """Momentum (j - 1)/(j + 2), which stays rational, restarted when it opposes the step."""

    name = "fista"

    def rank(self, needs: Needs) -> float | None:
        return 40

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z = y = sub.x
        at_z = at_y = sub.gradient(z)
        streak, one = 0, sub.arithmetic.number(1)
        while True:
            iterate = _forward_backward(sub, y, at_y)
            yield iterate
            move = iterate.z - z
            streak = 0 if (y - iterate.z).dot(move) > 0 else streak + 1
            momentum = one * max(streak - 1, 0) / (streak + 2)
            z, y = iterate.z, iterate.z + momentum * move
            if sub.g.smooth_part_is_quadratic:
                # The gradient is affine, so the test's product at z also serves for y.
                before, at_z = at_z, sub.gradient(z)
                at_y = at_z + momentum * (at_z - before)
            else:
                at_y = sub.gradient(y)


def _forward_backward(sub: Subproblem, y: Array, gradient: Array) -> Iterate:
    known = sub.lipschitz
    lipschitz = known or sub.memory.get("lipschitz", 2 * sub.curvature)
    while True:
        step = 1 / lipschitz
        forward = y - step * gradient
        z = frozen(sub.prox(forward, step))
        if known or not _too_long(sub, y, z, gradient, lipschitz):
            break
        lipschitz *= 2
    if not known:
        sub.memory["lipschitz"] = max(0.9 * lipschitz, sub.curvature)
    return Iterate(z, partial(_certificate, sub, forward, z, step))


def _too_long(sub: Subproblem, y: Array, z: Array, gradient: Array, lipschitz: float) -> bool:
    """Backtracking on gradients, which unlike values stay informative for short steps."""
    move, at_z = z - y, sub.gradient(z)
    if norm(move) <= 8 * sub.arithmetic.eps * norm(y) or lipschitz > 1e300:
        return False
    return not (at_z - gradient).dot(move) <= lipschitz * move.dot(move)


def _certificate(sub: Subproblem, forward: Array, z: Array, step: Scalar) -> tuple[Array, Scalar]:
    """A prox step reveals an exact subgradient at the point that it reaches."""
    return sub.g.smooth_gradient(z) + (forward - z) / step, 0
