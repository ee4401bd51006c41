"""Random problems in wild units, and a check of each verdict by CVXPY in plain ones.

`python -m tests.algorithms.scoring.rescaled 5000` checks that many runs.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import cvxpy as cp
import numpy as np

import harness
from problems import Problem
from problems import convex as c

SMOOTH = ["quadratic", "squares", "logistic", "exp", "quartic", "linear"]
KINKED = ["abs", "hinge", "max", "l1", "norm"]
ONLY_CVXPY = ["log_sum_exp", "log", "norm_inf"]
CONCAVE = ["quadratic", "squares", "l1", "max", "norm", "exp", None]
SETS = [
    "none",
    "none",
    "box",
    "box",
    "box",
    "rows",
    "equality",
    "ball",
    "outside",
    "sphere",
    "half",
]
OTHERS = ["dca", "tpldca", "pdcae", "bdca", "gap", "ccp"]
EVIDENT = 1e-4  # a decrease, where f and its slopes are near 1
BROKEN, MET = 1e-4, 1e-8  # violations


class Atom(NamedTuple):
    kind: str
    A: np.ndarray
    b: np.ndarray
    weight: float

    def in_cvxpy(self, x, units=1.0, f=1.0):
        r, y = (self.A / units) @ x + self.b, cp.multiply(1 / units, x)
        forms = {
            "quadratic": lambda: cp.sum_squares(r) / 2,
            "squares": lambda: cp.sum_squares(r) / 2,
            "logistic": lambda: cp.sum(cp.logistic(r - self.b)),
            "exp": lambda: cp.sum(cp.exp(r / 3)),
            "quartic": lambda: cp.sum(cp.power(y - self.b[0], 4)) / 4,
            "linear": lambda: r[0],
            "abs": lambda: cp.norm1(r),
            "hinge": lambda: cp.sum(cp.pos(r)),
            "max": lambda: cp.max(r),
            "l1": lambda: cp.norm1(y),
            "norm": lambda: cp.norm(r, 2),
            "log_sum_exp": lambda: cp.log_sum_exp(r),
            "log": lambda: -cp.sum(cp.log(y + 2)),
            "norm_inf": lambda: cp.norm_inf(r),
        }
        return f * self.weight * forms[self.kind]()

    def as_term(self, units, f):
        A, b, w = self.A / units, self.b, f * self.weight
        forms = {
            "quadratic": lambda: c.Quadratic(w * A.T @ A, w * A.T @ b, w * b @ b / 2),
            "squares": lambda: c.LeastSquares(A, -b, w),
            "logistic": lambda: c.Logistic(A, -np.ones(len(b)), w),
            "exp": lambda: c.Function(
                lambda x: w * np.exp((A @ x + b) / 3).sum(),
                gradient=lambda x: w * np.exp((A @ x + b) / 3) @ A / 3,
            ),
            "quartic": lambda: c.Function(
                lambda x: w * ((x / units - b[0]) ** 4).sum() / 4,
                gradient=lambda x: w * (x / units - b[0]) ** 3 / units,
            ),
            "linear": lambda: c.Linear(w * A[0], w * b[0]),
            "abs": lambda: c.AbsAffine(A, b, w),
            "hinge": lambda: c.Hinge(A, b, w),
            "max": lambda: c.MaxAffine(A, b, w),
            "l1": lambda: c.L1(w / units),
            "norm": lambda: c.GroupNorms(np.zeros(len(b)), A, b, w),
        }
        return forms[self.kind]()


class Case:
    """A problem in plain units, which can be stated in any others."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng([seed, 20])
        self.n = n = rng.choice([2, 3, 4, 4, 6, 12])
        self.in_cvxpy, self.set = rng.random() < 0.5, rng.choice(SETS)
        kinds = SMOOTH + KINKED + ONLY_CVXPY * self.in_cvxpy
        self.g = [self._atom(kind) for kind in rng.choice(kinds, rng.integers(1, 3), replace=False)]
        concave = rng.choice(CONCAVE)
        self.h = [self._atom(concave)] if concave else []
        self.is_bounded = True
        if self.set in ("none", "half"):
            self.h = [atom for atom in self.h if atom.kind != "exp"]
            self.is_bounded = rng.random() < 0.9  # else it may or may not be
            curvature = sum(a.weight * np.linalg.norm(a.A, 2) ** 2 for a in self.h)
            if self.is_bounded:
                self.g.append(Atom("squares", np.eye(n), rng.normal(size=n), 0.5 + curvature))
        self.rows, self.centre = rng.normal(size=(2, n)), rng.uniform(-0.3, 0.3, n)
        self.limits = self.rows @ self.centre + (self.set == "rows") * rng.uniform(0, 0.3, 2)
        self.start = rng.uniform(-1, 1, n) * (rng.random() < 0.9)
        self.is_start_given = not self.in_cvxpy or rng.random() < 0.8

    def _atom(self, kind):
        rows = self.rng.choice([1, self.n, self.n + 3]) + 2 * (kind in ("max", "log_sum_exp"))
        A = self.rng.normal(size=(rows, self.n)) / self.n**0.5
        return Atom(kind, A, self.rng.normal(size=rows), self.rng.uniform(0.3, 2))

    def drawn_units(self):
        """Of the variables, of f and of two rows."""
        power = self.rng.choice([2, 4, 6])
        units, rows = (10 ** self.rng.uniform(-power, power, size) for size in (self.n, 2))
        return units, 10 ** self.rng.uniform(-8, 8), rows

    def plain_units(self):
        return np.ones(self.n), 1.0, np.ones(2)

    def convex_constraints(self, x, units, rows):
        found = [x >= -units] if self.set != "none" else []
        found += [x <= units] if self.set not in ("none", "half") else []
        A, limits = rows[:, None] * self.rows / units, rows * self.limits
        found += {"rows": [A @ x <= limits], "equality": [A[:1] @ x == limits[:1]]}.get(
            self.set, []
        )
        return found + ([self.squares(x, units, rows) <= rows[0] / 4] if self.set == "ball" else [])

    def squares(self, x, units, rows):
        return rows[0] * cp.sum_squares(cp.multiply(1 / units, x) - self.centre)

    def stated(self, units, f, rows):
        """The problem, and its CVXPY variable if it has one."""
        if not self.in_cvxpy:
            return self._of_terms(units, f, rows), None
        x = cp.Variable(self.n)
        x.value = self.start * units if self.is_start_given else None
        g, h = (sum(atom.in_cvxpy(x, units, f) for atom in side) for side in (self.g, self.h))
        squares, level = self.squares(x, units, rows), rows[0] / 4
        dc = {"outside": [squares >= level], "sphere": [squares == level]}.get(self.set, [])
        return cp.Problem(cp.Minimize(g - h), self.convex_constraints(x, units, rows) + dc), x

    def _of_terms(self, units, f, rows):
        g, h = (c.Sum(atom.as_term(units, f) for atom in side) for side in (self.g, self.h))
        A, limits = rows[:, None] * self.rows / units, rows * self.limits
        squares, level = c.SquaredNorm(2 * rows[0] / units**2, self.centre * units), rows[0] / 4
        box = {"none": [], "half": [c.Box(-units)]}.get(self.set, [c.Box(-units, units)])
        others = {
            "rows": [c.LinearConstraint(A, upper=limits)],
            "equality": [c.LinearConstraint(A[:1], limits[:1], limits[:1])],
            "ball": [c.AtMost(squares, level)],
            "outside": [c.AtMost(level, squares)],
            "sphere": [c.EqualTo(squares, level)],
        }
        return Problem(g, h, self.start * units, constraints=box + others.get(self.set, []))

    def violation(self, y):
        problem, x = self._plain_cvxpy()
        x.value = y
        return max((np.max(limit.violation()) for limit in problem.constraints), default=0.0)

    def _plain_cvxpy(self):
        was, self.in_cvxpy = self.in_cvxpy, True
        stated, self.in_cvxpy = self.stated(*self.plain_units()), was
        return stated

    def way_down(self, y):
        """How far g falls, within a step of 1, below the tangents of h that are worst for it."""
        z, (units, _, rows), t = cp.Variable(self.n), self.plain_units(), 0.05
        z.value = y
        # By convexity this lies above -<u, z - y> for every subgradient u of h at y.
        model = sum(atom.in_cvxpy(y - t * (z - y)) / t for atom in self.h)
        model += sum(atom.in_cvxpy(z) for atom in self.g)
        at_y, convex = model.value, [*self.convex_constraints(z, units, rows), cp.abs(z - y) <= 1]
        squared = (y - self.centre) @ (y - self.centre)
        outside = squared + 2 * (y - self.centre) @ (z - y) >= min(squared, 0.25)
        inside = self.squares(z, units, rows) <= max(squared, 0.25)
        halves = {"outside": [[outside]], "sphere": [[outside], [inside]]}.get(self.set, [[]])
        return at_y - max(
            cp.Problem(cp.Minimize(model), convex + half).solve("CLARABEL") for half in halves
        )


