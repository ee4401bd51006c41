"""The convergence and profile charts: steered on the page, and fixed as figures for papers."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from harness.analysis import curves
from harness.analysis.comparison import Comparison
from harness.analysis.runs import in_order
from harness.analysis.statistics import LEAST_COSTS
from harness.analysis.study import Study
from harness.report.blocks import Block, Charts, Plot, compact
from harness.report.glossary import terms
from harness.report.plots import lines
from harness.report.plots.axes import plain
from harness.report.style import line_styles

TITLE = "Charts"
TOLERANCES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6)
# These two keep the page under 10 MB.
_MOST_RUNS = 5000
_MOST_POINTS = 30_000
_ALWAYS_SHOWN = ("recommended", "tpldca")


def blocks(study: Study) -> Iterator[Block]:
    if study.comparison is None or study.chosen["f0"].isna().all():
        return
    runs = _first_starts(study.chosen)
    if len(runs) < len(study.chosen):
        yield f"The charts hold {len(runs):,} of {len(study.chosen):,} runs: the first starts."
    yield Charts(_data(study, runs))
    profiles = ["performance profile", "data profile"] * (runs["case"].nunique() > 1)
    words = ["best f", "criticality", "outer step", "inner step", "oracle call"]
    yield terms(["convergence chart", *profiles, *words])
    yield from _metrics(study, study.comparison)
    yield from _figures(study, study.comparison)


def _first_starts(runs: pd.DataFrame) -> pd.DataFrame:
    """Whole cases, taken from each objective in turn."""
    turn = runs.groupby("objective")["case"].rank(method="dense")
    sizes = runs.groupby([turn.rename("turn"), "case"]).size()
    return runs[runs["case"].isin(sizes[sizes.cumsum() <= _MOST_RUNS].index.get_level_values(1))]


def _featured(study: Study) -> list[str]:
    """The few that a chart opens with: the leader, the user's own, ours, and then by rank."""
    ranked, own = study.ranking["method"].tolist(), study.chosen["method"][study.chosen["plug_in"]]
    first = [ranked[0], *own, *_ALWAYS_SHOWN, *ranked]
    kept = [name for name in dict.fromkeys(first) if name in ranked][: lines.MOST_LINES]
    return sorted(kept, key=ranked.index)


def _data(study: Study, runs: pd.DataFrame) -> dict[str, Any]:
    ranked = study.ranking["method"].tolist()
    methods = [*ranked, *in_order(set(runs["method"]) - set(ranked))]
    featured, styles = _featured(study), line_styles(methods)
    cases = runs.assign(n=runs.groupby("case")["n"].transform("max")).drop_duplicates("case")
    places = {case: place for place, case in enumerate(cases["case"])}
    points = int(np.clip(_MOST_POINTS / len(runs), 4, 300))
    titles = (study.seconds, "outer steps", "inner steps", "oracle calls")
    return {
        "costs": {
            cost: {"title": title, "least": LEAST_COSTS[cost]}
            for cost, title in zip(curves.COSTS, titles, strict=True)
        },
        "tolerances": TOLERANCES,
        "methods": [
            {"name": name, "color": styles[name].color, "dash": styles[name].dash}
            | {"on": name in featured}
            for name in methods
        ],
        "cases": [
            {"name": case.instance, "objective": case.objective, "family": case.problem}
            | {"n": compact(case.n, 3), "scored": bool(pd.notna(case.target))}
            for case in _rows(cases)
        ],
        "runs": [
            [
                places[run.case],
                methods.index(run.method),
                run.solver,
                *_series(run, history, points),
            ]
            for run, history in zip(_rows(runs), study.traces.histories(runs), strict=True)
        ],
    }


def _rows(frame: pd.DataFrame) -> Iterator[Any]:
    return iter(frame.itertuples())


def _series(run: Any, history: curves.History, points: int) -> list[Any]:
    """Two flags, where each tolerance is first met, and the series, ending with the run's totals.

    They are thinned, but keep those first iterates, so that the profiles lose nothing.
    """
    last, left = len(history["left"]) - 1, history["left"]
    met = [int(np.argmax(left <= tau)) if (left <= tau).any() else -1 for tau in TOLERANCES]
    kept = np.arange(last + 1)
    if last >= points:
        spread = np.r_[
            np.geomspace(1, last, points - points // 3), np.linspace(0, last, points // 3)
        ]
        kept = np.unique(np.r_[0, spread.round().astype(int), [max(k, 0) for k in met]])
    series = [[*history[cost][kept].tolist(), getattr(run, cost)] for cost in curves.COSTS]
    series += [values[[*kept, last]].tolist() for values in (left, history["criticality"])]
    places = [int(np.searchsorted(kept, k)) if k >= 0 else -1 for k in met]
    flags = None if run.uncounted else int(run.solves > 0), int(run.solved)
    return [*flags, places, *([compact(value, 3) for value in own] for own in series)]


def _metrics(study: Study, comparison: Comparison) -> Iterator[Plot]:
    titles = {"seconds": study.seconds, "outer_iterations": "outer steps"}
    n = comparison.runs.groupby("case")["n"].transform("max")
    runs = comparison.runs[n == n.max()]  # a median over sizes would belong to none of them
    for number, metric in enumerate(study.metrics, 1):
        medians = {
            title: curves.metric_curves(runs, study.traces, metric, cost).assign(budget=cost)
            for cost, title in titles.items()
        }
        if columns := _of(_featured(study), medians):
            draw = partial(lines.grid, columns, lines.metric, "budget", plain(metric))
            caption = (
                f"The median of {metric} over the instances with n = {n.max():,.0f}, from when "
                "each has made a step. A run that has ended keeps its value."
            )
            data = pd.concat(medians.values()).assign(metric=metric)
            yield Plot(f"metric_{number}", caption, draw, data, tab=metric)


def _figures(study: Study, comparison: Comparison) -> Iterator[Plot]:
    featured, over = _featured(study), "the leading methods'"
    titles = {"seconds": study.seconds, "outer_iterations": "outer steps"}
    medians = {
        title: curves.median_curves(comparison, study.histories, cost).assign(budget=cost)
        for cost, title in titles.items()
    }
    if columns := _of(featured, medians):
        draw = partial(lines.grid, columns, lines.convergence, "budget", "share of the fall to go")
        data = pd.concat(filter(len, medians.values()))
        yield Plot("convergence_gap", f"{over} convergence", draw, data, shown=False)
    if len(comparison.methods) < 2 or len(comparison.cases) < 2:
        return
    goals = {"converged": None, "all but 0.1% of the fall": 1e-3}
    costs = {
        "performance": f"{study.seconds}, over the least on the instance",
        "data": study.seconds,
    }
    for kind, label in costs.items():
        shares = {
            goal: curves.profile(comparison, study.histories, kind, "seconds", tau).assign(
                goal=goal
            )
            for goal, tau in goals.items()
        }
        if columns := _of(featured, shares):
            draw = partial(lines.grid, columns, lines.profiles, label, "instances, %")
            data = pd.concat(filter(len, shares.values()))
            yield Plot(f"{kind}_profile", f"{over} {kind} profiles", draw, data, shown=False)


def _of(methods: list[str], frames: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    kept = {title: frame[frame["method"].isin(methods)] for title, frame in frames.items()}
    return {title: frame for title, frame in kept.items() if len(frame)}
