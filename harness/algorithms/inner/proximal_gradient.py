"""ISTA and Beck and Teboulle's FISTA, for a smooth part plus one term with a prox.

ISTA's step is checked against Zhang and Yamada's Section 7. FISTA is tested against CVXPY, but not
checked against its source.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import inf, isfinite

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.momentum import Momentum
from harness.algorithms.qp.programme import no_solution
from harness.algorithms.subproblem import Iterate, MeasuredLipschitz, Subproblem
from problems.arithmetic import Array, Scalar, frozen, norm
from problems.convex import Sum, sizes
from problems.errors import guarded

_WELL_CONDITIONED = 4  # below this, momentum does not pay
_ENDLESS = 1e20  # times the first step: a descent this long has no end


def lacks_prox(g: Sum) -> str | None:
    if g.has_prox:
        return None
    names = " + ".join(term.name for term in g.nonsmooth_terms)
    return f"needs a prox for the nonsmooth part of g, and {names} has none"


@dataclass(frozen=True, kw_only=True)
class Ista(InnerSolver):
    """The step is 1/(L + 1/λ), as in the paper's Section 7."""

    name = "ista"
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        return lacks_prox(needs.g)

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z = sub.x
        while True:
            iterate = _forward_backward(sub, z, sub.gradient(z))
            z = iterate.z
            yield iterate


@dataclass(frozen=True, kw_only=True)
class Fista(Ista):
    """With a restart whenever the momentum opposes the step."""

    name = "fista"

    def rank(self, needs: Needs) -> float | None:
        if needs.strongly_convex:
            return 40
        # It may crawl, and cannot prove a subproblem unbounded as a conic solver can.
        return 85 if needs.structure.n > sizes.MODERATE else 95

    def refined(self, needs: Needs) -> InnerSolver:
        g = needs.g
        if not (g.has_prox and needs.strongly_convex):
            return self
        most = _WELL_CONDITIONED * (g.modulus + needs.mu) - needs.mu
        return Ista() if g.lipschitz is not None and g.lipschitz <= most else self

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z = y = sub.x
        at_z = at_y = sub.gradient(z)
        momentum = Momentum(sub.arithmetic.number(1))
        while True:
            iterate = _forward_backward(sub, y, at_y)
            yield iterate
            move = iterate.z - z
            weight = momentum.after_step((y - iterate.z).dot(move))
            z, y = iterate.z, iterate.z + weight * move
            if sub.g.smooth_part_is_quadratic:
                # The gradient is affine, so the test's product at z also serves for y.
                before, at_z = at_z, sub.gradient(z)
                at_y = at_z + weight * (at_z - before)
                continue
            if weight and not _is_inside(sub, y):
                y = z
                momentum.restart()
            at_y = sub.gradient(y)


def _forward_backward(sub: Subproblem, y: Array, gradient: Array) -> Iterate:
    if not (lipschitz := sub.lipschitz):
        return _backtracked(sub, y, gradient)
    step = 1 / lipschitz
    forward = y - step * gradient
    z = frozen(sub.prox(forward, step))
    return Iterate(z, partial(_certificate, sub, forward, z, step))


def _backtracked(sub: Subproblem, y: Array, gradient: Array) -> Iterate:
    """Without a Lipschitz constant, the longest step that the local curvature allows."""
    number, measured = sub.arithmetic.number, sub.kept(MeasuredLipschitz)
    if not measured.value:
        measured.value = 2 * sub.curvature or number(sub.scale.gradient / sub.scale.radius)
    lipschitz = measured.value
    while True:
        step = 1 / lipschitz
        forward = y - step * gradient
        z = frozen(sub.prox(forward, step))
        if (bend := _bend(sub, y, z, gradient)) <= lipschitz or lipschitz > 1e300:
            break
        lipschitz *= 2
    if not sub.curvature and norm(z - sub.x) > _ENDLESS * sub.scale.radius:
        raise no_solution()
    # The curvature may fall by many orders on the way, as x⁴'s does.
    share = number(0.5 if not sub.curvature and 100 * bend < lipschitz else 0.9)
    if (z != y).any():
        lipschitz = max(share * lipschitz, sub.curvature)
    measured.value = lipschitz
    return Iterate(z, partial(_certificate, sub, forward, z, step))


def _bend(sub: Subproblem, y: Array, z: Array, gradient: Array) -> Scalar:
    """The curvature from y to z, by gradients, which unlike values inform on short steps."""
    if not _is_inside(sub, z):
        return inf
    move, at_z = z - y, sub.gradient(z)
    if norm(move) <= sub.arithmetic.number(8 * sub.arithmetic.eps) * norm(y):
        return sub.kept(MeasuredLipschitz).value
    bend = (at_z - gradient).dot(move) / move.dot(move)
    return bend if isfinite(bend) else inf


def _is_inside(sub: Subproblem, z: Array) -> bool:
    """Beyond the edge of its domain a term may still have a finite gradient, as -log x has."""
    unknown = [t for t in sub.g.smooth_terms if not t.knows_lipschitz]
    sub.counts.g_values += bool(unknown)
    return all(isfinite(guarded(term.value, z)) for term in unknown)


def _certificate(sub: Subproblem, forward: Array, z: Array, step: Scalar) -> tuple[Array, Scalar]:
    """A prox step reveals an exact subgradient at the point that it reaches."""
    return sub.g.smooth_gradient(z) + (forward - z) / step, 0
