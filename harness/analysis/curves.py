"""Runs as they went: their traces, median convergence, and profiles.

Performance profiles are Dolan and Moré's (2002), and data profiles Moré and Wild's (2009).
"""

from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.result import FEASIBLE
from harness.analysis.comparison import Comparison
from harness.analysis.runs import METRIC
from harness.analysis.statistics import LEAST_COSTS, objective_weights, quantiles
from harness.sweep.store import schema

COSTS = ("seconds", "outer_iterations", "inner_iterations", "oracle_calls")
_COLUMNS = ("f", "criticality", "violation", "inner_iterations", "oracle_calls", "seconds")
_ROUNDING = 1e-12
_POINTS = 100

History = dict[str, np.ndarray]


class Traces:
    def __init__(self, outer: pd.DataFrame) -> None:
        """The stored table holds each run's steps together and in order."""
        self._columns = {name: outer[name].to_numpy() for name in _COLUMNS}
        metrics = outer.columns.difference(list(schema.OUTER))
        self._columns |= {METRIC + name: outer[name].to_numpy() for name in metrics}
        starts = np.flatnonzero(outer["k"].to_numpy() == 0)
        spans = map(slice, starts, [*starts[1:], len(outer)])
        self._spans = dict(zip(outer["run_id"].iloc[starts], spans, strict=False))

    def steps(self, run_id: str, column: str) -> np.ndarray:
        return self._columns.get(column, np.empty(0))[self._spans.get(run_id, slice(0))]

    def history(self, run: Any, ends_only: bool = False) -> History:
        """f, `left` and criticality at x_0, x_1, ..., and the costs so far.

        `left` is (f - f*)/|f(x_0) - f*|. An unknown is infinite, as is f at an infeasible point.
        There `left` keeps its last value, as criticality does where the scorer skipped an iterate.
        """
        if ends_only:
            steps = {name: np.array([getattr(run, name)], float) for name in (*_COLUMNS, *COSTS)}
        else:
            steps = {name: self.steps(run.run_id, name) for name in _COLUMNS}
            steps["inner_iterations"] = steps["inner_iterations"].cumsum()
            steps["outer_iterations"] = np.arange(1, len(steps["f"]) + 1)
        allowed = max(FEASIBLE, run.violation) if run.feasible else FEASIBLE
        steps["f"] = np.where(steps.pop("violation") > allowed, np.nan, steps["f"])
        # Criticality at x_0 is stored only for a run that never left it.
        start = {"f": run.f0, "criticality": np.nan if run.outer_iterations else run.criticality}
        history = {name: np.append(start.get(name, 0.0), row) for name, row in steps.items()}
        history["left"] = _left(history["f"], run)
        history |= {name: _held(history[name]) for name in ("left", "criticality")}
        return {name: np.where(np.isnan(row), np.inf, row) for name, row in history.items()}

    def histories(self, runs: pd.DataFrame) -> list[History]:
        """If one run on a case has no trace, all are judged by their ends, as it must be."""
        untraced = (runs["trace"] == "none").groupby(runs["case"]).transform("any")
        return list(map(self.history, runs.itertuples(), untraced))


def _held(values: np.ndarray) -> np.ndarray:
    known = np.where(np.isfinite(values), np.arange(len(values)), 0)
    return values[np.maximum.accumulate(known)]


def _left(f: np.ndarray, run: Any) -> np.ndarray:
    fall = abs(run.f0 - run.target) if np.isfinite(run.f0) else run.scale
    with np.errstate(all="ignore"):
        above = f - run.target
        if run.violation > 0 or above[0] < 0 <= run.f - run.target:
            above[0] = abs(above[0])  # a start that lies below the minimum is infeasible
        return np.where(above <= _ROUNDING * abs(run.target), 0, above / fall)


def arrival(history: History, level: float) -> dict[str, float]:
    """The costs of getting f down to the level. Empty if no step did."""
    steps = np.flatnonzero(history["f"][1:] <= level)[:1] + 1
    return {cost: history[cost][first] for first in steps for cost in COSTS}


def until(runs: pd.DataFrame, traces: Traces, levels: pd.Series) -> pd.DataFrame:
    """The runs as if each had to get f down to its level, and no further, to be `solved`.

    The ranking of these is a race to those levels.
    """
    costs = list(COSTS)
    found = map(arrival, map(traces.history, runs.itertuples()), levels)
    arrivals = pd.DataFrame(list(found), runs.index, costs, float).replace(np.inf, np.nan)
    reached = arrivals["seconds"].notna() | (runs["f"] <= levels)
    return runs.assign(
        **{cost: arrivals[cost].fillna(runs[cost]) for cost in costs},
        f=runs["f"].mask(reached, levels),
        target=levels,
        solved=reached,
        stopped=False,
        feasible=runs["feasible"] | reached,
    )


