"""The stored runs, with the columns that every summary needs, and who stands for each method."""

import json
import re
from collections.abc import Iterable
from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.registry import INNER_SOLVERS, METHODS
from harness.algorithms.result import Status, is_feasible
from harness.sweep.store import schema

CONDITIONS = ["budget", "precision"]
CONFIGURATION = ["method", "algorithm", "params", "inner", "inner_params", "escape"]
UNENDED = [Status.INNER_STALLED, Status.INNER_CAP, Status.PRECISION_FLOOR]
GAP_TOLERANCE = 1e-4  # of `scale`
COMPARABLE = 1e-3  # of `scale`: a run that stops this near the best f has done the same job
METRIC = "metric "  # before a metric's name, which might be that of a column added here
_FIRST = ("recommended", "tpldca", "souza")


def prepare(stored: pd.DataFrame) -> pd.DataFrame:
    """Here `method` is the label, and `algorithm` the method's name.

    A `case` is an instance under one stopping rule, budget and precision. `f` is NaN at an
    infeasible point, so that it can win nothing; `f_last` keeps the value.
    """
    runs = stored.drop(columns="x").rename(columns=lambda c: c if c in schema.RUNS else METRIC + c)
    ran, stops = runs["inner_solver"].fillna(""), list(map(_stop, runs["stop_params"]))
    feasible = is_feasible(runs["status"], runs["violation"])
    runs = runs.assign(
        method=runs["label"],
        algorithm=runs["method"],
        plug_in=runs["method"] == "custom",
        inner=runs["inner_label"],
        solver=ran.where(~ran.isin(["", "custom"]), runs["inner_label"]),  # a crash does not say
        reason=runs["reason"].fillna(""),
        supported=runs["status"] != Status.UNSUPPORTED,
        solved=runs["status"] == Status.CONVERGED,
        stopped=runs["status"] == Status.STOPPED,
        uncounted=runs["oracle_calls"].isna() & runs["seconds"].notna(),  # a crash has neither
        feasible=feasible,
        f=runs["f"].where(feasible),
        f_last=runs["f"],
        budget=_text((budget for budget, _ in stops), runs),
        escape=_text((escape for _, escape in stops), runs),
    )
    changed = [changes(*key) for key in runs[CONFIGURATION[1:]].to_numpy()]
    goals = targets(runs).reindex(runs["objective"]).set_axis(runs.index)
    return runs.assign(
        case=runs.groupby(["instance", *CONDITIONS], dropna=False).ngroup(),
        configuration=_text((" ".join(own) or "defaults" for own in changed), runs),
        changes=list(map(len, changed)),
        target=goals["f"],
        known=goals["known"],
        scale=goals["scale"],
    )


def targets(runs: pd.DataFrame) -> pd.DataFrame:
    """By objective: `f` is f* if that is `known`, or else the least feasible f of these runs.

    A gap is measured against `scale`, which has the units of f: the lesser of |f| and the fall
    to it from the median start. Where f is 0, it is a hundredth of that fall. An objective that
    proved unbounded has no best f.
    """
    grouped = runs.assign(unbounded=runs["status"] == Status.UNBOUNDED).groupby("objective")
    f_star, best = grouped["f_star"].min(), grouped["f"].min().mask(grouped["unbounded"].any())
    f, known = f_star.fillna(best), f_star.notna()
    starts = runs[np.isfinite(runs["f0"])].drop_duplicates("instance")
    falls = (starts["f0"] - f.reindex(starts["objective"]).to_numpy()).abs()
    fall = falls.groupby(starts["objective"]).median().reindex(f.index)
    # Runs find a minimum of 0 only to their tolerance, and a formula gives it only to rounding.
    is_zero = f.abs() <= np.where(known, 1e-15, 1e-6) * fall
    scale = pd.Series(np.fmin(f.abs(), fall)).mask(is_zero, fall / 100)
    return pd.DataFrame({"f": f, "known": known, "scale": np.fmax(scale, 1e-8 * f.abs())})


def scaled_gaps(runs: pd.DataFrame) -> np.ndarray:
    """(f - target)/scale. It is infinite for no feasible f, and NaN for no target."""
    gaps = (runs["f"].fillna(np.inf) - runs["target"]).to_numpy()
    with np.errstate(all="ignore"):
        return np.where(gaps == 0, 0, gaps / runs["scale"].to_numpy())


def in_order(methods: Iterable[str]) -> list[str]:
    """Each label once: our own method and the paper's two with their variants, then by name."""

    def place(label: str) -> tuple[int, str]:
        return [*map(label.startswith, _FIRST), True].index(True), label

    return sorted(set(methods), key=place)