class Outcome(NamedTuple):
    seed: int
    method: str
    status: str
    fault: str
    converges_in_plain_units: bool


def checked_run(case, method, units):
    """The status, and what is false about it."""
    try:
        problem, x = case.stated(*units)
        result = harness.solve(problem, method, max_outer=300, max_inner=300, trace="none")
    except (ArithmeticError, ValueError) as error:
        return "refused", f"the problem is sound: {error}"
    claims = {result.status, problem.status if x is not None else None}
    if "unbounded" in claims and case.is_bounded:
        return result.status, "f is bounded"
    if result.x is None:
        return result.status, "the set is not empty" if "infeasible" in claims else ""
    y = result.x / units[0]
    if "infeasible" in claims and case.violation(y) < MET:
        return result.status, "the point is feasible"
    if claims & {"converged", "optimal"}:
        if (violation := case.violation(y)) > BROKEN:
            return result.status, f"a constraint is broken by {violation:.2g}"
        if (decrease := case.way_down(y)) > EVIDENT:
            return result.status, f"f falls by {decrease:.2g}"
    return result.status, ""


def outcomes(seed):
    """Of two runs in wild units: `recommended`, and one other method."""
    case = Case(seed)
    units = case.drawn_units()
    other = "ccp" if case.set in ("outside", "sphere") else str(case.rng.choice(OTHERS))
    with warnings.catch_warnings(action="ignore"):
        plain, fault = checked_run(case, "recommended", case.plain_units())
        found = [
            Outcome(seed, m, *checked_run(case, m, units), False) for m in ("recommended", other)
        ]
    fault = found[0].fault or (fault and f"in plain units, {fault}")
    return found[0]._replace(fault=fault, converges_in_plain_units=plain == "converged"), found[1]


def share_kept(found):
    """Of the problems that `recommended` solves in plain units."""
    return np.mean([one.status == "converged" for one in found if one.converges_in_plain_units])


def check(outcomes, runs=5000, first=0, jobs=None):
    with ProcessPoolExecutor(jobs) as pool:
        pairs = pool.map(outcomes, range(first, first + runs // 2), chunksize=10)
        found = [one for pair in pairs for one in pair]
    for (method, status), count in sorted(Counter((o.method, o.status) for o in found).items()):
        print(f"{method:12} {status:16} {count:5}")
    for one in found:
        if one.fault or (one.converges_in_plain_units and one.status != "converged"):
            print(f"seed {one.seed}, {one.method}: {one.status}{one.fault and ', but '}{one.fault}")
    false = sum(bool(one.fault) for one in found)
    print(f"{len(found)} runs, {false} false verdicts; recommended keeps {share_kept(found):.1%}")
    return bool(false or share_kept(found) < 0.95)


if __name__ == "__main__":
    sys.exit(check(outcomes, *map(int, sys.argv[1:])))
