"""Ten constrained CVXPY problems: `recommended` and DCCP, each given the same model and starts.

DCCP runs through its own interface at the package's settings. Objective and violation are
recomputed by CVXPY from the values that each side leaves in the variables.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from math import inf
from statistics import geometric_mean, median
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import harness
from harness.benchmarks.peers.timing import Comparison
from problems import from_cvxpy
from problems.families.modelled import MODELS, model

NEEDS = "dccp"
_STARTS = 5
_FEASIBLE = 1e-3


class _Outcome(NamedTuple):
    f: float  # to be minimised; inf at an infeasible point
    seconds: float


def _started(example: str, start: int) -> Any:
    """Gaussian values; or, where the example states a start, that one and rescalings of it."""
    problem, rng = model(example), np.random.default_rng(start)
    for variable in problem.variables():
        if variable.value is None:
            variable.value = rng.standard_normal(variable.shape)
        elif start:
            variable.value = variable.value * rng.uniform(0.5, 1.5, variable.shape)
    return problem


def _ours(problem: Any) -> None:
    harness.solve(problem, "recommended", trace="none", escape=False)


def _theirs(problem: Any) -> None:
    import cvxpy as cp

    with warnings.catch_warnings(action="ignore"), suppress(cp.SolverError):
        problem.solve(method="dccp", solver="CLARABEL", seed=0)


def _outcome(solve: Callable[[Any], None], problem: Any) -> _Outcome:
    started = perf_counter()
    solve(problem)
    seconds = perf_counter() - started
    if any(variable.value is None for variable in problem.variables()):
        return _Outcome(inf, seconds)
    violation = max(np.max(constraint.violation()) for constraint in problem.constraints)
    f = problem.objective.value * (-1 if problem.objective.NAME == "maximize" else 1)
    return _Outcome(f if violation <= _FEASIBLE and np.isfinite(f) else inf, seconds)
