"""What changing one option does to one method, all else being equal."""

import json
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.registry import INNER_SOLVERS, METHODS
from harness.analysis.runs import CONFIGURATION, changed_options, in_order
from harness.analysis.statistics import (
    LEAST_COSTS,
    SHIFTS,
    charged,
    objective_weights,
    shifted_geometric_mean,
)

SYMBOLS = {
    "sigma": "σ",
    "theta_lam": "θλ",
    "lam": "λ",
    "zeta": "ζ₀",
    "zeta_relative": "c of a relative ζ",
    "zeta_schedule": "ζ schedule",
    "rho": "ρ",
    "gamma": "γ",
}
_USUAL_THETA_LAM = 1.1
_USUAL_ZETAS = {"zeta": 1.0, "zeta_relative": 0.1}
_DEFAULT = "default"  # one that depends on other options

Factors = dict[str, str]  # each value as a label


def effects(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each factor, method and value, with ratios to the method's `reference` value.

    Methods with `same_cases` are shown on the cases and solvers of the one with the most values.
    """
    runs = runs.loc[
        runs["supported"],
        [*CONFIGURATION, *SHIFTS, "case", "objective", "solver", "solved", "stopped"],
    ]
    runs = runs.assign(variant=runs.groupby(CONFIGURATION).ngroup())
    varied: dict[str, dict[str, pd.DataFrame]] = {factor: {} for factor in SYMBOLS}
    for method in in_order(runs["method"]):
        own = runs[runs["method"] == method]
        variants = own.drop_duplicates("variant")[["variant", *CONFIGURATION[1:]]].to_numpy()
        factors = {
            variant: _factors(name, json.loads(params), inner, inner_params)
            | {"escape": escape or _DEFAULT}
            for variant, name, params, inner, inner_params, escape in variants
        }
        for factor in sorted(set().union(*factors.values())):
            if (series := _series(own, factors, factor)) is not None:
                varied.setdefault(factor, {})[method] = series
    rows = []
    for factor, by_method in varied.items():
        for method, series in by_method.items():
            fullest = max(by_method.values(), key=lambda own: (own["value"].nunique(), len(own)))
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


def _series(runs: pd.DataFrame, factors: dict[int, Factors], factor: str) -> pd.DataFrame | None:
    """The series of runs that differ in the factor alone, and that all have the same values."""
    values = {variant: own.get(factor, _DEFAULT) for variant, own in factors.items()}
    if len(set(values.values())) < 2:
        return None
    others = {
        variant: json.dumps(own | {factor: ""}, sort_keys=True) for variant, own in factors.items()
    }
    solvers = {variant: own["inner"] * (factor != "inner") for variant, own in factors.items()}
    runs = runs.assign(
        value=runs["variant"].map(values),
        series=runs.groupby(["case", runs["variant"].map(others)]).ngroup(),
        setting=runs["case"].astype(str) + " " + runs["variant"].map(solvers),
    ).drop_duplicates(["series", "value"])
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
    ended = solved | series["stopped"].to_numpy().reshape(solved.shape)
    algorithm = series["algorithm"].iloc[0]
    defaults = vars(METHODS[algorithm]()) if _is_built_in(algorithm) else {}
    usual = _factors(algorithm, defaults, "auto", "{}").get(factor, _DEFAULT)
    reference = values.index(usual) if usual in values else 0
    table = pd.DataFrame({"factor": factor, "method": method, "value": values}).assign(
        reference=values[reference],
        objectives=objectives.nunique(),
        series=len(objectives),
        solved=(weights @ solved).round(12),
    )
    table["solved_change"] = table["solved"] - table["solved"][reference]
    for name, shift in SHIFTS.items():
        costs = series[name].to_numpy(float).reshape(solved.shape)
        table[name] = shifted_geometric_mean(costs, weights, shift)
        means = shifted_geometric_mean(charged(costs, ended, shift), weights, shift)
        table[f"penalised_{name}"] = means
        positive = np.maximum(means, LEAST_COSTS[name])
        table[f"{name}_ratio"] = positive / positive[reference]
    # Another inner solver's steps and calls are other work.
    solvers = series["solver"].to_numpy().reshape(solved.shape)
    if (solvers != solvers[:, :1]).any():
        table[["inner_iterations_ratio", "oracle_calls_ratio"]] = np.nan
    return table


def _factors(method: str, params: dict[str, Any], inner: str, inner_params: str) -> Factors:
    """A configuration as factors that can vary alone."""
    solver = " ".join([inner, *changed_options(INNER_SOLVERS.get(inner), inner_params)])
    if _is_built_in(method):
        options = _independent(method, dict(params))
    else:
        options = {f"options.{key}": value for key, value in (params.get("options") or {}).items()}
    return {key: _label(value) for key, value in options.items()} | {"inner": solver}


def _is_built_in(method: str) -> bool:
    return method != "custom" and method in METHODS


def _independent(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """Fills in the defaults that null stands for.

    θ becomes θλ, which stays fixed as λ varies. The scale of a relative ζ is a factor of its own,
    and a schedule takes in its decay.
    """
    if "theta" in options:
        theta = options.pop("theta")
        options["theta_lam"] = _USUAL_THETA_LAM if theta is None else theta * options["lam"]
    if "zeta_schedule" in options:
        scale, relative = options["zeta"], options["zeta_schedule"] == "relative"
        options |= _USUAL_ZETAS
        if scale is not None:
            options["zeta_relative" if relative else "zeta"] = scale
        if (decay := options.pop("zeta_decay")) is not None:
            options["zeta_schedule"] += f" {decay:g}"
    if getattr(METHODS[method], "usual_allowances", None) == (0, 0):
        options |= {key: options[key] or 0.0 for key in ("rho", "gamma")}
    return options


def _label(value: Any) -> str:
    if value is None:
        return _DEFAULT
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value)
