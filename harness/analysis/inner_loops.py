"""Whether inner loops end, and how long they are for methods that share an inner solver."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.result import Status
from harness.analysis.comparison import Comparison, widest
from harness.analysis.curves import Traces
from harness.analysis.runs import UNENDED, in_order, representatives
from harness.analysis.statistics import objective_weights, quantiles

LEVELS = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
OUTCOMES = {
    "stalled": [Status.INNER_STALLED],
    "cap": [Status.INNER_CAP],
    "floor": [Status.PRECISION_FLOOR],
    "cut_short": [Status.TIMEOUT, Status.ERROR],
}
_CELL = ["problem", "method", "solver"]
_BINS = 10


def outcome_map(runs: pd.DataFrame) -> pd.DataFrame:
    """By family, method and inner solver: the runs with each outcome, and their share.

    In a share each objective has the same weight, so that more runs on an easy one hide nothing.
    """
    # A method with no inner solver appears only where a loop of its own did not end.
    stuck = runs.assign(stuck=runs["status"].isin(UNENDED)).groupby(_CELL)["stuck"].transform("any")
    runs = runs[runs["supported"] & ((runs["solver"] != "none") | stuck)]
    flags = runs[[*_CELL, "objective"]].join(_outcomes(runs))
    counts = flags.drop(columns="objective").assign(runs=1).groupby(_CELL).sum()
    shares = flags.groupby([*_CELL, "objective"]).mean().groupby(_CELL).mean()
    table = counts.join(shares.add_suffix("_share")).reset_index()
    table["place"] = table["method"].map(in_order(table["method"]).index)
    table = table.sort_values(["problem", "place", "solver"], ignore_index=True)
    return table.drop(columns="place").rename(columns={"problem": "family"})


def _outcomes(runs: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: runs["status"].isin(own) for name, own in OUTCOMES.items()})


def census(runs: pd.DataFrame) -> pd.DataFrame:
    """By method and inner solver: how many `runs` there were, and how many had each outcome.

    A method with no inner solver counts only if a loop of its own stalled or ran out of steps.
    """
    runs = runs[runs["supported"]]
    flags = _outcomes(runs)
    has_failed = (flags["stalled"] | flags["cap"]).groupby(runs["method"]).transform("any")
    counted = flags.assign(runs=1)[(runs["solver"] != "none") | has_failed]
    return counted.groupby([runs["method"], runs["solver"]]).sum()[["runs", *OUTCOMES]]


def on_stalling_pairs(runs: pd.DataFrame) -> tuple[int, pd.DataFrame]:
    """The number of pairs of a case and an inner solver on which some loop stalled.

    Also, by method, how many of them it `ran`, and on how many all of its loops `ended`.
    """
    runs = runs[runs["supported"]]
    flags, pair = _outcomes(runs), runs.groupby(["case", "solver"]).ngroup()
    hard = pair.isin(pair[flags["stalled"]])
    ended = ~flags[hard].any(axis=1).groupby([runs["method"], pair]).any()
    table = ended.groupby("method").agg(ran="size", ended="sum")
    return pair[hard].nunique(), table.loc[in_order(table.index)]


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
                "longest": lengths[np.isfinite(lengths)].max(initial=0),
            }
        )
    return pd.DataFrame(rows)


def against_k(comparisons: dict[str, Comparison], traces: Traces) -> pd.DataFrame:
    """In bins of k: the median over runs of their mean loop length, and the loops that did not end.

    A run that is stuck stays in the median as infinite. One that finished has no more loops.
    """
    rows = []
    for solver, method, runs, loops in _loops(comparisons, traces):
        last = comparisons[solver].runs["outer_iterations"].max() + 1
        edges = np.unique(np.geomspace(1, last + 1, _BINS + 1).round().astype(int)) - 1
        objectives = runs["objective"].to_numpy()
        stuck_at = np.array([len(own) - 1 if np.isinf(own[-1]) else np.inf for own in loops])
        for first, end in pairwise(edges):
            means = np.array(
                [own[first:end].mean() if len(own) > first else np.nan for own in loops]
            )
            means[stuck_at < end] = np.inf
            if (going := ~np.isnan(means)).any():
                median = float(quantiles(means[going], objective_weights(objectives[going]), 0.5))
                unended = ((first <= stuck_at) & (stuck_at < end)).sum()
                rows.append((solver, method, first, end - 1, going.sum(), median, unended))
    columns = ["solver", "method", "first_k", "last_k", "runs", "median", "unended"]
    return pd.DataFrame(rows, columns=columns)


def _loops(
    comparisons: dict[str, Comparison], traces: Traces
) -> Iterator[tuple[str, str, pd.DataFrame, list[np.ndarray]]]:
    """By solver and method, the runs that have a traced loop, and their loops' lengths."""
    for solver, comparison in comparisons.items():
        untraced = (comparison.matrix("trace", str) == "none").any(axis=1)
        needed = comparison.runs[["run_id", "status", "objective"]]
        for index, method in enumerate(comparison.methods):
            runs = needed.iloc[index :: len(comparison.methods)][~untraced]
            loops = [_lengths(run, traces) for run in runs.itertuples()]
            if any(present := [len(own) > 0 for own in loops]):
                yield solver, method, runs[present], [own for own in loops if len(own)]


def _lengths(run: Any, traces: Traces) -> np.ndarray:
    """A loop that did not end is infinitely long."""
    lengths = traces.steps(run.run_id, "inner_iterations").astype(float)
    return np.append(lengths, np.inf) if run.status in UNENDED else lengths
