"""The tables and verdicts on several starts, for the page and the terminal."""

from collections.abc import Iterator

import pandas as pd

from harness.analysis import starts
from harness.analysis.runs import configuration_of, in_order
from harness.analysis.study import Study
from harness.report.blocks import Block, Points
from harness.report.formats import MISSING, counted, listed, number
from harness.report.table import Column, ReportTable
from harness.sweep.text import format_table, one_line

TITLE = "Many starts"
_GAPS = {"standard_gap": "standard start", "best_gap": "best", "median_gap": "median"}
_METHODS_ABREAST = 4


def blocks(study: Study) -> Iterator[Block]:
    if len(several := starts.with_several_starts(study.runs)):
        literature = Literature(several)
        yield Points(literature.verdicts())
        yield from literature.tables()


class Literature:
    def __init__(self, runs: pd.DataFrame) -> None:
        self.gaps = starts.gaps_by_start(runs)

    def verdicts(self) -> list[str]:
        if self.gaps.empty:
            return ["The methods share no start, so they cannot be compared."]
        families = self.gaps[self.gaps["f_star_known"]].groupby("family", sort=False)
        verdicts = [_verdict(str(family), gaps) for family, gaps in families]
        if unknown := self.gaps["objective"][~self.gaps["f_star_known"]].nunique():
            count = counted(unknown, "objective")
            verdicts.append(f"On {count} f* is unknown, and gaps are to the best f found.")
        return verdicts

    def tables(self) -> list[ReportTable]:
        if self.gaps.empty:
            return []
        columns = [
            *(Column(key, key, str) for key in ("objective", "method", "configuration")),
            Column("f_star_known", "gap to", lambda known: "f*" if known else "best f found"),
            Column("starts", "seeded starts"),
            *(Column(key, title) for key, title in _GAPS.items()),
        ]
        caption = (
            "f − f* from the standard start, and its best and median over the seeded starts. "
            "A failed run counts with its last iterate, if that is feasible."
        )
        return [
            *self._counts(),
            ReportTable("literature", caption, self.gaps, columns, len(self.gaps) > 20),
        ]

    def text(self) -> str:
        if self.gaps.empty:
            return self.verdicts()[0]
        methods = in_order(self.gaps["method"])
        chunks = range(0, len(methods), _METHODS_ABREAST)
        parts = [
            "Gaps: from the standard start / best / median of the seeded starts (ok: within 0.01%)",
            *(self._matrix(methods[first : first + _METHODS_ABREAST]) for first in chunks),
            *(f"{table.caption}\n{table.text()}" for table in self._counts()),
            "\n".join(map(one_line, self.verdicts())),
        ]
        return "\n\n".join(parts)

    def _counts(self) -> list[ReportTable]:
        if not self.gaps["f_star_known"].any():
            return []
        configurations = (
            self.gaps.groupby("method")["configuration"].agg(configuration_of).reset_index()
        )
        columns = [
            *(Column(key, key, str) for key in ("method", "configuration")),
            Column("objectives", "objectives"),
            Column("standard", "standard start"),
            Column("median", "median start"),
            Column("best", "best seeded start"),
            Column("any_start", "any start"),
        ]
        caption = "On how many objectives each method comes within 0.01% of f*."
        counts = starts.reach_counts(self.gaps).merge(configurations)
        return [ReportTable("literature_counts", caption, counts, columns)]

    def _matrix(self, methods: list[str]) -> str:
        rows = [["objective", *methods]]
        for objective, own in self.gaps.groupby("objective", sort=False):
            cells = {
                row["method"]: " / ".join(_brief(row[key], row["tolerance"]) for key in _GAPS)
                for row in own.to_dict("records")
            }
            note = "" if own["f_star_known"].all() else " (to best f found)"
            rows.append([f"{objective}{note}", *(cells.get(name, MISSING) for name in methods)])
        return format_table(rows)


def _verdict(family: str, gaps: pd.DataFrame) -> str:
    counts = starts.reach_counts(gaps)
    most = counts["any_start"].max()
    total = counted(gaps["objective"].nunique(), "objective")
    if not most:
        return f"{family}: no method reaches f* to 0.01% on any of {total}."
    best = listed(counts["method"][counts["any_start"] == most].tolist())
    return f"{family}: the best method reaches f* to 0.01% on {most} of {total} ({best})."


def _brief(gap: float, tolerance: float) -> str:
    return "ok" if abs(gap) <= tolerance else number(float(f"{gap:.2g}"))
