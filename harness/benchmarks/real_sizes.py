"""Solves a large picture and a large sparse SVM: `python -m harness.benchmarks.real_sizes`.

Each runs under `recommended` in a process of its own, on one thread, and so does a tenth of it.
It exits with 1 unless both converge in under 1 GB, and memory and the time of an inner step grow no
faster than the data.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

import harness
from harness.cli.terminal import FAILED, Parser, exit_with
from harness.sweep.text import format_table
from problems import build

_LIMIT = 1e9  # bytes
_GROWTH = 10  # of the pixels, and of the matrix's entries
# A size at which to load the code, a tenth, and the whole.
_SIZES: dict[str, list[dict[str, Any]]] = {
    "imaging": [{"size": size} for size in (16, 162, 512)],
    "svm": [{"m": 5 * n, "n": n, "density": 20 / n} for n in (50, 2000, 20000)],
}


class Cost(NamedTuple):
    status: str
    seconds: float
    inner_steps: int
    peak: float  # bytes that the process held
    added: float  # of those, since the code was loaded


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1024, 1)[sys.platform == "darwin"]


def _measure(family: str, options: dict[str, Any]) -> Cost:
    with threadpool_limits(1):
        harness.solve(build(family, **_SIZES[family][0]), "recommended")
        loaded = _peak_bytes()
        result = harness.solve(build(family, **options), "recommended")
    peak = _peak_bytes()
    return Cost(result.status, result.seconds, result.inner_iterations or 0, peak, peak - loaded)


def main(arguments: list[str]) -> int:
    Parser("harness.benchmarks.real_sizes", __doc__).parse_args(arguments)
    rows = [["problem", "status", "seconds", "inner steps", "ms a step", "peak MB", "added MB"]]
    verdicts, missed = [], False
    for family, (_, *sizes) in _SIZES.items():
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            tenth, whole = costs = [pool.submit(_measure, family, size).result() for size in sizes]
        paces = [cost.seconds / cost.inner_steps for cost in costs]
        for size, cost, pace in zip(sizes, costs, paces, strict=True):
            label = " ".join([family, *(f"{key}={value}" for key, value in size.items())])
            figures = cost.seconds, cost.inner_steps, 1e3 * pace, cost.peak / 1e6, cost.added / 1e6
            rows.append([label, cost.status, *(f"{figure:.4g}" for figure in figures)])
        time, memory = paces[1] / paces[0], whole.added / max(tenth.added, 1)
        in_step = max(time, memory) <= _GROWTH
        met = whole.status == "converged" and whole.peak < _LIMIT and in_step
        missed |= not met
        verdicts.append(
            f"{family}: {'met' if met else 'MISSED'}. For {_GROWTH} times the data, a step takes "
            f"{time:.1f} times as long, and the problem {memory:.1f} times the memory."
        )
    print(format_table(rows), *verdicts, sep="\n")
    return FAILED if missed else 0


if __name__ == "__main__":
    exit_with(main)
