"""A tPLDCA configuration chosen from the problem's structure and scale.

Every choice lies within the paper's ranges, so each inner loop still ends (Theorems 4.5 and 6.3).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

from harness.algorithms.exact.factorisation import LARGEST_DENSE
from harness.algorithms.exact.sqp import qp_size
from harness.algorithms.inner.interior import Interior
from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.tpldca import Tpldca, TpldcaCertificate
from harness.algorithms.run import Run, Step
from problems.arithmetic import FLOAT64, Arithmetic, Array, norm, tidy
from problems.convex import LeastSquares, Sum
from problems.convex.polyhedral import AffineMaxima
from problems.problem import Problem

_LARGE_PROGRAMME = 100  # variables from which an interior-point method beats pivoting


@dataclass(frozen=True, kw_only=True)
class Recommended(Method):
    """A long proximal step, so that it moves like DCA, and a ζ too small to cause null steps."""

    name = "recommended"
    any_arithmetic = False

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        interior = _suits_interior(problem.g, problem.h, problem.n)
        needs = _variant(problem.g, interior)(lam=1e3).needs(problem, arithmetic)
        return replace(needs, preferred=(Interior(),)) if interior else needs

    def steps(self, run: Run) -> Iterator[Step]:
        yield from configure(run.g, run.h, run.x0, run.stop.tol).steps(run)


def _suits_interior(g: Sum, h: Sum, n: int) -> bool:
    """With polyhedral g and h there are few outer steps, so warm starts matter little."""
    polyhedral = all(isinstance(term, AffineMaxima) for term in g.terms + h.terms)
    tall = [t for t in g.terms if isinstance(t, AffineMaxima) and t.offsets.size > 2 * n]
    return polyhedral and len(g.terms) == len(tall) == 1 and n >= _LARGE_PROGRAMME


def _variant(g: Sum, interior: bool) -> type[Tpldca]:
    """Certificates, where the solver has them for free and a projection would be dear."""
    return TpldcaCertificate if interior or g.has_prox else Tpldca


def configure(g: Sum, h: Sum, x0: Array, tol: float) -> Tpldca:
    """θ and 1/λ are shares of g's curvature or, if it has none, of its slope over x0's size."""
    zeta, interior = max(tol, 1e-12) / 2, _suits_interior(g, h, len(x0))
    if losses := [term for term in g.terms if isinstance(term, LeastSquares)]:
        curvature = max(term.typical_curvature() for term in losses) or 1.0
        lam, theta = 1e3 / curvature, 0.3 * curvature
    elif g.modulus:
        lam, theta = 1e3 / g.modulus, 0.5 * g.modulus
    else:
        slope = sum(term.slope(x0) for term in g.terms) or 1.0
        stiffness = slope / (1 + norm(x0))
        if interior:
            # Its iterates keep each piece below the top by the duality gap over the piece's weight.
            lam, zeta = 1e9 / stiffness, zeta / 1e3
        elif not g.has_prox and (qp_size(g, len(x0)) or inf) > LARGEST_DENSE:
            lam = 10 / stiffness  # only first-order solvers fit, and they need the curvature
        else:
            # Rounding blurs the pieces' values by λ·slope²·eps, which ζ has to cover.
            lam = min(1e6 / stiffness, zeta / (30 * FLOAT64.eps * slope**2))
        theta = max(0.1 * stiffness, 2 / lam)
    kind = _variant(g, interior)
    return kind(lam=tidy(lam), theta=tidy(theta), sigma=0.5, zeta=zeta, zeta_decay=0.1)
