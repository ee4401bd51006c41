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
from harness.analysis.study import Study


def reached(study: Study) -> pd.DataFrame:
    """One run for each objective and method that can run it, made of its restarts.

    `starts` is how many it began. The `target` is the least f of any method in the time, so the
    ranking of these runs is by how often a method gets lowest.
    """
    runs = study.chosen.drop_duplicates(["method", "instance"])
    runs = runs[runs["target"].notna()].sort_values(["start", "draw"], kind="stable")
    rows = []
    for case, objective in enumerate(study.runs["objective"].drop_duplicates()):
        lines = [own for _, own in runs[runs["objective"] == objective].groupby("method")]
        seconds = min(map(_fair_seconds, lines), default=np.inf)
        for own in lines:
            starts, f = _within(seconds, own, study.traces)
            facts = {"case": case, "seconds": seconds, "starts": starts, "f": f}
            rows.append(own.iloc[0].to_dict() | {"f_star": own["f_star"].max()} | facts)
    table = pd.DataFrame(rows, columns=[*runs.columns, "starts"]).astype({"f": float})
    least = table.groupby("case")["f"].transform("min")
    table = table.assign(target=least, feasible=table["f"].notna(), solved=True)
    return table.assign(best=scaled_gaps(table) <= GAP_TOLERANCE) if rows else table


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
