"""Whether a problem, a method and an inner solver can work together, decided before they run."""

from dataclasses import replace
from typing import TYPE_CHECKING

from harness.algorithms.inner.auto import Auto
from harness.algorithms.inner.solver import InnerSolver, Needs
from problems.arithmetic import Arithmetic
from problems.problem import Problem

if TYPE_CHECKING:
    from harness.algorithms.methods.method import Method


class Unsupported(Exception):
    """A pairing that cannot work, with the reason."""


def pair(
    problem: Problem, method: "Method", inner: InnerSolver, arithmetic: Arithmetic
) -> tuple[InnerSolver, Needs] | None:
    """The inner solver that will run and what is asked of it; None if the method uses none.

    For a method that does not declare its needs, `auto` is left for the run to resolve.
    """
    if not arithmetic.is_float:
        for term in problem.g.terms + problem.h.terms:
            if not term.any_arithmetic:
                raise Unsupported(f"the term {term.name} computes in float64 only")
        if not method.any_arithmetic:
            raise Unsupported(f"{method.name} computes in float64 only")
    if problem.dc_constraints and not method.takes_dc_constraints:
        raise Unsupported(f"{method.name} cannot keep to constraints g_i <= h_i; use method=ccp")
    if reason := method.obstacle(problem, arithmetic):
        raise Unsupported(f"{method.name} {reason}")
    needs = method.needs(problem, arithmetic)
    if needs is None:
        if not isinstance(inner, Auto):
            raise Unsupported(f"{method.name} has no inner solver; use inner=auto")
        return None
    if isinstance(inner, Auto) and not method.declares_needs:
        return inner, needs
    return choose(inner, needs), needs


def choose(inner: InnerSolver, needs: Needs, prefer: str | None = None) -> InnerSolver:
    """`inner` if it fits, or for `auto` the best that does."""
    if prefer is not None:
        from harness.algorithms.registry import make_inner

        needs = replace(needs, preferred=(make_inner(prefer),))
    candidates = inner.candidates(needs) if isinstance(inner, Auto) else [inner]
    reasons = []
    for solver in candidates:
        if (reason := misfit(solver, needs)) is None:
            return solver
        reasons.append(f"{solver.name} {reason}")
    raise Unsupported(reasons[0] if len(reasons) == 1 else f"no solver fits: {'; '.join(reasons)}")


def misfit(solver: InnerSolver, needs: Needs) -> str | None:
    if not (needs.arithmetic.is_float or solver.any_arithmetic):
        return "computes in float64 only"
    if needs.certificate and not solver.certifies:
        return "holds no ε-subgradient to test"
    if solver.needs_strong_convexity and not needs.strongly_convex:
        return "needs a strongly convex subproblem"
    return solver.obstacle(needs)
