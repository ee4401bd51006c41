"""Chooses an inner solver from the structure of g."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.exact.routes import by_conic_solver, by_qp, find_route
from harness.algorithms.exact.sqp import qp_size
from harness.algorithms.inner.bundle import Bundle
from harness.algorithms.inner.cg import ConjugateGradient
from harness.algorithms.inner.coordinate import Coordinate
from harness.algorithms.inner.dual import Dual
from harness.algorithms.inner.exact import Exact, Newton
from harness.algorithms.inner.primal_dual import PrimalDual
from harness.algorithms.inner.proximal_gradient import Fista, Ista
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.inner.subgradient import Subgradient
from harness.algorithms.subproblem import Iterate, Subproblem

_WELL_CONDITIONED = 4  # below this, momentum does not pay
_SMALL_QP = 100  # variables up to which a QP beats iterating with a prox down to rounding


@dataclass(frozen=True, kw_only=True)
class Auto(InnerSolver):
    name = "auto"

    def candidates(self, needs: Needs) -> Iterator[InnerSolver]:
        """Best first; the first that fits is used."""
        g = needs.g
        yield from needs.preferred
        route = find_route(g, needs.n, needs.arithmetic, bool(needs.mu))
        large_qp = route is by_qp and (qp_size(g, needs.n) or 0) > _SMALL_QP
        slow = route is by_conic_solver or (large_qp and g.has_prox)
        if needs.exact and not slow:
            yield Exact()
        yield Coordinate()
        if g.isotropic is None:
            yield ConjugateGradient()
        if g.has_prox and needs.strongly_convex:
            condition = ((g.lipschitz or 0) + needs.mu) / (g.modulus + needs.mu)
            yield Ista() if g.lipschitz is not None and condition <= _WELL_CONDITIONED else Fista()
        yield Newton()
        if route is by_qp:
            yield Exact()
        yield from (Dual(), PrimalDual(), Exact(), Bundle(), Subgradient())

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        raise TypeError("auto stands for another solver, which `pair` picks")
