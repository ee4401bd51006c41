"""The least f that each method reaches in equal time, starting again whenever a run ends.

The runs are stored ones, laid end to end in the order of their starts. The time is `stop.timeout`,
or less on an objective where a method would be left idle for want of starts. The run that crosses
it counts as far as it had got.
"""

from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.result import Status
from harness.analysis.curves import Traces
from harness.analysis.runs import GAP_TOLERANCE, scaled_gaps
from harness.analysis.statistics import chance
from harness.analysis.study import Study

_COLUMNS = ["objective", "method", "seconds", "starts", "f", "f_star", "scale"]


def reached(study: Study) -> pd.DataFrame:
    """A row for each objective and each method that can run it.

    `starts` is how many the method began, and `best` whether no other got lower.
    """
    runs = study.chosen.drop_duplicates(["method", "instance"])
    runs = runs[runs["target"].notna()].sort_values(["start", "draw"], kind="stable")
    rows = []
    for objective in study.runs["objective"].drop_duplicates():
        lines = [own for _, own in runs[runs["objective"] == objective].groupby("method")]
        seconds = min(map(_fair_seconds, lines), default=np.inf)
        for own in lines:
            facts = own[["f_star", "scale"]].max()
            least = _within(seconds, own, study.traces)
            rows.append((objective, own["method"].iloc[0], seconds, *least, *facts))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"f": float, "scale": float})
    above = table["f"] - table.groupby("objective")["f"].transform("min")
    return table.assign(best=above <= GAP_TOLERANCE * table["scale"])


def _fair_seconds(runs: pd.DataFrame) -> float:
    """The longest time for which one method's runs tell what it would reach."""
    limit = float(runs["timeout"].astype(float).fillna(np.inf).min())
    # A run that was stopped by the clock might have gone on, so no later one counts.
    stopped = (runs["status"] == Status.TIMEOUT) & runs["seconds"].notna()
    told = runs[~stopped.cummax().shift(fill_value=False)]
    needs_no_more = (told["known"] & (scaled_gaps(told) <= GAP_TOLERANCE)).any()
    # One that fails at once must not cut the others short.
    if needs_no_more or not told["outer_iterations"].gt(0).any():
        return limit
    return min(limit, float(told["seconds"].sum()))


def _within(seconds: float, runs: pd.DataFrame, traces: Traces) -> tuple[int, float]:
    """How many of the runs begin in this time, and the least feasible f in it; NaN for none."""
    begun, least, spent = 0, np.inf, 0.0
    run: Any
    for run in runs.itertuples():
        begun += 1
        history = traces.history(run, ends_only=run.trace == "none")
        in_time = spent + history["seconds"] <= seconds * (1 + 1e-12)  # sums differ by rounding
        in_time[0] = not run.outer_iterations and run.feasible  # a bare start is nobody's work
        least = history["f"][in_time].min(initial=least)
        # A run that had to be killed leaves no time: it took all that there was.
        spent += np.nan_to_num(run.seconds, nan=np.inf if run.status == Status.TIMEOUT else 0.0)
        if spent >= seconds:
            break
    return begun, least if least < np.inf else np.nan


def duel(table: pd.DataFrame, method: str, rival: str) -> pd.Series:
    """On each objective that both can run: 1 if `method` got lower, -1 if higher, 0 for a tie."""
    ours, theirs = (table[table["method"] == m].set_index("objective") for m in (method, rival))
    ours, theirs = ours.align(theirs, join="inner", axis=0)
    lead = theirs["f"].fillna(np.inf) - ours["f"].fillna(np.inf)
    return lead.where(lead.abs() > GAP_TOLERANCE * ours["scale"], 0.0).map(np.sign)


def chance_of(outcomes: pd.Series) -> float:
    """That two equally good methods would part as widely as in this duel."""
    return chance(outcomes.to_numpy(), np.arange(len(outcomes)))


def ranking(table: pd.DataFrame) -> pd.DataFrame:
    """Best first by `score`: the share of its duels that a method wins, a tie counting half."""
    methods, rows = sorted(set(table["method"])), []
    for method, own in table.groupby("method"):
        outcomes = [
            x for rival in methods if rival != method for x in duel(table, str(method), rival)
        ]
        score = (1 + np.mean(outcomes)) / 2 if outcomes else np.nan
        rows.append((method, score, own["best"].sum(), len(own), own["starts"].median()))
    ranked = pd.DataFrame(rows, columns=["method", "score", "best", "problems", "starts"])
    return ranked.sort_values(["score", "best"], ascending=False, ignore_index=True)
