"""skglm on MCP regression, through its solver, which skips the estimator's input checks."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from harness.benchmarks.peers.timing import (
    TOLERANCES,
    Comparison,
    alternating_medians,
    loosest_tolerance,
    milliseconds,
    recommended,
)
from problems import Problem
from problems.arithmetic import Array
from problems.convex import L1, LeastSquares, McpExcess
from problems.registry import build

_DESIGNS = [(720, 2560, 1.0), (2000, 10000, 1.0), (5000, 20000, 0.005)]
_SHAPE = 3.0
_WEIGHT_SHARE = 0.1  # of the weight above which the solution is 0
_SAME = 1e-6  # relative


def _design(rows: int, n: int, density: float) -> tuple[Any, Array]:
    """Columns with mean square 1. They are not centred, as skglm would have to make them dense."""
    loss: Any = build("regression", m=rows, n=n, density=density, standardize=False).g.terms[0]
    return loss.A * rows**0.5, loss.b / loss.b.std()


def _skglm(A: Any, b: Array, weight: float, tol: float) -> Array:
    from skglm.datafits import Quadratic
    from skglm.penalties import MCPenalty
    from skglm.solvers import AndersonCD

    solver = AndersonCD(tol=tol, fit_intercept=False)
    return solver.solve(A, b, Quadratic(), MCPenalty(weight, _SHAPE))[0]


def compare(repeats: int) -> Comparison:
    rows, ratios = [["design", "ours ms", "skglm ms", "ratio", "our f - its f"]], []
    for size in _DESIGNS:
        A, b = _design(*size)
        weight = _WEIGHT_SHARE * np.abs(A.T @ b).max() / len(b)
        g = LeastSquares(A, b, 1 / len(b)) + L1(weight)
        problem = Problem(g, McpExcess(weight, _SHAPE), np.zeros(A.shape[1]))
        theirs = partial(_skglm, sparse.csc_matrix(A) if sparse.issparse(A) else A, b, weight)
        sides: list[Any] = [partial(recommended, problem), theirs]
        # Each gets the loosest tolerance that reaches the objective which both can reach.
        limits = [problem.value(solve(TOLERANCES[-1])) for solve in sides]
        target = max(limits) * (1 + _SAME)
        tuned = [partial(solve, loosest_tolerance(problem, solve, target)) for solve in sides]
        times = alternating_medians(tuned, repeats)
        ratios.append(times[1] / times[0])
        label = f"{size[0]} by {size[1]}" + (f", density {size[2]}" if size[2] < 1 else "")
        figures = (f"{ratios[-1]:.2f}", f"{limits[0] - limits[1]:.1e}")
        rows.append([label, *map(milliseconds, times), *figures])
    verdict = f"At least {min(ratios):.2f} times as fast (target 1)."
    return Comparison(rows, verdict, min(ratios) >= 1)
