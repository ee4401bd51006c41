"""Inner solvers that rest on solving the subproblem outright."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import islice

from harness.algorithms.exact.routes import exact_iterate, newton_iterates
from harness.algorithms.inner.primal_dual import PrimalDual
from harness.algorithms.inner.solver import InnerSolver, Needs, lacks_entries
from harness.algorithms.structure import Route
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen, norm
from problems.convex import sizes

_POLISHING_STEPS = 1000  # about the cost of the conic solve itself


@dataclass(frozen=True, kw_only=True)
class Exact(InnerSolver):
    """One iterate: from a closed form, DAQP, PIQP or Clarabel."""

    name = "exact"
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        if needs.structure.route(bool(needs.mu)):
            return None
        where = "" if needs.structure.arithmetic.is_float else " outside float64"
        reason = f"has no closed form, QP or conic form for this g{where}"
        return lacks_entries(needs.g.terms) or reason

    def rank(self, needs: Needs) -> float | None:
        g, structure = needs.g, needs.structure
        if g.prox_is_rough:
            return 10
        if not needs.exact:
            is_quick = structure.has_moderate_qp and structure.route(bool(needs.mu)) is Route.QP
            return 60 if is_quick else 90
        if (route := structure.route(bool(needs.mu))) is not Route.QP:
            return 90 if route is Route.CONIC else 10
        # Steps that land on kinks reach rounding sooner than a large QP. Dual steps do not.
        largest = sizes.SMALL if g.has_prox else sizes.LARGEST_DENSE
        has_few_maxima = not g.kinked or structure.maxima <= sizes.MODERATE
        return 10 if has_few_maxima and (structure.qp_size or 0) <= largest else 48

    def load(self, needs: Needs) -> None:
        if needs.structure.route(bool(needs.mu)) is Route.CONIC:
            import_module("cvxpy")

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        solution = exact_iterate(sub)
        yield _polished(sub, solution.z) if sub.kept(_is_rough, sub) else solution


def _is_rough(sub: Subproblem) -> bool:
    """Whether the answer is a conic solver's, and only dual steps can add digits to it."""
    if sub.g.has_prox or sub.g.prox_is_rough or sub.structure.route() is not Route.CONIC:
        return False
    return PrimalDual().obstacle(Needs(sub.structure, sub.mu)) is None


def _polished(sub: Subproblem, z: Array) -> Iterate:
    centred = replace(sub, x=frozen(z), u=sub.target(z))  # the same objective
    small = 1e-14 * sub.scale.gradient
    for iterate in islice(PrimalDual().iterates(centred), 9, _POLISHING_STEPS, 10):
        assert iterate.certificate is not None
        vector, epsilon = iterate.certificate()
        if norm(vector - sub.target(iterate.z)) <= small and epsilon <= small * sub.scale.radius:
            best = iterate.z
            break
    else:
        best = iterate.z if sub.change(z, iterate.z) < 0 else z
    return sub.solved_at(best)._replace(duals=iterate.duals)


@dataclass(frozen=True, kw_only=True)
class Halving(Exact):
    """Example 3.2's sequence z_i = z̄ + (x_k - z̄)/2^i, which converges and never arrives.

    The formula is checked against Zhang and Yamada's paper.
    """

    name = "halving"

    def rank(self, needs: Needs) -> None:
        return None

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        solved = exact_iterate(sub)
        solution = frozen(solved.z)
        z, offset = sub.x.copy(), sub.x - solution
        while True:
            yield Iterate(z, partial(_transported, sub, solution, z), duals=solved.duals)
            offset = offset / 2
            z = sub.g.project(solution + offset)


def _transported(sub: Subproblem, solution: Array, z: Array) -> tuple[Array, Scalar]:
    """The solution's subgradient is an ε-subgradient at z (Proposition 2.4)."""
    vector = sub.target(solution)
    return vector, sub.g.difference(solution, z) - vector.dot(z - solution)


@dataclass(frozen=True, kw_only=True)
class Newton(InnerSolver):
    """Sequential quadratic programming for a quadratic plus maxima of smooth pieces.

    An iterate is one QP. It follows no one source, and is tested against CVXPY.
    """

    name = "newton"
    certifies = False
    any_arithmetic = False
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        if reason := lacks_entries(needs.g.terms):
            return reason
        if not (needs.g.nonsmooth_terms and needs.structure.qp_size):
            return "needs g to be a quadratic plus maxima of smooth pieces, on a polyhedron"
        return None

    def rank(self, needs: Needs) -> float:
        return 50 if needs.structure.has_moderate_qp else 88

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        return newton_iterates(sub)
