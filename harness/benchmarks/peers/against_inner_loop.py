"""The cost of tPLDCA's test against its whole inner loop, on one large polyhedral problem."""

from statistics import median
from time import perf_counter
from typing import Any
from unittest.mock import patch

import harness
from harness.algorithms.run import Run
from harness.benchmarks.peers.timing import Comparison
from problems import Problem, build

_OUTER_STEPS = 50  # over which the test's share is taken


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


def compare(repeats: int) -> Comparison:
    problem, shares = build("polyhedral", n=200, pieces=2000), {}
    for inner in ("auto", "dual"):
        samples = [_share_of_the_test(problem, inner) for _ in range(repeats + 1)]
        shares[inner] = median(samples[1:])
    rows = [["inner", "test's share"], *([name, f"{share:.2f}"] for name, share in shares.items())]
    worst = max(shares.values())
    return Comparison(rows, f"At most {worst:.2f} of the inner loop (target 0.33).", worst <= 1 / 3)
