"""Sizes that are refused before anything is allocated. All are far above real use."""

from harness.sweep.config.spec import Run
from problems.errors import InputError, require

MAX_RUNS = 1_000_000
MAX_JOBS = 1024
MAX_OUTER_ROWS = 10**7  # of one run, like the next two
MAX_INNER_ROWS = 10**10
MAX_TRACED_COORDINATES = 10**9


def check_grid(size: int) -> None:
    require(size <= MAX_RUNS, f"the sweep has {size:,} runs, past the limit of {MAX_RUNS:,}")


def check_trace(run: Run) -> None:
    """Refuses a run whose budgets would let its trace pass a limit."""
    steps = run.stop.max_outer
    bounds = [("stop.max_outer", steps, MAX_OUTER_ROWS)] if run.trace != "none" else []
    if run.trace == "inner":
        n = run.problem.options.get("n") or 1
        bounds += [
            ("stop.max_outer × stop.max_inner", steps * run.stop.max_inner, MAX_INNER_ROWS),
            ("stop.max_outer × problem.n", steps * n, MAX_TRACED_COORDINATES),
        ]
    for what, size, limit in bounds:
        if size > limit:
            raise InputError(
                f"{what} is {size:,}, past the limit of {limit:,} for trace={run.trace}; "
                "lower it, or trace less"
            )
