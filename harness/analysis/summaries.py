"""What `ranking()`, `profile()` and `best()` give for a sweep's results."""

import numpy as np
import pandas as pd

from harness.analysis import curves, starts
from harness.analysis.ranking import standings
from harness.analysis.study import Study
from harness.sweep.store.load import Stored
from problems.errors import require, unknown

_USUAL_TOLERANCE = 1e-3
_RANKING_FIRST = ["rank", "label", "method", "objectives", "solved", "at_target", "seconds"]


def ranking(results: Stored) -> pd.DataFrame:
    """A row for each method, best first.

    A method that ran too few of the same instances has no rank, and its row is on those it ran.
    """
    study = Study(results)
    if study.comparison is None:
        return pd.DataFrame(columns=_RANKING_FIRST)
    table = standings(study.chosen).rename(columns={"method": "label", "algorithm": "method"})
    return _leading(table, _RANKING_FIRST)


def profile(
    results: Stored,
    cost: str = "seconds",
    goal: str = "critical",
    tolerance: float | None = None,
    kind: str = "performance",
) -> pd.DataFrame:
    """The corners of each ranked method's profile: the `share` of problems solved within `x`.

    The goal "critical" is to converge, and "minimum" is f - f* <= tolerance·(f(x0) - f*).
    """
    for key, value, known in (
        ("cost", cost, curves.COSTS),
        ("goal", goal, ("critical", "minimum")),
        ("kind", kind, ("performance", "data")),
    ):
        if value not in known:
            raise unknown(key, value, known)
    if goal == "minimum":
        tolerance = _USUAL_TOLERANCE if tolerance is None else tolerance
        require(0 <= tolerance < np.inf, f"tolerance={tolerance} breaks tolerance >= 0")
    else:
        require(tolerance is None, 'a tolerance needs goal="minimum"; stop.rtol sets "critical"')
    study = Study(results)
    if study.comparison is None:
        return pd.DataFrame(columns=["label", "x", "share", "objectives"])
    fair = study.comparison.comparable(cost).any()
    cause = f"{cost} counts different work for these methods, or is unknown for one"
    require(fair, f'{cause}; use cost="seconds"')
    histories = [] if tolerance is None else study.histories
    table = curves.profile(study.comparison, histories, kind, cost, tolerance)
    return table.rename(columns={"method": "label"})


def best(results: Stored) -> pd.DataFrame:
    """For each objective, the row of `runs` with the least feasible f, and its `hits` of `runs`."""
    winners = starts.best_runs(Study(results).runs)
    rows = results.runs.loc[winners.index].assign(hits=winners["hits"], runs=winners["runs"])
    return _leading(rows, ["objective", "label", "f", "status", "hits", "runs"])


def _leading(table: pd.DataFrame, first: list[str]) -> pd.DataFrame:
    return table[[*first, *table.columns.drop(first)]].reset_index(drop=True)
