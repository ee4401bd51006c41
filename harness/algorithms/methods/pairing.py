"""Whether a problem, a method and an inner solver can work together, decided before they run."""

from harness.algorithms.inner.auto import Auto, choose
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.result import Unsupported
from harness.algorithms.structure import Structure
from problems.problem import Problem


def pair(
    problem: Problem, structure: Structure, method: Method, inner: InnerSolver
) -> tuple[InnerSolver, Needs] | None:
    """The inner solver that will run and what is asked of it; None if the method uses none.

    For a method that does not declare its needs, `auto` is left for the run to resolve.
    """
    if not structure.arithmetic.is_float:
        for term in problem.g.terms + problem.h.terms:
            if not term.any_arithmetic:
                raise Unsupported(f"the term {term.name} computes in float64 only")
        if not method.any_arithmetic:
            raise Unsupported(f"{method.name} computes in float64 only")
    if problem.dc_constraints and not method.takes_dc_constraints:
        raise Unsupported(f"{method.name} cannot keep to constraints g_i <= h_i; use method=ccp")
    if reason := method.obstacle(problem, structure):
        raise Unsupported(f"{method.name} {reason}")
    needs = method.needs(structure)
    if needs is None:
        if not isinstance(inner, Auto):
            raise Unsupported(f"{method.name} has no inner solver; use inner=auto")
        return None
    if isinstance(inner, Auto) and not method.declares_needs:
        return inner, needs
    return choose(inner, needs), needs


def loaded_solver(
    problem: Problem, structure: Structure, method: Method, inner: InnerSolver
) -> InnerSolver | None:
    """That of `pair`, once it and the method have imported and compiled what they need."""
    paired = pair(problem, structure, method, inner)
    method.load()
    if paired is None:
        return None
    solver, needs = paired
    solver.load(needs)
    return solver
