"""DCCP, through its own interface and with its own stopping rule."""

import warnings
from functools import partial
from typing import Any

from scipy.stats import gmean

from harness.algorithms.methods.dccp import EPIGRAPH_ONLY, as_dccp
from harness.benchmarks.peers.timing import (
    Comparison,
    Speed,
    alternating_times,
    loosest_tolerance,
    milliseconds,
    recommended,
)
from problems import Problem, build
from problems.arithmetic import Array
from problems.registry import labels, resolve

NEEDS = ("dccp",)
_TARGET = 40
_AS_GOOD = 1e-6
_PROBLEMS: list[tuple[str, dict[str, Any]]] = [
    ("toy", {}),
    *(("polyhedral", {"n": n}) for n in (10, 50)),
    *(("quadratic", {"n": n}) for n in (10, 100)),
    *(("max_quadratic", {"n": n}) for n in (10, 50)),
    ("regression", {"data": "diabetes", "penalty": "capped_l1"}),
    ("regression", {"data": "breast_cancer", "penalty": "scad"}),
    ("regression", {"penalty": "mcp"}),
    *(("joki", {"number": number}) for number in (3, 7, 10, 12)),
    ("clustering", {}),
    ("boxqp", {"n": 30}),
    ("trust_region", {"n": 30}),
]


def dccp_solver(problem: Problem, repeats: int) -> partial[Array]:
    """Each call solves one of the prepared models, so that writing the model down is not timed."""
    import dccp  # noqa: F401  # registers its solve method with CVXPY

    models = [as_dccp(problem.g, problem.h, problem.x0) for _ in range(repeats + 2)]
    return partial(_solve_next, problem, models)


def _solve_next(problem: Problem, models: list[tuple[Any, Any]]) -> Array:
    model, x = models.pop()
    with warnings.catch_warnings(action="ignore"):
        # With OSQP, which CVXPY picks for a QP, updating DCCP's parameters fails.
        settings = {**EPIGRAPH_ONLY, "max_iter": 1000, "seed": 0}
        model.solve(method="dccp", solver="CLARABEL", **settings)
    return problem.g.project(x.value)


def compare(repeats: int) -> Comparison:
    rows = [["problem", "ours ms", "DCCP ms", "ratio", "our f - its f", "escaping: ms", "its gain"]]
    speeds, times, lower = [], [], []
    for name, options in _PROBLEMS:
        problem, label = build(name, **options), labels(name, resolve(name, options))[0]
        theirs, ours = dccp_solver(problem, repeats), partial(recommended, problem)
        their_f = problem.value(theirs())
        tol = loosest_tolerance(problem, ours, their_f + _AS_GOOD)
        our_f = problem.value(ours(tol))
        gain = our_f - problem.value(ours(tol, True))
        contenders = [partial(ours, tol), theirs, partial(ours, tol, True)]
        times.append(alternating_times(contenders, repeats))
        our_time, their_time, escaping_time = times[-1]
        speeds.append(Speed.of(our_time, their_time))
        lower += [label] * (our_f - their_f > _AS_GOOD)
        row = [label, milliseconds(our_time), milliseconds(their_time), str(speeds[-1])]
        rows.append([*row, f"{our_f - their_f:.1e}", milliseconds(escaping_time), f"{gain:.1e}"])
    our_time, their_time, escaping_time = gmean(times)
    mean, least = Speed.of(our_time, their_time), min(speeds).typical
    verdict = (
        f"{mean} times as fast (target {_TARGET}), and at least {least:.1f} times (target 1). "
        f"With stop.escape we take {Speed.of(our_time, escaping_time)} times as long. "
        f"DCCP reaches a lower objective on: {'; '.join(lower) or 'none'}."
    )
    return Comparison(rows, verdict, mean.typical >= _TARGET and least >= 1)
