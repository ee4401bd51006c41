"""A loop of solves with new parameter values, through `problem.solve` on both sides.

A path of 20 points must pass a disc, on its way to a goal that drifts. The disc stays, since DCCP
takes no parameter in a concave part. Each solve starts from the last answer.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np

import harness
from harness.benchmarks.peers.timing import Comparison, Speed, alternating_times, milliseconds

NEEDS = ("dccp",)
_POINTS, _SOLVES = 20, 10
_FEASIBLE = _AS_GOOD = 1e-3


def _loop(vectorised: bool, **keys: Any) -> float:
    """The total of the objectives, and inf if an answer is infeasible."""
    import cvxpy as cp

    line = np.linspace([0.0, 0.0], [10.0, 0.0], _POINTS)
    path, goal, centre = cp.Variable(line.shape, value=line), cp.Parameter(2), np.array([5, -0.5])
    outside = [cp.norm(path[i] - centre) >= 2 for i in range(_POINTS)]
    if vectorised:
        outside = [cp.norm(path - centre[None, :], axis=1) >= 2]
    ends = [path[0] == line[0], path[-1] == goal]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(cp.diff(path))), ends + outside)
    total = 0.0
    for place in np.linspace([10.0, 0.0], [9.0, 2.0], _SOLVES):
        goal.value = place
        with warnings.catch_warnings(action="ignore"):
            problem.solve(**keys)
        violation = max(np.max(constraint.violation()) for constraint in problem.constraints)
        total += problem.objective.value if violation <= _FEASIBLE else np.inf
    return total


def compare(repeats: int) -> Comparison:
    import dccp  # noqa: F401  # registers its solve method with CVXPY

    harness.register_cvxpy()
    rows = [["constraints", "ours ms", "DCCP ms", "ratio", "our total f", "its total f"]]
    speeds, is_as_good = [], True
    for vectorised in (False, True):
        loops = [partial(_loop, vectorised, method=method) for method in ("dc", "dccp")]
        our_f, their_f = (loop() for loop in loops)
        times = alternating_times(loops, repeats)
        speeds.append(Speed.of(*times))
        is_as_good &= our_f <= their_f * (1 + _AS_GOOD)
        figures = str(speeds[-1]), f"{our_f:.6g}", f"{their_f:.6g}"
        rows.append(["in one" if vectorised else "one by one", *map(milliseconds, times), *figures])
    verdict = f"At least {min(speeds)} times as fast over {_SOLVES} solves (target 1)."
    return Comparison(rows, verdict, min(speeds).typical >= 1 and is_as_good)
