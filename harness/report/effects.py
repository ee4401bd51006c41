"""What changing one parameter does to one method, all else being equal."""

import json
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.registry import METHODS
from harness.report.runs import in_order
from harness.report.statistics import (
    LEAST_COSTS,
    SHIFTS,
    charged,
    objective_weights,
    shifted_geometric_mean,
)

FACTORS = {
    "sigma": "σ",
    "theta_lam": "θλ",
    "lam": "λ",
    "zeta": "ζ₀",
    "zeta_relative": "c of a relative ζ",
    "zeta_schedule": "ζ schedule",
    "rho": "ρ",
    "gamma": "γ",
}
COSTS = ("inner_iterations", "outer_iterations", "oracle_calls", "seconds")
_USUAL_THETA_LAM = 1.1
_USUAL_ZETAS = {"zeta": 1.0, "zeta_relative": 0.1}


def effects(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each factor, method and value, with ratios to the method's `reference` value.

    Methods with `same_cases` are shown on the cases and solvers of the one with the most values.
    """
    runs = runs[runs["supported"]]
    runs = runs.assign(setting=runs.groupby(["case", "inner", "inner_params"]).ngroup())
    by_method = {method: runs[runs["method"] == method] for method in in_order(runs["method"])}
    rows = []
    for factor in FACTORS:
        found = {method: _series(own, method, factor) for method, own in by_method.items()}
        varied = {method: series for method, series in found.items() if series is not None}
        if not varied:
            continue
        fullest = max(varied.values(), key=lambda own: (own["value"].nunique(), len(own)))
        for method, series in varied.items():
            same = set(fullest["setting"]) <= set(series["setting"])
            kept = series[series["setting"].isin(fullest["setting"])] if same else series
            rows.append(_effect(kept, method, factor).assign(same_cases=same))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


def value_order(label: str) -> tuple[float, str]:
    """Numbers by size, then words."""
    try:
        return float(label), ""
    except ValueError:
        return np.inf, label


def _series(runs: pd.DataFrame, method: str, factor: str) -> pd.DataFrame | None:
    """The series of runs that differ in the factor alone, and that all have the same values."""
    settings = {text: _settings(json.loads(text)) for text in runs["params"].unique()}
    values = {text: _value(method, own, factor) for text, own in settings.items()}
    if len(set(values.values())) < 2:
        return None
    others = {text: json.dumps(own | {factor: None}) for text, own in settings.items()}
    runs = runs.assign(value=runs["params"].map(values), others=runs["params"].map(others))
    runs["series"] = runs.groupby(["setting", "others"]).ngroup()
    runs = runs.drop_duplicates(["series", "value"])
    held = runs["value"].astype(object).groupby(runs["series"]).agg(frozenset)
    counts = Counter(held)
    fullest = max(counts, key=lambda own: (len(own), counts[own], sorted(own)))
    return runs[runs["series"].isin(held.index[held == fullest])] if len(fullest) > 1 else None


def _effect(series: pd.DataFrame, method: str, factor: str) -> pd.DataFrame:
    values = sorted(set(series["value"]), key=value_order)
    series = series.iloc[np.lexsort([series["value"].map(values.index), series["series"]])]
    objectives = series["objective"].iloc[:: len(values)]
    weights = objective_weights(objectives)
    solved = series["solved"].to_numpy().reshape(-1, len(values))
    usual = _value(method, _settings(vars(METHODS[method]())), factor)
    reference = values.index(usual) if usual in values else 0
    table = pd.DataFrame({"factor": factor, "method": method, "value": values}).assign(
        reference=values[reference],
        objectives=objectives.nunique(),
        series=len(objectives),
        solved=(weights @ solved).round(12),
    )
    table["solved_change"] = table["solved"] - table["solved"][reference]
    for name in COSTS:
        shift = SHIFTS[name]
        costs = charged(series[name].to_numpy(float).reshape(solved.shape), solved, shift)
        table[name] = means = shifted_geometric_mean(costs, weights, shift)
        positive = np.maximum(means, LEAST_COSTS[name])
        table[f"{name}_ratio"] = positive / positive[reference]
    return table


def _settings(params: dict[str, Any]) -> dict[str, Any]:
    """The parameters as factors that can vary alone.

    θ becomes θλ, which stays fixed as λ varies. The scale of a relative ζ is a factor of its own,
    and a schedule takes in its decay.
    """
    settings = dict(params)
    if "theta" in settings:
        theta = settings.pop("theta")
        product = _USUAL_THETA_LAM if theta is None else theta * settings["lam"]
        settings["theta_lam"] = float(f"{product:.10g}")
    if "zeta_schedule" in settings:
        scale, relative = settings["zeta"], settings["zeta_schedule"] == "relative"
        settings |= _USUAL_ZETAS
        if scale is not None:
            settings["zeta_relative" if relative else "zeta"] = float(scale)
    if (decay := settings.pop("zeta_decay", None)) is not None:
        settings["zeta_schedule"] += f" {decay:g}"
    return settings


def _value(method: str, settings: dict[str, Any], factor: str) -> str:
    """The factor's value as a label. A default that depends on other parameters is "default"."""
    value = settings.get(factor)
    allowances = getattr(METHODS.get(method), "usual_allowances", None)
    if value is None and factor in ("rho", "gamma") and allowances == (0, 0):
        value = 0.0
    if value is None:
        return "default"
    return value if isinstance(value, str) else f"{value:.10g}"
