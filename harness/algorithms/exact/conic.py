"""Any subproblem that CVXPY can state, by Clarabel. Its solution may have only five digits."""

import numpy as np

from harness.algorithms.qp.programme import no_solution
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.subproblem import Subproblem
from problems.arithmetic import Array, norm
from problems.backends.clarabel import solve_in_place
from problems.modelling.balance import balanced, balanced_constraint

_POLISHING_STEPS = 500  # enough for ten more digits at a condition number of 20


class Conic:
    """Compiled once; each solve only sets parameters."""

    def __init__(self, sub: Subproblem) -> None:
        import cvxpy as cp

        # Clarabel's tolerances suit numbers near 1, so the variable and objective are scaled.
        self._centre, self._radius, self._unit = sub.x, sub.scale.radius, sub.scale.gradient
        self._step, self._slope = cp.Variable(len(sub.x)), cp.Parameter(len(sub.x))
        self._mu = cp.Parameter(nonneg=True)
        value, constraints = sub.g.in_cvxpy(self._centre + self._radius * self._step)
        # `balanced` sizes each part at this point, which must be a generic one.
        self._step.value = np.random.default_rng(0).uniform(0.5, 1, len(sub.x))
        value, constraints = balanced(value), [balanced_constraint(c) for c in constraints]
        rest = self._mu * cp.sum_squares(self._step) / 2 - self._slope @ self._step
        objective = value / (self._unit * self._radius) + rest
        self._problem = cp.Problem(cp.Minimize(objective), constraints)

    def solve(self, sub: Subproblem) -> Array:
        self._slope.value = sub.target(self._centre) / self._unit
        self._mu.value = sub.mu * self._radius / self._unit
        sub.counts.solves += 1
        if not solve_in_place(self._problem):
            raise RunEnded(Status.ERROR, "Clarabel fails on the subproblem")
        if self._problem.status.startswith("unbounded") and not sub.curvature:
            raise no_solution()
        if self._step.value is None:
            reason = f"Clarabel cannot solve the subproblem: it reports {self._problem.status}"
            raise RunEnded(Status.ERROR, reason)
        z = _polished(sub, sub.g.project(self._centre + self._radius * self._step.value))
        return z if sub.change(sub.x, z) <= 0 else sub.x.copy()  # x may be the better answer


def _polished(sub: Subproblem, z: Array) -> Array:
    """Where g allows them, proximal gradient steps add the digits that Clarabel lacks."""
    if sub.g.has_prox and not sub.g.prox_is_rough and sub.lipschitz:
        step = 1 / sub.lipschitz
        for _ in range(_POLISHING_STEPS):
            before, z = z, sub.prox(z - step * sub.gradient(z), step)
            if norm(z - before) <= 1e-15 * norm(z):  # rounding
                break
    return z