def costs_to_reach(
    runs: pd.DataFrame, histories: list[History], cost: str, tolerance: float | None
) -> np.ndarray:
    """Each run's cost up to the first iterate with `left` within the tolerance; ∞ if there is none.

    With no tolerance, it is the cost of converging.
    """
    if tolerance is None:
        costs = runs[cost].astype(float).where(runs["solved"], np.inf).tolist()
    else:
        costs = [own[cost][own["left"] <= tolerance].min(initial=np.inf) for own in histories]
    return np.maximum(costs, LEAST_COSTS[cost])


def performance_ratios(costs: np.ndarray) -> np.ndarray:
    """Each cost over the least on its case; infinite for a failure, even if all failed."""
    best = costs.min(axis=1, keepdims=True)
    return costs / np.where(np.isfinite(best), best, 1)


def cumulative(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct finite values, and the weight at or below each. Failures keep their weight."""
    finite = np.isfinite(values)
    points, index = np.unique(values[finite], return_inverse=True)
    return points, np.bincount(index, weights[finite]).cumsum()


def profile(
    comparison: Comparison, histories: list[History], kind: str, cost: str, tolerance: float | None
) -> pd.DataFrame:
    """The corners of each method's profile. One that solves nothing has a single row, with no x.

    It rests on the cases where the cost means the same work for all the methods.
    """
    kept = comparison.comparable(cost)
    if tolerance is not None:
        kept = kept & comparison.cases["target"].notna().to_numpy()
    costs = costs_to_reach(comparison.runs, histories, cost, tolerance).reshape(len(kept), -1)
    if kind == "performance":
        costs = performance_ratios(costs)
    elif cost == "oracle_calls":
        costs = costs / (np.nan_to_num(np.fmax.reduce(comparison.matrix("n"), axis=1)) + 1)[:, None]
    objectives = comparison.cases["objective"][kept]
    rows = []
    for method, own in zip(comparison.methods, costs[kept].T, strict=True) if kept.any() else ():
        x, y = cumulative(own, objective_weights(objectives))
        corners = zip(x, y, strict=True) if len(x) else [(np.nan, 0.0)]
        rows += [(method, *corner, objectives.nunique()) for corner in corners]
    return pd.DataFrame(rows, columns=["method", "x", "share", "objectives"])


def metric_curves(compared: pd.DataFrame, traces: Traces, metric: str, cost: str) -> pd.DataFrame:
    """Each method's median of a metric, from when all of its runs have a value."""
    rows = []
    for method, runs in compared.groupby("method", sort=False):
        paths, objectives = [], []
        for run in runs.itertuples():
            values = traces.steps(str(run.run_id), METRIC + metric)
            if (known := np.isfinite(values)).any():
                paths.append((traces.history(run)[cost][1:][known], values[known]))
                objectives.append(run.objective)
        if not paths:
            continue
        first, last = (max(spent[end] for spent, _ in paths) for end in (0, -1))
        grid = np.geomspace(max(first, LEAST_COSTS[cost]), max(last, LEAST_COSTS[cost]), _POINTS)
        grid = np.unique(grid if cost == "seconds" else grid.round())
        held = [values[np.searchsorted(spent[1:], grid, "right")] for spent, values in paths]
        medians = quantiles(np.array(held), objective_weights(np.array(objectives)), 0.5)
        rows += [(method, x, y) for x, y in zip(grid, medians, strict=True)]
    return pd.DataFrame(rows, columns=["method", "x", "median"])


def median_curves(comparison: Comparison, histories: list[History], cost: str) -> pd.DataFrame:
    """The median of `left` within a budget. A run that has ended stays at its last iterate."""
    columns = ["method", "x", "median"]
    spent = np.concatenate([history[cost] for history in histories])
    spent = spent[np.isfinite(spent) & (spent > 0)]
    kept = comparison.comparable(cost) & comparison.cases["target"].notna().to_numpy()
    if not len(spent) or not kept.any():
        return pd.DataFrame(columns=columns)
    grid = np.geomspace(spent.min(), spent.max(), _POINTS)
    grid = np.unique(grid if cost == "seconds" else grid.round())
    reached = [own["left"][np.searchsorted(own[cost], grid, "right") - 1] for own in histories]
    values = np.reshape(reached, (len(kept), -1, len(grid)))[kept]
    medians = quantiles(values, objective_weights(comparison.cases["objective"][kept]), 0.5)
    rows = [
        (method, x, y)
        for method, median in zip(comparison.methods, medians, strict=True)
        for x, y in zip(grid, median, strict=True)
        if np.isfinite(y)
    ]
    return pd.DataFrame(rows, columns=columns)
