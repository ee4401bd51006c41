"""Inner solvers that rest on solving the subproblem outright."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import islice

from harness.algorithms.exact.factorisation import LARGEST_DENSE
from harness.algorithms.exact.routes import (
    by_conic_solver,
    by_qp,
    exact_solution,
    find_route,
    newton_iterates,
)
from harness.algorithms.exact.sqp import qp_size
from harness.algorithms.inner.primal_dual import PrimalDual
from harness.algorithms.inner.solver import InnerSolver, Needs, lacks_entries
from harness.algorithms.qp.epigraph_qp import MANY_MAXIMA
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen, norm

_POLISHING_STEPS = 1000
_SMALL_QP = 100  # variables up to which a QP beats iterating with a prox down to rounding


@dataclass(frozen=True, kw_only=True)
class Exact(InnerSolver):
    """One iterate: from a closed form, DAQP, PIQP or Clarabel."""

    name = "exact"
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        if find_route(needs.g, needs.n, needs.arithmetic, bool(needs.mu)):
            return None
        where = "" if needs.arithmetic.is_float else " outside float64"
        return lacks_entries(needs.g) or f"has no closed form, QP or conic form for this g{where}"

    def rank(self, needs: Needs) -> float | None:
        g = needs.g
        route = find_route(g, needs.n, needs.arithmetic, bool(needs.mu))
        if g.prox_is_rough:
            return 10
        if route is not by_qp:
            return 10 if needs.exact and route is not by_conic_solver else 90
        if not needs.exact:
            return 60 if _is_moderate(needs) else 90
        size, maxima = qp_size(g, needs.n) or 0, g.maxima(needs.n) if g.kinked else 0
        # Steps that land on kinks reach rounding sooner than a large QP. Dual steps do not.
        small = size <= (_SMALL_QP if g.has_prox else LARGEST_DENSE) and maxima <= MANY_MAXIMA
        return 10 if small else 48

    def load(self, needs: Needs) -> None:
        if find_route(needs.g, needs.n, needs.arithmetic, bool(needs.mu)) is by_conic_solver:
            import_module("cvxpy")

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z = exact_solution(sub)
        yield sub.solved_at(
            _polished(sub, z) if sub.kept(_polished, partial(_is_rough, sub)) else z
        )


def _is_rough(sub: Subproblem) -> bool:
    """Whether the answer is a conic solver's, and only dual steps can add digits to it."""
    g, n = sub.g, len(sub.x)
    if g.has_prox or g.prox_is_rough or find_route(g, n, sub.arithmetic) is not by_conic_solver:
        return False
    return PrimalDual().obstacle(Needs(g, n, sub.arithmetic, sub.mu)) is None


def _polished(sub: Subproblem, z: Array) -> Array:
    centred = replace(sub, x=frozen(z), u=sub.target(z))  # the same objective
    small = 1e-14 * sub.scale.gradient
    for iterate in islice(PrimalDual().iterates(centred), 9, _POLISHING_STEPS, 10):
        assert iterate.certificate is not None
        vector, epsilon = iterate.certificate()
        if norm(vector - sub.target(iterate.z)) <= small and epsilon <= small * sub.scale.radius:
            return iterate.z
    return iterate.z if sub.change(z, iterate.z) < 0 else z


def _is_moderate(needs: Needs) -> bool:
    return max(qp_size(needs.g, needs.n) or 0, needs.g.maxima(needs.n)) <= LARGEST_DENSE


@dataclass(frozen=True, kw_only=True)
class Halving(Exact):
    """Example 3.2's sequence z_i = z̄ + (x_k - z̄)/2^i, which converges and never arrives."""

    name = "halving"

    def rank(self, needs: Needs) -> None:
        return None

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        solution = frozen(exact_solution(sub))
        z, offset = sub.x.copy(), sub.x - solution
        while True:
            yield Iterate(z, partial(_transported, sub, solution, z))
            offset = offset / 2
            z = sub.g.project(solution + offset)


def _transported(sub: Subproblem, solution: Array, z: Array) -> tuple[Array, Scalar]:
    """The solution's subgradient is an ε-subgradient at z (Proposition 2.4)."""
    vector = sub.target(solution)
    return vector, sub.g.difference(solution, z) - vector.dot(z - solution)


@dataclass(frozen=True, kw_only=True)
class Newton(InnerSolver):
    """Sequential quadratic programming, one QP an iterate."""

    name = "newton"
    certifies = False
    any_arithmetic = False
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        if reason := lacks_entries(needs.g):
            return reason
        if not (needs.g.nonsmooth_terms and qp_size(needs.g, needs.n)):
            return "needs g to be a quadratic plus maxima of smooth pieces, on a polyhedron"
        return None

    def rank(self, needs: Needs) -> float:
        return 50 if _is_moderate(needs) else 88

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        return newton_iterates(sub)