def representatives(runs: pd.DataFrame) -> pd.DataFrame:
    """The supported runs of each label's configuration that met a rival on the most objectives.

    No outcome plays a part. Ties go to the fewest changes from the defaults, then to the alphabet.
    A configuration that is the label's only one wherever it ran, as with a setting for each family,
    leaves no choice to make, and is kept too.
    """
    runs = runs[runs["supported"]]
    contested = runs.groupby("case")["method"].transform("nunique") > 1
    variant = runs.groupby(CONFIGURATION).ngroup()
    rivalled = variant.groupby([runs["method"], runs["case"]]).transform("nunique") > 1
    alone = ~rivalled.groupby(variant).transform("any")
    reach = (
        runs[[*CONFIGURATION, "changes", "objective"]]
        .assign(shared=runs["objective"].where(contested), variant=variant)[~alone]
        .groupby([*CONFIGURATION, "changes", "variant"])[["shared", "objective"]]
        .nunique()
        .reset_index()
    )
    # Objectives that it ran alone count only for a method that met no rival at all.
    reach["reach"] = reach["shared"].where(
        reach.groupby("method")["shared"].transform("max") > 0, reach["objective"]
    )
    order = ["reach", "changes", "inner", "inner_params", "params"]
    best = reach.sort_values(order, ascending=[False, *[True] * 4]).drop_duplicates("method")
    return runs[alone | variant.isin(best["variant"])].drop_duplicates(["method", "case"])


def contestants(runs: pd.DataFrame) -> pd.DataFrame:
    """`representatives`, and under names of their own the variants that ran all the same cases."""
    chosen, runs = representatives(runs), runs[runs["supported"]]
    parts = []
    for label, own in chosen.groupby("method", sort=False):
        others, cases = runs[runs["method"] == label].drop(own.index), set(own["case"])
        groups = (part for _, part in others.groupby(CONFIGURATION, sort=False))
        whole = [part.drop_duplicates("case") for part in groups if cases <= set(part["case"])]
        variants = [own, *whole]
        names = _variant_names(str(label), [part["configuration"].iloc[0] for part in variants])
        parts += [part.assign(method=name) for part, name in zip(variants, names, strict=True)]
    return pd.concat(parts, ignore_index=True) if parts else chosen


def configuration_of(configurations: pd.Series) -> str:
    return configurations.iloc[0] if configurations.nunique() == 1 else "by problem"


def _variant_names(label: str, configurations: list[str]) -> list[str]:
    """The label, and the settings that not all variants have."""
    settings = [own.removeprefix("defaults").split() for own in configurations]
    shared = set(settings[0]).intersection(*settings)
    names = [" ".join([label, *(one for one in own if one not in shared)]) for own in settings]
    if len(set(names)) == len(names):
        return names
    return [f"{name} #{number}" for number, name in enumerate(names, 1)]


@cache
def changes(name: str, params: str, inner: str, inner_params: str, escape: str) -> tuple[str, ...]:
    """What differs from the defaults, as in ("lam=10", "inner=dual")."""
    of_inner = changed_options(INNER_SOLVERS.get(inner), inner_params)
    return (
        *changed_options(METHODS.get(name), params),
        *[f"inner={inner}"] * (inner != "auto"),
        *(f"inner.{setting}" for setting in of_inner),
        *[f"escape={escape}"] * bool(escape),
    )


def changed_options(kind: Any, params: str) -> list[str]:
    defaults = {field.name: field.default for field in fields(kind)} if kind else {}
    options = json.loads(params)
    if "target" in options:
        defaults, options = {}, options.get("options") or {}
    return [f"{key}={_brief(own)}" for key, own in options.items() if own != defaults.get(key)]


def _brief(value: Any) -> str:
    if isinstance(value, str):  # a Python object is stored as its name and a fingerprint
        return re.sub(r"^<(.*) #[0-9a-f]{16}>$", r"\1", value)
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).removesuffix(".0")


@cache
def _stop(stop_params: str) -> tuple[str, str]:
    """The tolerances and budgets, and apart from them `escape`, which belongs to the method."""
    given = {key: value for key, value in json.loads(stop_params).items() if value is not None}
    escape = _brief(given.pop("escape", ""))
    return json.dumps(given), escape


def _text(values: Iterable[str], runs: pd.DataFrame) -> pd.Series:
    return pd.Series(list(values), runs.index, runs["method"].dtype)
