"""Finds the runs that the figures need among the stored ones."""

from typing import Any

import pandas as pd

from harness.sweep.store.load import Stored


class MissingRun(Exception):
    """The sweep was changed so that it lacks what a figure shows."""


def first_run(results: Stored, **columns: Any) -> pd.Series:
    runs = results.runs
    for column, value in columns.items():
        runs = runs[runs[column] == value]
    if runs.empty:
        wanted = ", ".join(f"{column}={value}" for column, value in columns.items())
        raise MissingRun(f"no run has {wanted}")
    return runs.iloc[0]


def inner_loop(results: Stored, run: pd.Series, k: int) -> pd.DataFrame:
    """The tested iterates of step k, with a column that says which was accepted."""
    inner = results.inner
    loop = inner[(inner.run_id == run.run_id) & (inner.k == k)].drop(columns="run_id")
    if loop.empty:
        raise MissingRun(f"the {run.method} run on {run.problem} has no inner trace at k = {k}")
    return loop.assign(accepted=(loop.i == loop.i.max()) & (k < run.outer_iterations))
