"""When to choose another method than the leader, and what else a reader should be warned of."""

from collections.abc import Iterator

import pandas as pd

from harness.algorithms.result import Status
from harness.analysis import ranking, starts
from harness.analysis.comparison import Comparison
from harness.analysis.study import Study
from harness.report.formats import MOST_NAMED, counted, extent, percent, some, span, times
from harness.report.opening.margins import ALIKE, DEEDS, SIGNIFICANT, ending

_MUCH_FASTER = 2


def alternatives(study: Study) -> Iterator[str]:
    for comparison, table in study.rankings:
        where = f" at {span(comparison.runs['n'])}" if study.larger else ""
        yield from _for_one_purpose(comparison, table, where)
    leader, on_the_largest = study.ranking.iloc[0], study.rankings[-1][1]["method"][0]
    for method, sizes in _winners(study.by_size, "size", on_the_largest).items():
        if (largest := study.by_size["size"].iloc[-1]) in sizes:
            yield f"For {largest}, {method}."
    if winners := _winners(study.by_family, "family", leader["method"]):
        places = [f"{method} on {some(families)}" for method, families in winners.items()]
        places[MOST_NAMED:] = ["others under Breakdown"] * (len(places) > MOST_NAMED)
        yield f"By family: {'; '.join(places)}."
    ahead = [
        f"{method!s} (on {extent(duel.iloc[0])})"
        for method, duel in study.narrow.groupby("cases_of", sort=False)
        if duel["method"].tolist() == [method, leader["method"]]
        and _clearly_first(duel, duel.iloc[1])
    ]
    if ahead:
        yield f"Not ranked, but ahead of {leader['method']} where both ran: {some(ahead)}."


def _for_one_purpose(comparison: Comparison, table: pd.DataFrame, where: str) -> Iterator[str]:
    leader, leads = table.iloc[0], ranking.leads(comparison, table["method"][0])
    for key, purpose in (("at_target", "the lowest f"), ("solved", "convergence")):
        if table[key].max() > leader[key] and leader["instances"] > 1:
            row = table.iloc[int(table[key].argmax())]
            doubt = (
                ", which could be chance" if leads[f"{key}_p"][row["method"]] > SIGNIFICANT else ""
            )
            shares = f"{percent(row[key])}% against {percent(leader[key])}%{doubt}"
            yield f"For {purpose}{where}, {row['method']}: it {DEEDS[key]} on {shares}."
    reliable = table["method"][
        (table["finished"] >= 0.9 * leader["finished"]) & (table["rank"] > 1)
    ]
    if (speeds := leads["speed"][reliable]).min() < 1 / ALIKE:
        ratio = times(1 / speeds.min())
        yield f"For speed{where}, {speeds.idxmin()}: {ratio} as fast where both {ending(table)}."


def _winners(rankings: pd.DataFrame, by: str, leader: str) -> dict[str, list[str]]:
    """The contested groups that the leader did not run, or clearly lost, by their winners."""
    winners: dict[str, list[str]] = {}
    if rankings[by].nunique() > 1:
        for group, table in rankings.groupby(by, sort=False):
            own = table[table["method"] == leader]
            contested = len(table) > 1 and table["finished"].iloc[0] > 0
            if contested and (own.empty or _clearly_first(table, own.iloc[0])):
                winners.setdefault(table["method"].iloc[0], []).append(str(group))
    return dict(sorted(winners.items(), key=lambda item: -len(item[1])))


def _clearly_first(table: pd.DataFrame, other: pd.Series) -> bool:
    """By its outcomes, or by far in time. A millisecond is noise."""
    first = table.iloc[0]
    faster = other["penalised_seconds"] > _MUCH_FASTER * first["penalised_seconds"] + 1e-3
    return faster or any(first[key] > other[key] for key in DEEDS)


def notes(study: Study) -> Iterator[str]:
    runs = study.runs
    if runs["objective"].nunique() > 1 and len(hidden := starts.best_unconverged(runs)):
        among = f"{len(hidden)} of {counted(runs['objective'].nunique(), 'objective')}"
        methods = some(hidden["method"].unique().tolist())
        yield f"On {among}, the lowest f is from a run that did not converge ({methods})."
    if endless := int((study.chosen["tol"] == 0).sum()):
        yield f"{counted(endless, 'run')} had stop.tol=0, and so could not converge."
    leader = study.chosen[study.chosen["method"] == study.ranking["method"][0]]
    same_instance = study.chosen[study.chosen["instance"].isin(leader["instance"])]
    met = same_instance["case"].isin(leader["case"]).groupby(same_instance["method"]).any()
    if not met.all():
        yield (
            f"Not compared with {leader['method'].iloc[0]}, since stop.* or precision differed: "
            f"{some(met.index[~met].tolist())}."
        )
    if len(errors := runs[runs["status"] == Status.ERROR]):
        first = f"{errors['method'].iloc[0]}: {errors['reason'].iloc[0]}"
        yield f"{counted(len(errors), 'run')} ended in an error, first with {first}"
    absent = runs[~runs["label"].isin(study.chosen["label"])].drop_duplicates("label")
    for run in absent[absent["plug_in"]].itertuples():
        yield f"{run.label} could not run: {run.reason}"
    if len(others := absent["label"][~absent["plug_in"]]):
        yield f"Unsupported here: {some(others.tolist())}."
