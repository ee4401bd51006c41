"""Solves a subproblem outright, by the route that its structure allows."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harness.algorithms.exact.conic import Conic
from harness.algorithms.exact.factorisation import solve_quadratic
from harness.algorithms.exact.sqp import Sqp
from harness.algorithms.qp.active_set import combine
from harness.algorithms.qp.programme import QpFailure
from harness.algorithms.result import Counts, RunEnded, Status
from harness.algorithms.structure import Route
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import FLOAT64, Array, frozen
from problems.convex import Linear, Sum
from problems.convex.maxima import Maxima
from problems.convex.rescaling import can_rescale, rescaled_sum
from problems.convex.scales import VERY_UNLIKE, spread, variable_scales
from problems.convex.term import offered


def exact_iterate(sub: Subproblem) -> Iterate:
    """The solution, with dual variables if the route finds them."""
    route = sub.structure.route(proximal=bool(sub.mu))
    may_need_scales = route in (Route.QP, Route.CONIC) and not (sub.mu or sub.structure.is_scaled)
    if may_need_scales and (own := sub.kept(_OwnScales, sub)).g:
        return own.solution(sub)
    return _by_route(sub, route)


def _by_route(sub: Subproblem, route: Route | None) -> Iterate:
    match route:
        case Route.PROX:
            step = 1 / (sub.g.isotropic + sub.mu)
            z = sub.prox(sub.x - step * sub.gradient(sub.x), step)
        case Route.LINEAR_SYSTEM:
            sub.counts.solves += 1
            z = sub.x - solve_quadratic(sub, sub.gradient(sub.x))
        case Route.DUAL_ACTIVE_SET:
            z = _by_dual_active_set(sub)
        case Route.QP:
            return deque(newton_iterates(sub), maxlen=1)[0]._replace(witness=None)
        case Route.CONIC:
            z = sub.kept(Conic, sub).solve(sub)
        case None:
            raise RunEnded(Status.UNSUPPORTED, "the subproblem has no closed, QP or conic form")
    return sub.solved_at(z)


class _OwnScales:
    """DCA's subproblem has one solution in any units, so a back end gets those that suit it."""

    def __init__(self, sub: Subproblem) -> None:
        self.g: Sum | None = None
        with sub.clock.paused():  # as it is for the methods that rescale the whole problem
            self._scales = variable_scales(sub.structure.g, Sum([Linear(sub.u)]), [], sub.x, sub.x)
        if spread(self._scales) > VERY_UNLIKE and can_rescale(sub.g):
            self.g = rescaled_sum(sub.g, self._scales)
        self._state: dict[object, object] = {}

    def solution(self, sub: Subproblem) -> Iterate:
        assert self.g is not None
        x, u = frozen(sub.x / self._scales), sub.u * self._scales
        scaled = replace(sub, g=self.g, x=x, u=u, before=None, duals=None, state=self._state)
        return sub.solved_at(self._scales * _by_route(scaled, scaled.structure.route(False)).z)


def has_no_minimum(g: Sum, x: Array, u: Array) -> bool:
    """Whether an exact solver finds g - <u, ·> unbounded below."""
    try:
        exact_iterate(Subproblem(g, x, u, 0.0, FLOAT64, Counts(), {}))
    except RunEnded as end:
        return end.status == Status.UNBOUNDED
    return False


def exact_solution(sub: Subproblem) -> Array:
    return exact_iterate(sub).z


def newton_iterates(sub: Subproblem) -> Iterator[Iterate]:
    try:
        yield from sub.kept(Sqp, sub).iterates(sub)
    except QpFailure as failure:  # the conic solver copes with degenerate curved pieces
        if not sub.g.has_expression:
            raise RunEnded(Status.ERROR, f"the subproblem's QP is not solved: {failure}") from None
        yield sub.solved_at(sub.kept(Conic, sub).solve(sub))


def _by_dual_active_set(sub: Subproblem) -> Array:
    """For decimals and rationals, which no established QP solver takes."""
    n, tables = len(sub.x), sub.kept(_tables, sub)
    hulls = [hull for t in tables for hull in t.all_gradients(sub.x).reshape(*t.shape, n)]
    dual = combine(hulls, [], -sub.gradient(sub.x))
    dual = replace(
        dual,
        weighted=solve_quadratic(sub, dual.vectors.T).T,
        rewards=-np.concatenate([table.gaps(sub.x).ravel() for table in tables]),
    )
    sub.counts.solves += 1
    weights = dual.solve(sub.arithmetic.eps)
    return sub.x + solve_quadratic(sub, dual.target - weights.dot(dual.vectors))


def _tables(sub: Subproblem) -> list[Maxima]:
    tables = offered(term.as_maxima(len(sub.x)) for term in sub.g.kinked)
    return [table.fresh(sub.arithmetic) for table in tables]
