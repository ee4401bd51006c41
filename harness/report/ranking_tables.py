"""The rankings as tables, for the page and the terminal."""

import pandas as pd

from harness.report.formats import counted, percent
from harness.report.study import Study
from harness.report.table import Column, Table

SHARES = {
    "solved": "critical point, %",
    "at_f_star": "at f*, %",
    "at_best_found": "at best f found, %",
}


def titles(study: Study, frame: pd.DataFrame) -> dict[str, str]:
    """Of the measures that this ranking has."""
    costs = {
        "seconds": study.seconds,
        "oracle_calls": "oracle calls",
        "inner_iterations": "inner steps",
    }
    return {key: title for key, title in (SHARES | costs).items() if frame[key].notna().any()}


def ranking_table(
    study: Study, name: str, caption: str, frame: pd.DataFrame, *by: Column, folded: bool = False
) -> Table:
    """`by` tells several rankings in one frame apart."""
    columns = [*by, Column("rank", "rank", str), Column("method", "method", str)]
    if (frame["configuration"] != "defaults").any():
        columns.append(Column("configuration", "configuration", str))
    if by:
        columns.append(Column("objectives", "objectives"))
    for key, title in titles(study, frame).items():
        columns.append(Column(key, title, percent) if key in SHARES else Column(key, title))
    return Table(name, caption, frame, columns, folded)


def extent(frame: pd.DataFrame) -> str:
    first = frame.iloc[0]
    objectives = counted(first["objectives"], "objective")
    if first["instances"] == first["objectives"]:
        return objectives
    return f"{counted(first['instances'], 'instance')} of {objectives}"


def narrow_table(study: Study) -> Table | None:
    frame = study.narrow
    if frame.empty:
        return None
    caption = (
        "Methods that ran too few of the same instances to be ranked. Each is set against the "
        "best-ranked method that shares instances with it, on those alone."
    )
    return ranking_table(study, "ranking_narrow", caption, frame, Column("cases_of", "for", str))
