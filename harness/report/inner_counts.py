"""How long inner loops are, for methods that share an inner solver and their cases."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from harness.report.comparison import Comparison, widest
from harness.report.configurations import representatives
from harness.report.runs import UNENDED
from harness.report.statistics import objective_weights, quantiles
from harness.report.traces import Traces

LEVELS = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_BINS = 16


def by_solver(runs: pd.DataFrame) -> dict[str, Comparison]:
    """For each inner solver, the comparison with the most methods, asked for by name or not."""
    found = {}
    usable = runs[runs["supported"] & ~runs["solver"].isin(["none", "auto"])]
    for solver, part in usable.groupby("solver"):
        options = (part[part["inner"] == solver], part.assign(inner=solver))
        comparisons = filter(None, (widest(representatives(option)) for option in options))
        found[str(solver)] = max(comparisons, key=lambda c: (len(c.methods), c.objectives))
    return found


def distributions(comparisons: dict[str, Comparison], traces: Traces) -> pd.DataFrame:
    """Quantiles of a loop's length, in which every run has its weight however many its loops."""
    rows = []
    for solver, method, runs, loops in _loops(comparisons, traces):
        sizes = np.array([len(own) for own in loops])
        weights = objective_weights(runs["objective"])
        lengths = np.concatenate(loops)
        spread = quantiles(lengths, np.repeat(weights / sizes, sizes), list(LEVELS.values()))
        rows.append(
            {
                "solver": solver,
                "method": method,
                "runs": len(runs),
                "unended": int(runs["status"].isin(UNENDED).sum()),
                **dict(zip(LEVELS, spread, strict=True)),
                "longest": lengths.max(),
            }
        )
    return pd.DataFrame(rows)


def against_k(comparisons: dict[str, Comparison], traces: Traces) -> pd.DataFrame:
    """In bins of k, the mean length of the loops that ended, and how many did not end."""
    rows = []
    for solver, method, runs, loops in _loops(comparisons, traces):
        last = comparisons[solver].runs["outer_iterations"].max() + 1
        edges = np.unique(np.geomspace(1, last + 1, _BINS + 1).round().astype(int)) - 1
        for first, end in zip(edges[:-1], edges[1:], strict=True):
            pieces = [own[first:end] for own in loops]
            ended = [piece[np.isfinite(piece)] for piece in pieces]
            going = np.array([len(piece) > 0 for piece in ended])
            unended = sum(map(len, pieces)) - sum(map(len, ended))
            means = [piece.mean() for piece in ended if len(piece)]
            mean = objective_weights(runs["objective"][going]) @ means if means else np.nan
            if means or unended:
                rows.append((solver, method, first, end - 1, len(means), mean, unended))
    columns = ["solver", "method", "first_k", "last_k", "runs", "mean", "unended"]
    return pd.DataFrame(rows, columns=columns)


def _loops(
    comparisons: dict[str, Comparison], traces: Traces
) -> Iterator[tuple[str, str, pd.DataFrame, list[np.ndarray]]]:
    """By solver and method, the runs that have a traced loop, and their loops' lengths."""
    for solver, comparison in comparisons.items():
        untraced = (comparison.matrix("trace", str) == "none").any(axis=1)
        for index, method in enumerate(comparison.methods):
            runs = comparison.runs.iloc[index :: len(comparison.methods)][~untraced]
            loops = [_lengths(run, traces) for run in runs.itertuples()]
            if any(present := [len(own) > 0 for own in loops]):
                yield solver, method, runs[present], [own for own in loops if len(own)]


def _lengths(run: Any, traces: Traces) -> np.ndarray:
    """A loop that did not end is infinitely long."""
    lengths = traces.steps(run.run_id, "inner_iterations").astype(float)
    return np.append(lengths, np.inf) if run.status in UNENDED else lengths
