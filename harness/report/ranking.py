"""Scores and ranks the methods of a comparison."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from harness.report.comparison import Comparison, compare, widest
from harness.report.configurations import CONFIGURATION, describe, representatives
from harness.report.runs import in_order
from harness.report.statistics import SHIFTS, objective_weights, quantiles, resampled_means

GAP_TOLERANCE = 1e-4
COSTS = ("seconds", "oracle_calls", "inner_iterations")


def rank(comparison: Comparison) -> pd.DataFrame:
    """A row for each method, best first: each measure, and its 95% interval as _low and _high."""
    objectives, methods = comparison.cases["objective"], comparison.methods
    table = pd.DataFrame(
        {
            "method": methods,
            "configuration": [
                describe(*key) for key in comparison.runs[CONFIGURATION].to_numpy()[: len(methods)]
            ],
            "objectives": comparison.objectives,
            "instances": len(objectives),
        }
    )
    gaps = comparison.scaled_gaps(comparison.matrix("f"))
    known, scored = comparison.targets["known"].to_numpy(), ~np.isnan(gaps[:, 0])
    table = table.assign(**_estimate("solved", comparison.matrix("solved"), objectives))
    subsets = {"at_f_star": known, "at_best_found": scored & ~known, "at_target": scored}
    for name, among in subsets.items():
        table = table.assign(**_estimate(name, gaps[among] <= GAP_TOLERANCE, objectives[among]))
    for name in COSTS:
        logs = np.log1p(comparison.costs(name) / SHIFTS[name])
        table = table.assign(**_estimate(name, logs, objectives, partial(_unlog, SHIFTS[name])))
    without_loops = (comparison.matrix("solver", str) == "none").any(axis=0)
    table.loc[without_loops, table.columns.str.startswith("inner_iterations")] = np.nan
    table["median_gap"] = (
        quantiles(gaps[scored], objective_weights(objectives[scored]), 0.5)
        if scored.any()
        else np.nan
    )
    # Gaps that differ by less than the tolerance are mostly one critical point, and must tie.
    level = (table["median_gap"].clip(GAP_TOLERANCE) / GAP_TOLERANCE).round()
    keys = [-table["solved"], -table["at_target"], level, table["seconds"], table["oracle_calls"]]
    table = table.iloc[np.lexsort(keys[::-1])].reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _unlog(shift: float, mean: np.ndarray) -> np.ndarray:
    return shift * np.expm1(mean)


def _estimate(
    name: str, values: np.ndarray, objectives: pd.Series, back: Callable = lambda mean: mean
) -> dict[str, Any]:
    mean = low = high = np.full(values.shape[1], np.nan)
    if len(values):
        # Rounded, so that equal shares tie whatever the order of their sums.
        mean = (objective_weights(objectives) @ values).round(12)
    if len(values) > 1:
        low, high = _interval(_resample(values, objectives))
    return {name: back(mean), f"{name}_low": back(low), f"{name}_high": back(high)}


def _resample(values: np.ndarray, objectives: pd.Series) -> np.ndarray:
    """Starts on one objective are not independent, so whole objectives are drawn if possible."""
    units = objectives.to_numpy() if objectives.nunique() > 1 else np.arange(len(objectives))
    return resampled_means(values.astype(float), units)


def _interval(resampled: np.ndarray) -> np.ndarray:
    return np.quantile(resampled, [0.025, 0.975], axis=0).round(12)


def clearly_behind(comparison: Comparison, leader: str) -> list[str]:
    """The methods whose paired interval for the leader's lead in share solved lies above 0."""
    solved = comparison.matrix("solved")
    lead = solved[:, [comparison.methods.index(leader)]] - solved
    low = _interval(_resample(lead, comparison.cases["objective"]))[0]
    return [method for method, bound in zip(comparison.methods, low, strict=True) if bound > 0]


def rank_each(column: str, parts: Iterable[tuple[Any, Comparison | None]]) -> pd.DataFrame:
    """The rankings of several comparisons, one below another, told apart by `column`."""
    tables = {key: rank(comparison) for key, comparison in parts if comparison is not None}
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables, names=[column]).reset_index(level=0).reset_index(drop=True)


def by_family(chosen: pd.DataFrame) -> pd.DataFrame:
    return rank_each("family", ((name, widest(runs)) for name, runs in chosen.groupby("problem")))


def by_lambda(runs: pd.DataFrame) -> pd.DataFrame:
    """A ranking at each λ that two or more methods were given."""
    lam = runs["params"].map({text: json.loads(text).get("lam") for text in set(runs["params"])})
    parts = [(value, widest(representatives(part))) for value, part in runs.groupby(lam)]
    return rank_each("lam", [(value, c) for value, c in parts if c and len(c.methods) > 1])


def narrow(chosen: pd.DataFrame, ranked: list[str]) -> pd.DataFrame:
    """Each method that is not in `ranked`, against the best-ranked one that shares a case."""

    def duel(method: str) -> Comparison | None:
        duels = (compare(chosen, [method, rival]) for rival in ranked)
        return next(filter(None, duels), None) or compare(chosen, [method])

    others = in_order(set(chosen["method"]) - set(ranked))
    return rank_each("cases_of", ((method, duel(method)) for method in others))


def coverage(runs: pd.DataFrame, chosen: pd.DataFrame) -> pd.DataFrame:
    """What each method was asked to run, what it could, and its commonest reason for refusing."""
    rows = []
    for method in in_order(runs["method"]):
        own = runs[runs["method"] == method]
        ran, refused = own[own["supported"]], own[~own["supported"]]
        standing = chosen.loc[chosen["method"] == method, CONFIGURATION].to_numpy()
        rows.append(
            {
                "method": method,
                "runs": len(own),
                "unsupported_runs": len(refused),
                "objectives_asked": own["objective"].nunique(),
                "objectives_supported": ran["objective"].nunique(),
                "configurations": len(ran[CONFIGURATION].drop_duplicates()),
                "ranked_configuration": describe(*standing[0]) if len(standing) else "",
                "commonest_reason": _commonest_reason(refused, set(ran["objective"])),
            }
        )
    return pd.DataFrame(rows)


def _commonest_reason(refused: pd.DataFrame, covered: set[str]) -> str:
    """Why whole objectives were refused; failing that, why single pairings were."""
    lost = refused[~refused["objective"].isin(covered)]
    return next(iter((lost if len(lost) else refused)["reason"].mode()), "")
