"""The one configuration that stands for each method, chosen without looking at any outcome."""

import json
from dataclasses import fields
from functools import cache
from typing import Any

import pandas as pd

from harness.algorithms.registry import INNER_SOLVERS, METHODS

CONFIGURATION = ["method", "params", "inner", "inner_params"]


def representatives(runs: pd.DataFrame) -> pd.DataFrame:
    """The supported runs of each method's configuration that met a rival on the most objectives.

    Ties go to the fewest changes from the defaults, and then to alphabetical order.
    """
    runs = runs[runs["supported"]]
    contested = runs.groupby("case")["method"].transform("nunique") > 1
    reach = (
        runs.assign(shared=runs["objective"].where(contested))
        .groupby(CONFIGURATION)[["shared", "objective"]]
        .nunique()
        .reset_index()
    )
    reach["changes"] = [len(changes(*key)) for key in reach[CONFIGURATION].to_numpy()]
    # Objectives that it ran alone count only for a method that met no rival at all.
    reach["reach"] = reach["shared"].where(
        reach.groupby("method")["shared"].transform("max") > 0, reach["objective"]
    )
    order = ["reach", "changes", "inner", "inner_params", "params"]
    best = reach.sort_values(order, ascending=[False, *[True] * 4]).drop_duplicates("method")
    return runs.merge(best[CONFIGURATION]).drop_duplicates(["method", "case"])


def describe(method: str, params: str, inner: str, inner_params: str) -> str:
    return " ".join(changes(method, params, inner, inner_params)) or "defaults"


@cache
def changes(method: str, params: str, inner: str, inner_params: str) -> tuple[str, ...]:
    """What differs from the defaults, as in ("lam=10", "inner=dual")."""
    return (
        *changed_options(METHODS.get(method), params),
        *[f"inner={inner}"] * (inner != "auto"),
        *(
            f"inner.{setting}"
            for setting in changed_options(INNER_SOLVERS.get(inner), inner_params)
        ),
    )


def changed_options(kind: Any, params: str) -> list[str]:
    defaults = {field.name: field.default for field in fields(kind)} if kind else {}
    return [
        f"{key}={_brief(value)}"
        for key, value in json.loads(params).items()
        if key != "target" and value not in (defaults.get(key), {})
    ]


def _brief(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")
