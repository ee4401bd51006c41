"""When an inner loop may stop. The tests differ in a set and some constants, so each is a value."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from typing import TypeAlias

import numpy as np

from harness.algorithms.dual_variables import total_adjoint
from harness.algorithms.projection.epsilon import EpsilonProjector
from harness.algorithms.projection.strict import Projector
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, norm, sqrt
from problems.errors import unknown

# (subproblem, iterate, target, ζ, allowed distance, exact) -> allowed minus the target's distance
# to the set. Unless `exact`, only the sign has to be right, which permits cheap bounds.
Inclusion: TypeAlias = Callable[[Subproblem, Iterate, Array, Scalar, Scalar, bool], Scalar]

_DUAL_TRIES = 3  # each costs as much as an inner step


def in_strict_subdifferential(
    sub: Subproblem, iterate: Iterate, target: Array, zeta: Scalar, allowed: Scalar, exact: bool
) -> Scalar:
    """Algorithm 3's set, which for ζ = 0 is Algorithm 1's."""
    projector = sub.kept(Projector, sub.arithmetic, sub.clock.check)
    if iterate.witness is not None and not exact and sub.arithmetic.is_float:
        vector, spread = iterate.witness()
        if spread <= zeta / sub.structure.maxima:
            rounding = 1e-13 * (norm(target) + norm(vector))
            if (margin := allowed - norm(target - vector)) > rounding:
                projector.suggest(target - vector)
                return margin
    subdifferential = sub.g.strict_subdifferential(iterate.z, zeta)
    threshold = None if exact else allowed
    return allowed - projector.distance(target, subdifferential, threshold, sub.counts)


def by_solvers_duals(
    sub: Subproblem, iterate: Iterate, target: Array, zeta: Scalar, allowed: Scalar, exact: bool
) -> Scalar:
    """One point of Algorithm 3's set, for hinges and |·|: it can pass z without a projection.

    The rows near their kinks take the solver's dual values, improved by a few gradient steps.
    """
    z, terms, intervals = iterate.z, sub.g.duals, sub.structure.interval_duals or []
    share, boxes = zeta / sub.structure.maxima, []
    for term, rows in zip(terms, intervals, strict=True):
        near, best = (rows.upper - rows.lower) * abs(term.image(z)) <= share, term.best_dual(z)
        boxes.append((np.where(near, rows.lower, best), np.where(near, rows.upper, best)))
    offered = iterate.duals or [np.zeros(len(rows.offset)) for rows in intervals]
    duals = [np.clip(y, *box) for y, box in zip(offered, boxes, strict=True)]
    rest, rate = target - sub.g.smooth_gradient(z), 1 / sum(t.squared_operator_norm for t in terms)
    for _ in range(_DUAL_TRIES):
        residual = rest - total_adjoint(terms, duals)
        margin = allowed - norm(residual)
        if not -allowed < margin < 0:  # passed, or out of reach
            break
        moves = [rate * rows.map.times(residual) for rows in intervals]
        duals = [np.clip(y + move, *box) for y, move, box in zip(duals, moves, boxes, strict=True)]
    return margin


def in_epsilon_subdifferential(
    sub: Subproblem, iterate: Iterate, target: Array, zeta: Scalar, allowed: Scalar, exact: bool
) -> Scalar:
    """Algorithm 2's set. It holds Algorithm 3's (Proposition 5.3), which is cheaper to try."""
    margin = in_strict_subdifferential(sub, iterate, target, zeta, allowed, exact)
    if not zeta or (margin >= 0 and not exact):
        return margin
    # Exact margins are for the trace and the diagnosis: they neither count nor warm the test's.
    projector = sub.kept(EpsilonProjector if exact else _counted_projector, sub)
    distance = projector.distance(target, iterate.z, zeta, None if exact else allowed)
    return max(margin, allowed - distance)


def _counted_projector(sub: Subproblem) -> EpsilonProjector:
    return EpsilonProjector(sub, sub.counts)


def by_certificate(
    sub: Subproblem, iterate: Iterate, target: Array, zeta: Scalar, allowed: Scalar, exact: bool
) -> Scalar:
    """The one ε-subgradient that the solver holds. If ε exceeds ζ, the margin is at most ζ - ε."""
    if iterate.z is sub.x:
        return nan  # z_{-1} comes from no solver, so there is nothing to test
    if iterate.certificate is None:  # any subgradient is a certificate
        return allowed - norm(target - sub.g.subgradient(iterate.z))
    vector, epsilon = iterate.certificate()
    margin = allowed - norm(target - vector)
    return margin if epsilon <= zeta else min(margin, zeta - epsilon)


_INCLUSIONS = {
    "strict": in_strict_subdifferential,
    "epsilon": in_epsilon_subdifferential,
    "certificate": by_certificate,
}


@dataclass(frozen=True, kw_only=True)
class AcceptanceTest:
    """With d = z - x, accept z when both hold:

    g(x) - g(z) + <u, d> >= descent·‖d‖²     (unless `descent` is None)
    dist(u, S_ζ(z)) <= theta·‖d‖ + epsilon   (from u - d/λ if `residual`)

    ζ is `zeta`, times ‖d‖² if `relative`. `inclusion` may be given as "strict", "epsilon" or
    "certificate", for the three functions above.
    """

    descent: Scalar | None = None
    theta: Scalar = 0
    zeta: Scalar = 0
    epsilon: Scalar = 0
    relative: bool = False
    residual: bool = False
    inclusion: Inclusion = in_strict_subdifferential

    def __post_init__(self) -> None:
        if isinstance(name := self.inclusion, str):
            if name not in _INCLUSIONS:
                raise unknown("inclusion", name, _INCLUSIONS)
            object.__setattr__(self, "inclusion", _INCLUSIONS[name])

    def zeta_at(self, sub: Subproblem, z: Array) -> Scalar:
        if not self.relative:
            return self.zeta
        step = z - sub.x
        return self.zeta * step.dot(step)

    def allowed_at(self, sub: Subproblem, z: Array) -> Scalar:
        step = z - sub.x
        # One root of the whole product keeps ties between rationals exact.
        return sqrt(self.theta**2 * step.dot(step)) + self.epsilon

    def descent_margin(self, sub: Subproblem, z: Array) -> Scalar:
        if self.descent is None:
            return nan
        if z is sub.x:
            return 0
        step = z - sub.x
        return sub.u.dot(step) - sub.g.difference(sub.x, z) - self.descent * step.dot(step)

    def inclusion_margin(
        self, sub: Subproblem, iterate: Iterate, exact: bool = True, widen: float = 0.0
    ) -> Scalar:
        """`widen` is added to each maximum's share of ζ."""
        z, number = iterate.z, sub.arithmetic.number
        zeta = number(self.zeta_at(sub, z))
        if widen:
            zeta += number(widen * max(sub.structure.maxima, 1))
        target = sub.target(z) if self.residual else sub.u
        return self.inclusion(sub, iterate, target, zeta, number(self.allowed_at(sub, z)), exact)

    def passes(self, sub: Subproblem, iterate: Iterate) -> bool:
        # Descent first: it is cheap, and spares the projection when it fails.
        if self.descent is not None:
            sub.counts.g_values += 1
            if not self.descent_margin(sub, iterate.z) >= 0:
                return False
        sub.counts.projections += 1
        return bool(self.inclusion_margin(sub, iterate, exact=False) >= 0)


@dataclass(frozen=True, kw_only=True)
class Exactness(AcceptanceTest):
    """z solves the subproblem, to `slack` times the arithmetic's resolution."""

    residual: bool = True
    slack: float = 1.0

    def zeta_at(self, sub: Subproblem, z: Array) -> Scalar:
        return self.slack * sub.scale.blur * sub.structure.maxima

    def allowed_at(self, sub: Subproblem, z: Array) -> Scalar:
        size = sub.scale.gradient + float(sub.mu) * sub.scale.radius
        return self.slack * sub.arithmetic.resolution * size

    def passes(self, sub: Subproblem, iterate: Iterate) -> bool:
        # Never z_{-1}, so that the outer loop can go on below this test's resolution.
        return iterate.final or (iterate.z is not sub.x and super().passes(sub, iterate))
