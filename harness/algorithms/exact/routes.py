"""Picks the best way to solve a subproblem outright."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from harness.algorithms.exact.conic import Conic
from harness.algorithms.exact.factorisation import LARGEST_DENSE, solve_quadratic
from harness.algorithms.exact.sqp import Sqp, qp_size
from harness.algorithms.qp.active_set import combine
from harness.algorithms.qp.programme import QpFailure
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Arithmetic, Array
from problems.convex import Sum

Route = Callable[[Subproblem], Array]


def find_route(g: Sum, n: int, arithmetic: Arithmetic, proximal: bool = True) -> Route | None:
    """`proximal` says whether the subproblem has a proximal term."""
    if g.isotropic is not None and g.has_prox and (proximal or g.isotropic):
        return by_prox
    if not arithmetic.is_float:
        polyhedral = all(term.polyhedral for term in g.nonsmooth_terms)
        fits = polyhedral and g.smooth_part_is_quadratic and (proximal or g.modulus)
        return (by_dual_active_set if g.nonsmooth_terms else by_linear_solve) if fits else None
    if not g.has_entries:
        return None
    if g.smooth_part_is_quadratic and not g.nonsmooth_terms and n <= LARGEST_DENSE:
        return by_linear_solve
    if qp_size(g, n):
        return by_qp
    return by_conic_solver if all(term.has_expression for term in g.terms) else None


def exact_solution(sub: Subproblem) -> Array:
    proximal = bool(sub.mu)
    route = sub.kept(
        ("route", proximal), lambda: find_route(sub.g, len(sub.x), sub.arithmetic, proximal)
    )
    assert route is not None, "the pairing was checked before the run"
    return route(sub)


def by_prox(sub: Subproblem) -> Array:
    step = 1 / (sub.g.isotropic + sub.mu)
    return sub.prox(sub.x - step * sub.gradient(sub.x), step)


def by_linear_solve(sub: Subproblem) -> Array:
    sub.counts.solves += 1
    return sub.x - solve_quadratic(sub, sub.gradient(sub.x))


def by_dual_active_set(sub: Subproblem) -> Array:
    """For decimals and rationals, which no established QP solver takes."""
    n, kinked = len(sub.x), sub.g.nonsmooth_terms
    terms = sub.kept("tables", lambda: [t.as_maxima(n).fresh(sub.arithmetic) for t in kinked])
    hulls = [hull for t in terms for hull in t.all_gradients(sub.x).reshape(*t.shape, n)]
    dual = combine(hulls, [], -sub.gradient(sub.x))
    dual = replace(
        dual,
        weighted=solve_quadratic(sub, dual.vectors.T).T,
        rewards=-np.concatenate([term.gaps(sub.x).ravel() for term in terms]),
    )
    sub.counts.solves += 1
    weights = dual.solve(sub.arithmetic.eps)
    return sub.x + solve_quadratic(sub, dual.target - weights.dot(dual.vectors))


def newton_iterates(sub: Subproblem) -> Iterator[Iterate]:
    try:
        yield from sub.kept(Sqp, lambda: Sqp(sub)).iterates(sub)
    except QpFailure as failure:  # the conic solver copes with degenerate curved pieces
        if not all(term.has_expression for term in sub.g.terms):
            raise RunEnded(Status.ERROR, f"the subproblem's QP is not solved: {failure}") from None
        yield sub.solved_at(by_conic_solver(sub))


def by_qp(sub: Subproblem) -> Array:
    return deque(newton_iterates(sub), maxlen=1)[0].z


def by_conic_solver(sub: Subproblem) -> Array:
    return sub.kept(Conic, lambda: Conic(sub)).solve(sub)
