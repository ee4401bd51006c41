"""The ranking by family, by size and at equal λ, and the methods that it leaves out."""

from collections.abc import Iterator

import pandas as pd

from harness.analysis import ranking
from harness.analysis.study import Study
from harness.report.blocks import Block, Heading
from harness.report.formats import percent
from harness.report.sections.rankings import SHARES, narrow_table, ranking_table
from harness.report.table import Column, ReportTable

TITLE = "Breakdown"


def blocks(study: Study) -> Iterator[Block]:
    if study.comparison is None or len(study.runs) == 1:
        return
    yield from _breakdown(study, "By family", study.by_family, Column("family", "family", str))
    yield from _breakdown(study, "By size", study.by_size, Column("size", "size", str))
    by_lambda = ranking.by_lambda(study.runs)
    yield from _breakdown(study, "At equal λ", by_lambda, Column("lam", "λ", "{:g}".format))
    if narrow := narrow_table(study):
        yield from (Heading("Not ranked"), narrow)


def _breakdown(study: Study, heading: str, frame: pd.DataFrame, by: Column) -> Iterator[Block]:
    if frame[by.key].nunique() < 2:
        return
    name, groups = f"ranking_by_{by.key}", frame.groupby(by.key, sort=False)["method"]
    winners = frame.assign(methods=groups.transform("size"), second=groups.shift(-1).fillna(""))
    winners = winners[winners["rank"] == 1]
    columns = [
        by,
        Column("method", "first", str),
        Column("second", "second", str),
        *(Column(key, key) for key in ("methods", "objectives")),
        *(Column(key, SHARES[key], percent) for key in ("solved", "at_target")),
    ]
    caption = f"Each {by.title} is a comparison of its own. The shares are the first method's."
    yield Heading(heading)
    yield ReportTable(f"{name}_winners", caption, winners[[c.key for c in columns]], columns)
    yield ranking_table(study, name, f"The whole ranking for each {by.title}.", frame, by)
