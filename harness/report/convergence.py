"""The median gap and criticality that each method has reached within a budget."""

import numpy as np
import pandas as pd

from harness.report.comparison import Comparison
from harness.report.profiles import Histories
from harness.report.statistics import objective_weights, quantiles

BUDGETS = ("outer_iterations", "inner_iterations", "seconds")
_POINTS = 100


def median_curves(comparison: Comparison, histories: Histories) -> pd.DataFrame:
    """A run that has ended, well or badly, stays in the median at its last iterate."""
    methods, objectives = comparison.methods, comparison.cases["objective"]
    curves = []
    for budget in BUDGETS:
        grid = _grid(histories, budget)
        if not len(grid):
            continue
        ends = [np.searchsorted(history[budget], grid, "right") - 1 for history in histories]
        for measure in ("f", "criticality"):
            reached = [history[measure][end] for history, end in zip(histories, ends, strict=True)]
            values = np.reshape(reached, (len(objectives), len(methods), len(grid)))
            values = comparison.scaled_gaps(values) if measure == "f" else values
            scored = ~np.isnan(values[:, 0, 0])
            if not scored.any():
                continue
            medians = quantiles(values[scored], objective_weights(objectives[scored]), 0.5)
            spends = [any(own > 0) for own in comparison.matrix(budget).T]  # some have no loops
            curves += [
                (measure, budget, method, x, y)
                for method, median, shown in zip(methods, medians, spends, strict=True)
                for x, y in zip(grid, median, strict=True)
                if shown and np.isfinite(y)
            ]
    return pd.DataFrame(curves, columns=["measure", "budget", "method", "x", "median"])


def _grid(histories: Histories, budget: str) -> np.ndarray:
    spent = np.concatenate([history[budget] for history in histories])
    spent = spent[np.isfinite(spent) & (spent > 0)]
    if not len(spent):
        return spent
    grid = np.geomspace(spent.min(), spent.max(), _POINTS)
    return np.unique(grid if budget == "seconds" else grid.round())
