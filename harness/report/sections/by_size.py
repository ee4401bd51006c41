"""The table that papers print, for each family whose size varies; and how settings were tuned."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from harness.analysis.means import USUAL_VALUES, means, telling_rows
from harness.analysis.study import Study
from harness.report.blocks import Block, Heading
from harness.report.formats import percent
from harness.report.means import how_to_read, means_table
from harness.report.table import Column, ReportTable

TITLE = "Study"


def blocks(study: Study) -> Iterator[Block]:
    families = study.chosen.groupby("problem", sort=False)
    sized = [(name, runs, rows) for name, runs in families if (rows := telling_rows(runs))]
    if len(sized) > 1:
        yield f"The means for each family whose size varies. {how_to_read(study)}"
    for family, runs, rows in sized:
        table = means_table(study, means(study, rows, [*USUAL_VALUES, *study.metrics], runs=runs))
        caption = f"{family}, by size. {table.caption}"
        if len(sized) == 1:
            yield replace(table, caption=caption)
        else:
            caption = caption.removesuffix(how_to_read(study)).strip()
            yield replace(table, name=f"means_{family}", caption=caption, folded=True)
    if winners := study.manifest.get("tuning"):
        yield from (Heading("Tuning"), _tuning(winners))


def _tuning(winners: list[dict[str, Any]]) -> ReportTable:
    titles = {"block": "block", "label": "method", "configuration": "setting that entered"}
    columns = [Column(key, title, str) for key, title in titles.items()]
    columns += [
        Column("settings", "settings tried"),
        Column("instances", "instances"),
        Column("reached", "reached the common f, %", percent),
        Column("seconds", "mean seconds"),
    ]
    frame = pd.DataFrame(winners).reindex(columns=[column.key for column in columns])
    frame["configuration"] = frame["configuration"].astype(object).fillna("as given")
    caption = (
        "Each label's winner on the problems of tune_on: the setting that most often comes near "
        "the lowest f of its grid, and then does so soonest. The runs are in the folder tuning."
    )
    shared = any(winner["shared"] for winner in winners)
    notes = ("Some of the tuning instances are among those reported on.",) * shared
    return ReportTable("tuning", caption, frame, columns, notes=notes)
