"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from harness.report.comparison import Comparison
from harness.report.statistics import LEAST_COSTS

_GAP_TOLERANCES = (1e-1, 1e-3, 1e-6)
_CRITICALITY_TOLERANCES = (1e-2, 1e-4)
_ROUNDING = 1e-12

Histories = list[dict[str, np.ndarray]]


def performance_ratios(costs: np.ndarray) -> np.ndarray:
    """Each cost over the least on its case; infinite for a failure, even if all failed."""
    best = costs.min(axis=1, keepdims=True)
    return costs / np.where(np.isfinite(best), best, 1)


def profile(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct finite values, and the weight at or below each. Failures keep their weight."""
    finite = np.isfinite(values)
    points, index = np.unique(values[finite], return_inverse=True)
    return points, np.bincount(index, weights[finite]).cumsum()


def costs_to_reach(histories: Histories, measure: str, goals: np.ndarray, cost: str) -> np.ndarray:
    """By case and method, the cost of the first iterate with `measure` at most the case's goal."""
    each = np.repeat(goals, len(histories) // len(goals))
    costs = [
        history[cost][history[measure] <= goal].min(initial=np.inf)
        for history, goal in zip(histories, each, strict=True)
    ]
    return np.maximum(costs, LEAST_COSTS[cost]).reshape(len(goals), -1)


def goals(comparison: Comparison) -> Iterator[tuple[str, float, np.ndarray]]:
    """The measure, the tolerance τ, and what each case must reach."""
    # A run stops at stop.tol, so it cannot be asked for less.
    tightest = comparison.cases["tol"].max() or 1e-6
    for tau in [*(tau for tau in _CRITICALITY_TOLERANCES if tau > tightest), tightest]:
        yield "criticality", tau, np.full(len(comparison.cases), tau)
    target = comparison.targets["f"].to_numpy()
    fall = np.maximum(np.fmax.reduce(comparison.matrix("f0"), axis=1) - target, 0)
    for tau in _GAP_TOLERANCES:
        yield "f", tau, target + tau * fall + _ROUNDING * np.maximum(1, np.abs(target))


def profiles(comparison: Comparison, histories: Histories) -> pd.DataFrame:
    """The corners of every profile. One that solves nothing has a single row, with no x."""
    sizes = np.nan_to_num(np.fmax.reduce(comparison.matrix("n"), axis=1, keepdims=True)) + 1
    curves = []
    for measure, tau, goal in goals(comparison):
        for cost in ("seconds", "oracle_calls"):
            costs = costs_to_reach(histories, measure, goal, cost)
            budgets = costs / sizes if cost == "oracle_calls" else costs
            for kind, values in {"performance": performance_ratios(costs), "data": budgets}.items():
                for method, own in zip(comparison.methods, values.T, strict=True):
                    x, y = profile(own, comparison.weights)
                    corners = zip(x, y, strict=True) if len(x) else [(np.nan, 0.0)]
                    curves += [(kind, measure, cost, tau, method, *point) for point in corners]
    return pd.DataFrame(curves, columns=["kind", "measure", "cost", "tau", "method", "x", "share"])
