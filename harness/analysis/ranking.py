"""Scores and ranks the methods of a comparison."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from harness.analysis.comparison import Comparison, compare, widest
from harness.analysis.curves import Traces, until
from harness.analysis.runs import (
    COMPARABLE,
    CONFIGURATION,
    GAP_TOLERANCE,
    configuration_of,
    in_order,
    representatives,
)
from harness.analysis.statistics import (
    LEAST_COSTS,
    SHIFTS,
    chance,
    objective_weights,
    quantiles,
    resampled_means,
)

COSTS = ("seconds", "oracle_calls", "inner_iterations")


def rank(comparison: Comparison) -> pd.DataFrame:
    """A row for each method, best first: each measure, and its 95% interval as _low and _high."""
    objectives, gaps = comparison.cases["objective"], comparison.gaps
    first = comparison.runs.iloc[: len(comparison.methods)].reset_index()
    measures: dict[str, Any] = {name: first[name] for name in ("method", "algorithm")}
    measures |= _estimate("solved", comparison.matrix("solved"), objectives)
    measures |= _estimate("finished", 1.0 * comparison.finished, objectives)
    known, scored = comparison.cases["known"].to_numpy(bool), ~np.isnan(gaps[:, 0])
    subsets = {"at_target": scored, "at_f_star": known, "at_best_found": scored & ~known}
    for name, among in subsets.items():
        measures |= _estimate(name, gaps[among] <= GAP_TOLERANCE, objectives[among])
    measures["feasible"] = (objective_weights(objectives) @ comparison.matrix("feasible")).round(12)
    for name in COSTS:
        costs = {name: comparison.matrix(name), f"penalised_{name}": comparison.costs(name)}
        for key, own in costs.items():
            logs = np.log1p(own / SHIFTS[name])
            measures |= _estimate(key, logs, objectives, partial(_unlog, SHIFTS[name]))
    weights = objective_weights(objectives[scored])
    table = pd.DataFrame(measures).assign(
        median_gap=quantiles(gaps[scored], weights, 0.5) if scored.any() else np.nan,
        configuration=first["method"].map(
            comparison.runs.groupby("method")["configuration"].agg(configuration_of)
        ),
        objectives=comparison.objectives,
        instances=len(objectives),
        largest_n=comparison.runs["n"].max(),
        f_star_known=objectives[known].nunique(),
        f_star_unknown=objectives[scored & ~known].nunique(),
        **{f"{name}_comparable": comparison.comparable(name).all() for name in COSTS[1:]},
    )
    without_loops = (comparison.matrix("solver", str) == "none").any(axis=0)
    table.loc[without_loops, table.filter(regex="inner_iterations(_low|_high)?$").columns] = np.nan
    table = table.iloc[_order(table)].reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _order(table: pd.DataFrame) -> np.ndarray:
    """On one objective the lowest f comes first, whatever the status. No count plays a part."""
    # Gaps that differ by less than the tolerance are mostly one critical point, and must tie.
    gaps = table["median_gap"].clip(upper=1e300).sort_values()
    level = (gaps.diff() > GAP_TOLERANCE).cumsum().sort_index()
    keys = [-table["feasible"], -table["at_target"], level]
    keys.insert(len(keys) if table["objectives"][0] == 1 else 0, -table["finished"])
    return np.lexsort([table["penalised_seconds"], *keys[::-1]])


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
        resampled = resampled_means(values.astype(float), _units(objectives))
        low, high = np.quantile(resampled, [0.025, 0.975], axis=0).round(12)
        low, high = np.where(np.isnan(mean), np.nan, [low, high])
    return {name: back(mean), f"{name}_low": back(low), f"{name}_high": back(high)}


def _units(objectives: pd.Series) -> np.ndarray:
    """Starts on one objective are not independent, so whole objectives are drawn if possible."""
    return objectives.to_numpy() if objectives.nunique() > 1 else np.arange(len(objectives))


def leads(comparison: Comparison, method: str) -> pd.DataFrame:
    """By rival, how far `method` is ahead in each measure, and as _p the chance of so large a lead.

    `speed` is the rival's time over the method's, on the `both` objectives where both finished.
    """
    objectives, own = comparison.cases["objective"], comparison.methods.index(method)
    solved, scored = comparison.matrix("solved"), ~np.isnan(comparison.gaps[:, 0])
    logs = np.log(np.maximum(comparison.matrix("seconds"), LEAST_COSTS["seconds"]))
    rows = {}
    for index, rival in enumerate(comparison.methods):
        both = comparison.finished[:, own] & comparison.finished[:, index]
        row = {"both": float(objectives[both].nunique())}
        for name, values, among in (
            ("solved", solved, np.full(len(both), True)),
            ("at_target", 1.0 * (comparison.gaps <= GAP_TOLERANCE), scored),
            ("speed", -logs, both),
        ):
            lead = (values[:, own] - values[:, index])[among]
            row[name] = round(objective_weights(objectives[among]) @ lead, 12)
            row[f"{name}_p"] = chance(lead, _units(objectives)[among])
        rows[rival] = row | {"speed": np.exp(row["speed"]) if both.any() else np.nan}
    return pd.DataFrame.from_dict(rows, "index").drop(method)


def rank_each(column: str, parts: Iterable[tuple[Any, Comparison | None]]) -> pd.DataFrame:
    """The rankings of several comparisons, one below another, told apart by `column`."""
    tables = {key: rank(comparison) for key, comparison in parts if comparison is not None}
    if not tables:
        return pd.DataFrame(columns=[column])
    return pd.concat(tables, names=[column]).reset_index(level=0).reset_index(drop=True)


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


def standings(chosen: pd.DataFrame) -> pd.DataFrame:
    """The ranking, and below it with no rank each other method, on the cases that it ran."""
    comparison = widest(chosen)
    assert comparison is not None
    table = rank(comparison)
    if (duels := narrow(chosen, table["method"].tolist())).empty:
        return table
    apart = duels[duels["method"] == duels["cases_of"]].drop(columns=["rank", "cases_of"])
    return pd.concat([table.astype({"rank": "Int64"}), apart], ignore_index=True)


def best_setting(runs: pd.DataFrame, traces: Traces) -> dict[str, Any]:
    """Of these rival settings, the first in a race to a common f; empty if none ran.

    That f is near the lowest that any of them found, so stopping early at a poor point is a miss.
    """
    runs = runs[runs["supported"] & runs["method"].isin(runs["method"][runs["f_last"].notna()])]
    levels = runs.groupby("case")["f"].transform("min") + COMPARABLE * runs["scale"]
    if runs.empty or (comparison := widest(until(runs, traces, levels))) is None:
        return {}
    first = rank(comparison).to_dict("records")[0]
    facts = {"trial": first["method"], "reached": first["solved"]}
    for cost in ("seconds", "inner_iterations"):
        facts[cost] = first[cost] if np.isfinite(first[cost]) else None
    return facts | {key: first[key] for key in ("configuration", "instances")}


def coverage(runs: pd.DataFrame, chosen: pd.DataFrame) -> pd.DataFrame:
    """What each method was asked to run, what it could, and its commonest reason for refusing."""
    rows = []
    for method in in_order(runs["method"]):
        own = runs[runs["method"] == method]
        ran, refused = own[own["supported"]], own[~own["supported"]]
        standing = chosen["configuration"][chosen["label"] == method].unique()
        rows.append(
            {
                "method": method,
                "runs": len(own),
                "unsupported_runs": len(refused),
                "objectives_asked": own["objective"].nunique(),
                "objectives_supported": ran["objective"].nunique(),
                "configurations": len(ran[CONFIGURATION].drop_duplicates()),
                "ranked_configuration": "; ".join(standing),
                "commonest_reason": _commonest_reason(refused, set(ran["objective"])),
            }
        )
    return pd.DataFrame(rows)


def _commonest_reason(refused: pd.DataFrame, covered: set[str]) -> str:
    """Why whole objectives were refused; failing that, why single pairings were."""
    lost = refused[~refused["objective"].isin(covered)]
    return next(iter((lost if len(lost) else refused)["reason"].mode()), "")
