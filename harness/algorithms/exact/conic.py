"""Any subproblem that CVXPY can state, by Clarabel. Its solution may have only five digits."""

import warnings
from typing import Any

from harness.algorithms.exact.factorisation import no_solution
from harness.algorithms.subproblem import Subproblem
from problems.arithmetic import Array, norm
from problems.convex import Sum

_POLISHING_STEPS = 500
TIGHT = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}


def in_cvxpy(total: Sum, x: Any) -> tuple[Any, list[Any]]:
    """The sum's finite part as an expression, and its constraint set."""
    import cvxpy as cp

    finite = [term.expression(x) for term in total.terms if not term.is_constraint]
    return sum(finite, cp.Constant(0.0)), [c for t in total.constraints for c in t.expression(x)]


class Conic:
    """Compiled once; each solve only sets parameters."""

    def __init__(self, sub: Subproblem) -> None:
        import cvxpy as cp

        self._z, self._slope = cp.Variable(len(sub.x)), cp.Parameter(len(sub.x))
        self._mu = cp.Parameter(nonneg=True)
        value, constraints = in_cvxpy(sub.g, self._z)
        objective = value - self._slope @ self._z + self._mu * cp.sum_squares(self._z) / 2
        self._problem = cp.Problem(cp.Minimize(objective), constraints)

    def solve(self, sub: Subproblem) -> Array:
        import cvxpy as cp

        self._slope.value, self._mu.value = sub.u + sub.mu * sub.x, sub.mu
        sub.counts.solves += 1
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # "may be inaccurate": the driver judges the point
            try:
                self._problem.solve("CLARABEL", **TIGHT)
            except cp.SolverError:
                self._problem.solve("CLARABEL", warm_start=False)
        if self._problem.status.startswith("unbounded"):
            raise no_solution()
        if self._z.value is None:
            raise ArithmeticError(f"Clarabel ended with status {self._problem.status}")
        return _polished(sub, sub.g.project(self._z.value.copy()))


def _polished(sub: Subproblem, z: Array) -> Array:
    """Where g allows them, proximal gradient steps add the digits that Clarabel lacks."""
    if sub.g.has_prox and sub.lipschitz:
        step = 1 / sub.lipschitz
        for _ in range(_POLISHING_STEPS):
            before, z = z, sub.prox(z - step * sub.gradient(z), step)
            if norm(z - before) <= 1e-15 * norm(z):
                break
    return z
