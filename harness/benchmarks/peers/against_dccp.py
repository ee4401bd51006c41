"""DCCP, through its own interface and with its own stopping rule."""

import warnings
from functools import partial
from statistics import geometric_mean
from typing import Any

from harness.algorithms.methods.dccp import Dccp, as_dccp
from harness.benchmarks.peers.timing import (
    Comparison,
    alternating_medians,
    loosest_tolerance,
    milliseconds,
    recommended,
)
from problems import Problem, build
from problems.arithmetic import Array
from problems.registry import labels, resolve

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


def _dccp(problem: Problem, models: list[tuple[Any, Any]]) -> Array:
    """Solves one of the prepared models, so that writing the model down is not timed."""
    model, x = models.pop()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # With OSQP, which CVXPY picks for a QP, updating DCCP's parameters fails.
        settings = {"tau_ini": Dccp.tau_ini, "mu": Dccp.mu, "max_iter": 1000, "seed": 0}
        model.solve(method="dccp", solver="CLARABEL", **settings)
    return problem.g.project(x.value)


def compare(repeats: int) -> Comparison:
    import dccp  # noqa: F401  # registers its solve method with CVXPY

    rows, ratios, lower = [["problem", "ours ms", "DCCP ms", "ratio", "our f - its f"]], [], []
    for name, options in _PROBLEMS:
        problem, label = build(name, **options), labels(name, resolve(name, options))[0]
        models = [as_dccp(problem.g, problem.h, problem.x0) for _ in range(repeats + 2)]
        theirs, ours = partial(_dccp, problem, models), partial(recommended, problem)
        their_f = problem.value(theirs())
        tol = loosest_tolerance(problem, ours, their_f + _AS_GOOD)
        excess = problem.value(ours(tol)) - their_f
        our_time, their_time = alternating_medians([partial(ours, tol), theirs], repeats)
        ratios.append(their_time / our_time)
        lower += [label] * (excess > _AS_GOOD)
        times = map(milliseconds, (our_time, their_time))
        rows.append([label, *times, f"{ratios[-1]:.1f}", f"{excess:.1e}"])
    mean = geometric_mean(ratios)
    verdict = (
        f"{mean:.1f} times faster (target 20), and at least {min(ratios):.1f} times (target 1). "
        f"DCCP reaches a lower objective on: {'; '.join(lower) or 'none'}."
    )
    return Comparison(rows, verdict, mean >= 20 and min(ratios) >= 1)
