"""Brings what an earlier release stored up to date, without changing what it means."""

import json
from math import nan
from typing import TYPE_CHECKING, Any

from harness.sweep.config.labels import label_solvers
from harness.sweep.config.spec import GROUPS, PARAMS, Part, canonical_json

if TYPE_CHECKING:
    from pandas import DataFrame

_FIRST_STOP_KEYS = ["tol", "max_outer", "max_inner", "timeout"]
_FILLED = {
    "draw": 0,
    "stationarity": "unknown",
    "relative_criticality": nan,
    "rtol": nan,
    "escape": False,
    "escapes": 0,
    "traceback": "",
}


def runs(table: "DataFrame") -> "DataFrame":
    if "repeats" not in table:
        table = table.assign(repeats=1, seconds_low=nan, seconds_high=nan, metric_error="")
    if "stop_params" in table:
        return table
    stops = table[_FIRST_STOP_KEYS].astype(object)
    stops = stops.where(stops.notna(), None)
    return table.assign(
        **_FILLED,
        label=_labels(table, "method"),
        inner_label=_labels(table, "inner"),
        violation=table["f"] * 0.0 + 0.0,  # every iterate was feasible; NaN if there was none
        stop_params=[canonical_json(stop) for stop in stops.to_dict("records")],
    )


def outer(table: "DataFrame") -> "DataFrame":
    return table if "violation" in table else table.assign(violation=0.0)


def block(stored: dict[str, Any]) -> dict[str, Any]:
    """A stored block, with each key added since at the value that gives the numbers of then."""
    from harness.sweep.config import parts

    entries = {
        group: [parts.formerly(group, entry["name"]) | entry for entry in stored[group]]
        for group in GROUPS
    }
    return stored | entries | {"stop": {"escape": False} | stored["stop"]}


def _labels(table: "DataFrame", group: str) -> Any:
    if "custom" not in set(table[group]):
        return table[group]
    pairs = zip(table[group], table[PARAMS[group]], strict=True)
    parts = [Part(name, json.loads(params), params) for name, params in pairs]
    labelled = label_solvers(parts, set(table[group]))
    return [labelled[part.key].label or part.name for part in parts]
