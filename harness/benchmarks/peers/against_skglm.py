"""skglm on regression and logistic regression with MCP, through its quickest solver for each.

That skips its estimators' input checks. Its tolerance bounds the largest entry of a vector whose
length ours bounds, so the same number asks more of us.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from harness.benchmarks.peers.timing import (
    TOLERANCES,
    Comparison,
    Speed,
    alternating_times,
    loosest_tolerance,
    milliseconds,
    recommended,
)
from problems import Problem, build
from problems.arithmetic import Array
from problems.convex import L1, LeastSquares, McpExcess

NEEDS = ("skglm",)

_SAME = 1e-6  # relative


class _Case(NamedTuple):
    family: str
    rows: int
    n: int
    density: float
    target: float  # times as fast
    solver: str = "AndersonCD"


_CASES = [
    _Case("regression", 720, 2560, 1.0, 1.0),
    _Case("regression", 2000, 10000, 1.0, 1.5),
    _Case("regression", 5000, 20000, 0.005, 1.5),
    _Case("logistic", 2000, 5000, 1.0, 1.0, "ProxNewton"),
    _Case("logistic", 20000, 20000, 0.005, 1.0),
]
# skglm's steps need 1/shape to be below the loss's curvature, which for logistic is about 0.1.
_SHAPE = {"regression": 3.0, "logistic": 30.0}
_WEIGHT_SHARE = {"regression": 0.1, "logistic": 0.2}  # of the weight above which x = 0


def _instance(case: _Case) -> tuple[Problem, Callable[[float], Array]]:
    """The problem, and skglm's solver for it.

    Columns have mean square 1. They are not centred, as skglm would have to make them dense.
    """
    sizes = {"m": case.rows, "n": case.n, "density": case.density}
    loss: Any = build(case.family, intercept=False, **sizes).g.terms[0]
    A, shape = loss.map.data, _SHAPE[case.family]
    if case.family == "regression":
        b = loss.b / loss.b.std()
        loss = LeastSquares(A, b, 1 / case.rows)
    else:
        b = loss.labels
    x0 = np.zeros(case.n)
    weight = _WEIGHT_SHARE[case.family] * np.abs(loss.subgradient(x0)).max()
    data = sparse.csc_matrix(A) if sparse.issparse(A) else A
    theirs = partial(_skglm, case, data, b, weight)
    return Problem(loss + L1(weight), McpExcess(weight, shape), x0), theirs


def _skglm(case: _Case, A: Any, b: Array, weight: float, tol: float) -> Array:
    from skglm import datafits, penalties, solvers

    loss = datafits.Quadratic() if case.family == "regression" else datafits.Logistic()
    solver = getattr(solvers, case.solver)(tol=tol, fit_intercept=False)
    return solver.solve(A, b, loss, penalties.MCPenalty(weight, _SHAPE[case.family]))[0]


def _needed(problem: Problem, solve: Callable[[float], Array]) -> tuple[float, float]:
    """The loosest tolerance that brings `solve` to its own final objective, and that objective."""
    final = problem.value(solve(TOLERANCES[-1]))
    return loosest_tolerance(problem, solve, final * (1 + _SAME)), final


def compare(repeats: int) -> Comparison:
    rows = [["problem", "ours ms", "escaping ms", "skglm ms", "ratio", "target", "our f - its f"]]
    missed = []
    for case in _CASES:
        problem, solver = _instance(case)
        their_tol, their_f = _needed(problem, solver)
        our_tol, our_f = _needed(problem, partial(recommended, problem))
        ours = partial(recommended, problem, min(our_tol, their_tol))
        theirs = partial(solver, their_tol)
        times = alternating_times([ours, partial(ours, escape=True), theirs], repeats)
        label = f"{case.family}, {case.rows} by {case.n}"
        label += f", density {case.density}" * (case.density < 1)
        speed = Speed.of(times[0], times[2])
        missed += [label] * (speed.typical < case.target)
        figures = str(speed), f"{case.target:g}", f"{our_f - their_f:.1e}"
        rows.append([label, *map(milliseconds, times), *figures])
    verdict = f"Short of its target on: {'; '.join(missed) or 'none'}."
    return Comparison(rows, verdict, not missed)
