"""One large polyhedral problem: against exact PLDCA, and the cost of tPLDCA's test."""

from functools import partial
from statistics import median
from time import perf_counter
from typing import Any
from unittest.mock import patch

import harness
from harness.algorithms.run import Run
from harness.benchmarks.peers.timing import Comparison, alternating_medians, milliseconds
from problems import Problem, build

_LAMBDAS = (1, 10, 100, 1e3, 1e4, 1e6)
_OUTER_STEPS = 50  # over which the test's share is taken


def _problem() -> Problem:
    return build("polyhedral", n=200, pieces=2000)


def compare_with_pldca(repeats: int) -> Comparison:
    problem = _problem()
    runs: dict[str, dict[str, Any]] = {"recommended": {"method": "recommended"}}
    runs |= {f"pldca, DAQP, λ = {lam:g}": {"method": "pldca", "lam": lam} for lam in _LAMBDAS}
    runs["pldca, interior, λ = 1e+08"] = {"method": "pldca", "inner": "interior", "lam": 1e8}
    sides = [
        partial(harness.solve, problem, trace="none", max_outer=100_000, **options)
        for options in runs.values()
    ]
    results = [side() for side in sides]
    if failed := [result.reason for result in results if result.status != "converged"]:
        raise RuntimeError(f"a contender did not converge: {failed[0]}")
    times = alternating_medians(sides, repeats)
    rows = [["method", "ms", "ratio", "outer steps", "f"]] + [
        [name, milliseconds(t), f"{t / times[0]:.1f}", str(r.outer_iterations), f"{f:.7f}"]
        for name, t, r in zip(runs, times, results, strict=True)
        for f in [problem.value(r.x)]
    ]
    ratio = min(times[1:-1]) / times[0]
    return Comparison(rows, f"{ratio:.1f} times faster than the best λ (target 3).", ratio >= 3)


def _share_of_the_test(problem: Problem, inner: str) -> float:
    spent = {"passes": 0.0, "solve": 0.0}

    def timed(owner: type, name: str) -> Any:
        original = getattr(owner, name)

        def wrapper(*arguments: Any) -> Any:
            started = perf_counter()
            try:
                return original(*arguments)
            finally:
                spent[name] += perf_counter() - started

        return patch.object(owner, name, wrapper)

    with timed(harness.AcceptanceTest, "passes"), timed(Run, "solve"):
        result = harness.solve(problem, "tpldca", inner, trace="none", max_outer=_OUTER_STEPS)
    if result.outer_iterations != _OUTER_STEPS:
        raise RuntimeError(f"tpldca with {inner} ended early: {result.reason}")
    return spent["passes"] / spent["solve"]


def share_of_the_test(repeats: int) -> Comparison:
    problem, shares = _problem(), {}
    for inner in ("auto", "dual"):
        samples = [_share_of_the_test(problem, inner) for _ in range(repeats + 1)]
        shares[inner] = median(samples[1:])
    rows = [["inner", "test's share"], *([name, f"{share:.2f}"] for name, share in shares.items())]
    worst = max(shares.values())
    return Comparison(rows, f"At most {worst:.2f} of the inner loop (target 0.33).", worst <= 1 / 3)
