"""Ten constrained CVXPY problems: `recommended` and DCCP, each given the same model and starts.

DCCP runs through its own interface at the package's settings. Objective and violation are
recomputed by CVXPY from the values that each side leaves in the variables.
"""

import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf, isnan, nan
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import gmean

import harness
from harness.algorithms.methods.dccp import solver_options
from harness.benchmarks.peers.timing import Comparison, Speed
from problems.families.modelled import MODELS, model

NEEDS = ("dccp",)
_STARTS = 5
_FEASIBLE = 1e-3
_LIMIT = 30  # seconds for one run: DCCP can take over six minutes on phase retrieval


class _Outcome(NamedTuple):
    f: float  # to be minimised; inf at an infeasible point, and NaN for a run that was cut short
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


def _theirs(example: str, problem: Any) -> None:
    import cvxpy as cp
    from dccp.utils import NonDCCPError

    options = solver_options(example == "phase_retrieval", example == "covariance")
    # A run that it abandons is credited with the values that it leaves.
    with warnings.catch_warnings(action="ignore"), suppress(cp.SolverError, NonDCCPError):
        problem.solve(method="dccp", seed=0, **options)


class _Cut(BaseException):
    """Not an Exception, which a solver's wrapper might take for a failure of its own."""


def _cut(*_: object) -> None:
    raise _Cut


def _outcome(solve: Callable[[Any], None], problem: Any) -> _Outcome:
    previous, started = signal.signal(signal.SIGALRM, _cut), perf_counter()
    signal.alarm(_LIMIT)
    try:
        solve(problem)
    except _Cut:
        return _Outcome(nan, _LIMIT)
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)
    seconds = perf_counter() - started
    if any(variable.value is None for variable in problem.variables()):
        return _Outcome(inf, seconds)
    violation = max(np.max(constraint.violation()) for constraint in problem.constraints)
    f = problem.objective.value * (-1 if problem.objective.NAME == "maximize" else 1)
    return _Outcome(f if violation <= _FEASIBLE and np.isfinite(f) else inf, seconds)


def _median_f(outcomes: list[_Outcome]) -> float:
    """Over the feasible runs."""
    return median([outcome.f for outcome in outcomes if outcome.f < inf] or [inf])


def compare(repeats: int) -> Comparison:
    """The five starts stand in for repeats."""
    import dccp  # noqa: F401  # registers its solve method with CVXPY

    for solve in (_ours, partial(_theirs, "farthest_points")):  # to warm up
        solve(_started("farthest_points", 0))
    rows = [["problem", "feasible", "DCCP's", "median f", "DCCP's", "ours s", "DCCP s", "ratio"]]
    rows[0].append("DCCP cut short")
    speeds, behind = [], []
    for example in MODELS:
        solvers = _ours, partial(_theirs, example)
        runs = [
            [_outcome(solve, _started(example, start)) for solve in solvers]
            for start in range(_STARTS)
        ]
        sides = [list(side) for side in zip(*runs, strict=True)]
        feasible = [sum(outcome.f < inf for outcome in side) for side in sides]
        our_f, their_f = map(_median_f, sides)
        times = np.array([[outcome.seconds for outcome in side] for side in sides])
        speeds.append(Speed.of(*times))
        seconds = np.median(times, axis=1)
        cut = sum(isnan(outcome.f) for outcome in sides[1])  # which get the benefit of the doubt
        if feasible[0] < feasible[1] + cut or our_f > their_f + 0.01 * abs(their_f):
            behind.append(example)
        row = [example, *(f"{count}/{_STARTS}" for count in feasible), f"{our_f:.6g}"]
        rows.append([*row, f"{their_f:.6g}", *(f"{s:.3g}" for s in seconds), str(speeds[-1])])
        rows[-1].append(str(cut))
    typical = [speed.typical for speed in speeds]
    mean = Speed(gmean(typical), min(typical), max(typical))
    verdict = (
        f"{mean} times as fast over the problems (target 5). Feasible less often, or over 1% above "
        f"its median objective, on: {', '.join(behind) or 'none'}."
    )
    return Comparison(rows, verdict, mean.typical >= 5 and not behind)
