"""A tPLDCA configuration chosen from the problem's structure and scale.

Every choice lies within the paper's ranges, so each inner loop still ends (Theorems 4.5 and 6.3).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from harness.algorithms.inner.interior import Interior
from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.tpldca import Tpldca, TpldcaCertificate
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, Array, norm, tidy
from problems.convex import LeastSquares, Sum
from problems.convex.polyhedral import AffineMaxima
from problems.problem import Problem

_LARGE_PROGRAMME = 60  # variables from which an interior-point method beats pivoting


@dataclass(frozen=True, kw_only=True)
class Recommended(Method):
    """A long proximal step, so that it moves like DCA, and a ζ too small to cause null steps."""

    name = "recommended"
    any_arithmetic = False

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        g, h = problem.g, problem.h
        if _is_large_linear_programme(g, h, problem.n):
            return replace(TpldcaCertificate().needs(problem, arithmetic), preferred=(Interior(),))
        return Tpldca(lam=1e3).needs(problem, arithmetic)

    def steps(self, run: Run) -> Iterator[Step]:
        yield from configure(run.g, run.h, run.x0, run.stop.tol).steps(run)


def _is_large_linear_programme(g: Sum, h: Sum, n: int) -> bool:
    """With polyhedral g and h there are few outer steps, so warm starts matter little."""
    if not all(isinstance(term, AffineMaxima) for term in g.terms + h.terms):
        return False
    tables = [term for term in g.terms if isinstance(term, AffineMaxima)]
    return n >= _LARGE_PROGRAMME and len(tables) == 1 and tables[0].offsets.size > 2 * n


def configure(g: Sum, h: Sum, x0: Array, tol: float) -> Tpldca:
    """θ is a share of g's curvature, or for a g without any, of its slope over a unit of length."""
    zeta, size = max(tol, 1e-12) / 2, 1 + norm(x0)
    kind, theta_share, lam_factor = Tpldca, 0.1, 1e3
    if losses := [term for term in g.terms if isinstance(term, LeastSquares)]:
        stiffness, theta_share = max(term.typical_curvature() for term in losses), 0.3
    elif g.modulus:
        stiffness, theta_share = g.modulus, 0.5
    else:
        stiffness = sum(term.slope(x0) for term in g.terms) / size
        lam_factor = 1e6
    if _is_large_linear_programme(g, h, len(x0)):
        kind, lam_factor, zeta = TpldcaCertificate, 1e9, zeta / 1e3
    stiffness = tidy(stiffness) or 1.0
    make = partial(kind, sigma=0.5, zeta=zeta, zeta_decay=0.1)
    return make(lam=lam_factor / stiffness, theta=theta_share * stiffness)
