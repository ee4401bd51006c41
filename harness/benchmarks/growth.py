"""Compares growth with the data's: `python -m harness.benchmarks.growth results/large`.

It reads a finished `+sweep=large` for the times, and repeats each run to trace its peak memory.
It exits with 1 if either grows faster than the data.
"""

import json
import tracemalloc
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_limits

import harness
from harness.cli.terminal import FAILED, Parser, exit_with
from harness.sweep.text import format_table
from problems import build
from problems.convex import Term
from problems.convex.linear_map import LinearMap
from problems.errors import require


class Size(NamedTuple):
    data_bytes: float
    seconds_a_step: float
    peak_bytes: float


def _bytes(held: Any) -> int:
    """Of the arrays in it, through the terms, maps and operators that it holds."""
    if sparse.issparse(held):
        return held.data.nbytes
    if isinstance(held, np.ndarray):
        return held.nbytes
    if isinstance(held, Term | LinearMap | LinearOperator):
        return sum(map(_bytes, vars(held).values()))
    return 0


def _measure(run: Any) -> Size:
    problem = build(run.problem, **json.loads(run.problem_params))
    data_bytes = sum(map(_bytes, [problem.x0, *problem.g.terms, *problem.h.terms]))
    options = json.loads(run.params)
    harness.solve(problem, run.method, run.inner, max_outer=0, **options)  # late imports
    budgets = {"tol": run.tol, "max_outer": run.max_outer, "max_inner": run.max_inner}
    tracemalloc.start()
    harness.solve(problem, run.method, run.inner, trace="none", **budgets, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    steps = max(run.inner_iterations, run.outer_iterations)
    return Size(data_bytes, run.seconds / steps, data_bytes + peak)


def main(arguments: list[str]) -> int:
    parser = Parser("harness.benchmarks.growth", __doc__)
    parser.add_argument("folder", help="of a finished +sweep=large")
    runs = harness.load(parser.parse_args(arguments).folder).runs
    numbers = [json.loads(text).get("number", "") for text in runs.problem_params]
    runs["family"] = [
        f"{name} {number}" for name, number in zip(runs.problem, numbers, strict=True)
    ]
    rows, missed = [["problem", "method", "inner", "data", "time a step", "memory", ""]], False
    for (family, method, inner), pair in runs.groupby(["family", "method", "inner"], sort=False):
        require(len(pair) == 2, f"{family} has {len(pair)} sizes, not two: is this +sweep=large?")
        with threadpool_limits(1):
            usual, large = sorted(map(_measure, pair.itertuples()))
        data, time, memory = (after / before for before, after in zip(usual, large, strict=True))
        faster = round(max(time, memory) / data, 1) > 1
        missed |= faster
        factors = (f"×{factor:.1f}" for factor in (data, time, memory))
        rows.append([family.strip(), method, inner, *factors, "MISSED" * faster])
    print(format_table(rows))
    return FAILED if missed else 0


if __name__ == "__main__":
    exit_with(main)
