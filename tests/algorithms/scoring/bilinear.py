"""Random models with plain products in wild units, each verdict checked by an LP in plain ones.

`python -m tests.algorithms.scoring.bilinear 1000` checks that many runs.
"""

import sys
import warnings

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

import harness
from tests.algorithms.scoring.rescaled import BROKEN, EVIDENT, MET, Outcome, check

STEP = 0.01  # of the LP, which so sees a slope of 0.01


class Model:
    """min y'Qy + c'y + ridge·‖y‖² + lasso·‖y‖₁, under quadratic constraints and perhaps a box."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng([seed, 7])
        self.n, m = rng.choice([2, 3, 5, 8]), rng.choice([0, 1, 2])
        self.Q, self.c = map(np.array, zip(*(self._function() for _ in range(m + 1)), strict=True))
        self.equal, feasible = rng.random(m) < 0.4, rng.uniform(-1, 1, self.n)
        self.limits = self._values(feasible)[1:] + ~self.equal * rng.uniform(0, 0.3, m)
        self.bound = 1.0 if rng.random() < 0.7 else np.inf
        self.lasso = rng.uniform(0, 0.5) * (rng.random() < 0.3)
        self.ridge = np.linalg.norm(self.Q[0], 2) + 0.2 if self.bound == np.inf else 0.0
        self.start = feasible
        if rng.random() >= 0.5:
            self.start = rng.uniform(-1, 1, self.n) * (rng.random() < 0.8)
        power = rng.choice([0, 2, 4, 6])
        self.wild_units = [10 ** rng.uniform(-power, power, size) for size in (self.n, m + 1)]
        self.plain_units = [np.ones(self.n), np.ones(m + 1)]

    def _function(self):
        n, rng = self.n, self.rng
        Q = np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.5))
        Q[0, -1] = rng.normal()
        return Q, rng.normal(size=n) * (rng.random() < 0.8)

    def _values(self, y):
        return self.Q @ y @ y + self.c @ y

    def stated(self, units, rows):
        x = cp.Variable(self.n, value=self.start * units)
        objective, *lefts = (
            sum(Q[i, j] / units[i] / units[j] * x[i] * x[j] for i, j in np.argwhere(Q))
            + (c / units) @ x
            for Q, c in zip(self.Q, self.c, strict=True)
        )
        y = cp.multiply(1 / units, x)
        objective += self.ridge * cp.sum_squares(y) if self.ridge else 0
        objective += self.lasso * cp.norm1(y) if self.lasso else 0
        constraints = [
            row * left == row * limit if equal else row * left <= row * limit
            for row, left, limit, equal in zip(
                rows[1:], lefts, self.limits, self.equal, strict=True
            )
        ]
        box = [x >= -units, x <= units] if self.bound == 1 else []
        return cp.Problem(cp.Minimize(rows[0] * objective), constraints + box)

    def violation(self, y):
        excess = self._values(y)[1:] - self.limits
        return max([0, *np.where(self.equal, abs(excess), excess), *(abs(y) - self.bound)])

    def way_down(self, y):
        """To first order, within a short step d. The LP's other variables bound |y + d|."""
        slopes, eye = (self.Q + self.Q.transpose(0, 2, 1)) @ y + self.c, np.eye(self.n)
        rows, room = np.hstack([slopes[1:], 0 * slopes[1:]]), self.limits - self._values(y)[1:]
        steps = np.transpose([(-self.bound - y).clip(-STEP, 0), (self.bound - y).clip(0, STEP)])
        lp = linprog(
            np.append(slopes[0] + 2 * self.ridge * y, [self.lasso] * self.n),
            A_ub=np.vstack([rows[~self.equal], np.block([[eye, -eye], [-eye, -eye]])]),
            b_ub=np.concatenate([room[~self.equal].clip(0), -y, y]),
            A_eq=rows[self.equal],
            b_eq=np.zeros(self.equal.sum()),
            bounds=[*steps, *[(0, None)] * self.n],
        )
        return self.lasso * abs(y).sum() - lp.fun


def checked_run(model, method, units):
    """The status, and what is false about it."""
    problem = model.stated(*units)
    result = harness.solve(problem, method, max_outer=500, trace="none")
    if result.status in ("unbounded", "error"):
        return result.status, f"the model is sound and bounded: {result.reason}"
    violation = model.violation(y := result.x / units[0])
    if result.status == "infeasible" and violation < MET:
        return result.status, "the point is feasible"
    if problem.status == "infeasible" and model.violation(model.start) == 0:
        return result.status, "the start is feasible"
    if result.status == "converged" and violation > BROKEN:
        return result.status, f"a constraint is broken by {violation:.2g}"
    if result.status == "converged" and (decrease := model.way_down(y)) > EVIDENT:
        return result.status, f"f falls by {decrease:.2g}"
    return result.status, ""


def outcomes(seed):
    """Of two runs in wild units: `recommended`, and one other method."""
    model, other = Model(seed), ("ccp", "nlp")[seed % 2]
    with warnings.catch_warnings(action="ignore"):
        plain, _ = checked_run(model, "recommended", model.plain_units)
        return [
            Outcome(seed, method, *checked_run(model, method, model.wild_units), is_compared)
            for method, is_compared in (("recommended", plain == "converged"), (other, False))
        ]


if __name__ == "__main__":
    sys.exit(check(outcomes, *map(int, sys.argv[1:])))
