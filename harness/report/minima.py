"""The table that papers print: the f that each method reaches on each problem, in equal time."""

from collections.abc import Iterator
from math import isnan
from pathlib import Path

import pandas as pd

from harness.analysis import minima
from harness.analysis.comparison import compare
from harness.analysis.ranking import leads, standings
from harness.analysis.runs import GAP_TOLERANCE
from harness.analysis.study import Study
from harness.report import output
from harness.report.blocks import Block
from harness.report.formats import MISSING, counted, number, percent
from harness.report.table import Column, ReportTable

TITLE = "Minima in equal time"
_METHOD = (
    "Each method takes a problem's starts in the same order, and begins the next when a run ends. "
    "The time is stop.timeout, or less where a method that is short of the best known f has no "
    "more starts. A run that crosses it counts as far as it had got. Scoring is not timed."
)


def minima_text(out: Path) -> str:
    """Saves both tables, and returns the ranking for the terminal."""
    study = Study.of(out)
    if (reached := minima.reached(study)).empty:
        return "No method ran a problem that has a least f, so there are no minima to compare."
    ranked = _ranked(reached)
    tables = _ranking_table(ranked), _values_table(study, reached, ranked)
    with output.staged(out, whole=False) as stage:
        for table in tables:
            output.save_table(table, stage)
    where = f"Each problem's values: {out / 'tables' / 'minima.tex'} and .csv"
    return "\n".join([TITLE, tables[0].text(), *_verdict(reached, ranked), where])


def headline(study: Study) -> list[str]:
    if not _is_asked_for(study) or (reached := minima.reached(study)).empty:
        return []
    return _verdict(reached, _ranked(reached))


def blocks(study: Study) -> Iterator[Block]:
    if _is_asked_for(study) and not (reached := minima.reached(study)).empty:
        ranked = _ranked(reached)
        yield f"{_METHOD} {study.timing}"
        yield _ranking_table(ranked)
        yield _values_table(study, reached, ranked)


def _is_asked_for(study: Study) -> bool:
    return "minima" in study.manifest.get("config", {}).get("finish", [])


def _ranked(reached: pd.DataFrame) -> pd.DataFrame:
    ranked = standings(reached)[["method", "at_target", "median_gap", "objectives"]]
    return ranked.join(reached.groupby("method")["starts"].median(), on="method")


def _verdict(reached: pd.DataFrame, ranked: pd.DataFrame) -> list[str]:
    if len(ranked) < 2:
        return []
    first, second = ranked.iloc[0], ranked.iloc[1]
    lead = (
        f"In equal time, {first['method']} ranks first by the f that it reaches: it is lowest, "
        f"or tied, on {percent(first['at_target'])}% of {counted(first['objectives'], 'problem')}."
    )
    if (both := compare(reached, ranked["method"][:2])) is None:
        return [lead]
    p = leads(both, first["method"])["at_target_p"].iloc[0]
    return [
        lead,
        f"{second['method']} is next, with {percent(second['at_target'])}%. The difference "
        f"{'could be chance' if p > 0.05 else 'is unlikely to be chance'} (p = {p:.2g}).",
    ]


def _ranking_table(ranked: pd.DataFrame) -> ReportTable:
    caption = "Methods by how often they get lowest in equal time. Starts: the median begun."
    columns = [
        Column("method", "Method", str),
        Column("at_target", "Lowest on, %", percent),
        Column("objectives", "Problems"),
        Column("starts", "Starts"),
    ]
    return ReportTable("minima_ranking", caption, ranked, columns)


def _values_table(study: Study, reached: pd.DataFrame, ranked: pd.DataFrame) -> ReportTable:
    rows = reached.groupby("objective", sort=False)[["seconds", "f_star"]].max()
    # A label is the user's text, and may be the name of another column.
    keys = {method: f"f of {method}" for method in ranked["method"]}
    values, best = (
        reached.pivot(index="objective", columns="method", values=name)
        .reindex(index=rows.index, columns=list(keys))
        .rename(columns=keys)
        for name in ("f", "best")
    )
    caption = (
        f"The least f reached in equal time, restarts included. Bold: within {GAP_TOLERANCE:g} of "
        "the row's least, relative to its size or to the fall from the start. A dash: the method "
        "cannot run the problem, or finished no step in the time."
    )
    columns = [
        Column("objective", "Problem", str),
        Column("seconds", f"Budget, {study.seconds}"),
        Column("f_star", "Best known", _value),
        *(Column(key, method, _value) for method, key in keys.items()),
    ]
    frame = rows.join(values).reset_index()
    return ReportTable("minima", caption, frame, columns, bold=best.eq(True).reset_index(drop=True))


def _value(f: float) -> str:
    """Six digits, but three for a number that is all but 0."""
    return MISSING if isnan(f) else number(f) if abs(f) < 1e-4 else f"{f:.6g}"
