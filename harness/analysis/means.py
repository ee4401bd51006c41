"""The table that papers print: a row for each size, and each method's means on its instances."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.analysis.comparison import Comparison, widest
from harness.analysis.runs import COMPARABLE, METRIC
from harness.analysis.statistics import SHIFTS
from harness.analysis.study import Study
from harness.sweep.config.spec import STANDARD_START
from harness.sweep.store import schema
from problems.errors import require, unknown

USUAL_VALUES = ("outer_iterations", "seconds", "f")
TALLIES = ("runs", "converged", "stopped", "early", "failed")  # counted, and not averaged
_LOWER_IS_BETTER = ("f", "gap", "criticality", "relative_criticality", *SHIFTS)
_NUMBERS = [name for name, kind in schema.RUNS.items() if kind in (int, float)]
_SAMPLES = ("seed", *STANDARD_START)  # options over which a row takes its mean


@dataclass(frozen=True)
class Means:
    """Frames with the same rows. Their columns are (value, label)."""

    values: pd.DataFrame
    tallies: pd.DataFrame
    contends: pd.DataFrame  # whether a mean may count as the best of its row
    best: dict[str, str]  # "min" or "max", for the values that have a best
    same_rules: bool  # whether all methods had the same stopping rule and budgets


def means(
    study: Study,
    rows: Any,
    values: Any,
    best: Mapping[str, str] | None = None,
    runs: pd.DataFrame | None = None,
) -> Means:
    """A row's methods are compared on the instances that all of them ran, among these `runs`."""
    rows, values = (list(dict.fromkeys([x] if isinstance(x, str) else x)) for x in (rows, values))
    require(rows and values, "a table needs at least one name in rows, and one in values")
    require(len(study.chosen), "there is no table: no supported run has finished")
    columns = {name: name for name in (*_NUMBERS, *TALLIES)}
    columns |= {name: METRIC + name for name in study.metrics}
    for name in values:
        if name not in columns:
            raise unknown("value", name, columns)
    for name, sense in (best or {}).items():
        require(name in values, f"best names {name!r}, which is not among the values")
        require(sense in ("min", "max"), f'best[{name!r}] must be "min" or "max", not {sense!r}')
    runs = study.chosen if runs is None else runs
    cells, same_rules = {}, True
    keys = [_key(runs, name) for name in rows]
    for key, part in runs.groupby(keys, dropna=False):
        require(
            not part.duplicated(["method", "instance"]).any(),
            "a method ran one instance under several stop.* or precision values; "
            "add the key that varies to rows",
        )
        same_rules &= bool((part.groupby("instance")["case"].nunique() == 1).all())
        if comparison := widest(part.assign(case=part.groupby("instance").ngroup())):
            cells[key] = _row(comparison, {name: columns[name] for name in values})
    labels = runs["method"].unique().tolist()
    index = pd.MultiIndex.from_tuples(list(cells), names=rows)

    def frame(kind: str, names: Any) -> pd.DataFrame:
        wanted = pd.MultiIndex.from_product([names, labels], names=["value", "label"])
        lines = [row[kind].unstack().reindex(wanted).to_numpy(float) for row in cells.values()]
        return pd.DataFrame(lines, index if len(rows) > 1 else index.get_level_values(0), wanted)

    senses = {name: "min" for name in values if name in _LOWER_IS_BETTER} | dict(best or {})
    contends = frame("contends", values) == 1
    return Means(frame("values", values), frame("tallies", TALLIES), contends, senses, same_rules)


def _row(comparison: Comparison, columns: dict[str, str]) -> pd.DataFrame:
    """A line for each method. A mean is missing if any run's value is, or it would flatter."""
    solved, stopped = (comparison.matrix(name, bool) for name in ("solved", "stopped"))
    early, failed = stopped & ~comparison.finished, ~(solved | stopped)
    flags = np.ones_like(solved), solved, stopped, early, failed
    tallies = {name: flag.sum(axis=0) for name, flag in zip(TALLIES, flags, strict=True)}
    above = comparison.above_best.mean(axis=0)
    races = ~failed.any(axis=0) & (above <= above.min() + COMPARABLE)
    values, contends = {}, {}
    for name, column in columns.items():
        values[name] = tallies[name] if column in TALLIES else comparison.matrix(column).mean(0)
        is_cost = column in SHIFTS or column.startswith("seconds")
        contends[name] = races & comparison.comparable(name).all() if is_cost else True
    parts = {"values": values, "tallies": tallies, "contends": contends}
    return pd.concat({k: pd.DataFrame(own, comparison.methods) for k, own in parts.items()}, axis=1)


def _key(runs: pd.DataFrame, name: str) -> pd.Series:
    """A column of `runs`, an option of the problem, or a key of `stop`."""
    require(name not in ("label", "method"), f"rows cannot be {name!r}: methods are the columns")
    if name == "n":  # unknown to a run that crashed before its problem was built
        return runs.groupby("objective")["n"].transform("max").astype("Int64")
    known = pd.concat([options(runs), _parsed(runs["stop_params"])], axis=1)
    if name in schema.RUNS and name in runs:
        return runs[name]
    if name not in known:
        raise unknown("name in rows", name, {*schema.RUNS, *known} - {"x"})
    return known[[name]].iloc[:, 0]


def options(runs: pd.DataFrame) -> pd.DataFrame:
    """The options of each run's problem, with a plug-in's own among them."""
    return _parsed(runs["problem_params"])


def _parsed(texts: pd.Series) -> pd.DataFrame:
    parsed = {}
    for text in texts.unique():
        given = json.loads(text)
        given |= given.pop("options", None) or {}
        parsed[text] = {k: str(v) if isinstance(v, list | dict) else v for k, v in given.items()}
    return pd.DataFrame([parsed[text] for text in texts], texts.index).convert_dtypes()


def telling_rows(runs: pd.DataFrame) -> list[str]:
    """What tells one family's rows apart, with its sizes last. Empty unless a size varies."""
    given = options(runs).assign(n=_key(runs, "n"))
    varied = [key for key in given if key not in _SAMPLES and given[key].nunique(dropna=False) > 1]
    sizes = [key for key in ("m", "n") if key in varied]
    if not sizes:
        return []
    if runs.duplicated(["method", "instance"]).any():
        stops = _parsed(runs["stop_params"]).assign(precision=runs["precision"])
        stops = stops.drop(columns="escape", errors="ignore")  # which is part of a method
        varied += [key for key in stops if stops[key].nunique(dropna=False) > 1]
    return [*(key for key in varied if key not in sizes), *sizes]
