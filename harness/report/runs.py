"""The stored runs, with the columns that every summary needs."""

import json
from collections.abc import Iterable

import pandas as pd

from harness.algorithms.result import Status
from harness.report.style import LOOKS

CONDITIONS = ["tol", "max_outer", "max_inner", "timeout", "precision"]
UNENDED = [Status.INNER_STALLED, Status.INNER_CAP, Status.PRECISION_FLOOR]


def prepare(stored: pd.DataFrame) -> pd.DataFrame:
    """Names plug-ins by their targets, and adds `solver`, `supported`, `solved` and `case`.

    A case is an instance under one stopping rule, budget and precision.
    """
    runs = stored.drop(columns="x")
    inner = _names(runs["inner"], runs["inner_params"])
    ran = runs["inner_solver"].fillna("")
    return runs.assign(
        method=_names(runs["method"], runs["params"]),
        inner=inner,
        solver=ran.where(~ran.isin(["", "custom"]), inner),  # a crashed run does not say which
        reason=runs["reason"].fillna(""),
        supported=runs["status"] != Status.UNSUPPORTED,
        solved=runs["status"] == Status.CONVERGED,
        case=runs.groupby(["instance", *CONDITIONS], dropna=False).ngroup(),
    )


def in_order(methods: Iterable[str]) -> list[str]:
    """Each method once: ours in their groups, then plug-ins by name."""
    present = set(methods)
    return [name for name in LOOKS if name in present] + sorted(present - LOOKS.keys())


def _names(names: pd.Series, params: pd.Series) -> pd.Series:
    pairs = zip(names.tolist(), params.tolist(), strict=True)
    named = [str(json.loads(text)["target"]) if name == "custom" else name for name, text in pairs]
    return pd.Series(named, names.index, names.dtype)
