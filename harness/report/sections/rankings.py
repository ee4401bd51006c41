"""The ranking, for the page and the terminal."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from harness.analysis.comparison import Comparison
from harness.analysis.statistics import LEAST_COSTS
from harness.analysis.study import Study
from harness.report.blocks import Block, Plot
from harness.report.formats import exact, extent, listed, percent, span
from harness.report.glossary import terms
from harness.report.plots import intervals
from harness.report.table import Column, ReportTable

TITLE = "Ranking"
SHARES = {
    "solved": "converged, %",
    "finished": "finished, %",
    "at_target": "best f, %",
    "feasible": "feasible, %",
}
_COUNTS = {"oracle_calls": "oracle calls", "inner_iterations": "inner steps"}


def blocks(study: Study) -> Iterator[Block]:
    if study.comparison is None or len(study.runs) == 1:
        return
    table = main_table(study, study.comparison)
    yield table
    if larger := larger_table(study):
        yield larger
    keys = {column.key for column in table.columns}
    if len(study.comparison.cases) == 1:
        yield terms([*table.frame["status"], "gap", *keys & {"violation"}, "outer step"])
    else:
        words = ["objective", "converged", "best f", *sorted(keys & {"feasible", "finished"})]
        words += ["mean seconds", *["penalised cost"] * ("penalised_seconds" in keys)]
        counts = [title.removesuffix("s") for key, title in _COUNTS.items() if key in keys]
        yield terms([*words, *counts, "[a, b]", "p"])
        if len(study.ranking) > 1:
            draw = partial(intervals.rankings, {"": study.ranking}, _titles(study, study.ranking))
            yield Plot("ranking", "the ranking, with intervals", draw, shown=False)
    if len(study.narrow):
        apart = listed(study.narrow["cases_of"].unique().tolist())
        yield f"Not ranked, as they ran too few of these instances: {apart}. See Breakdown."
    yield study.timing


def main_table(study: Study, comparison: Comparison) -> ReportTable:
    if len(comparison.cases) == 1:
        return _one_instance(study, comparison)
    first, total = study.ranking.to_dict("records")[0], study.runs["objective"].nunique()
    ending = "finishing" if "finished" in _titles(study, study.ranking) else "convergence"
    order = f"{ending}, then f" if first["objectives"] > 1 else f"f, then {ending}"
    among = f", of the sweep's {total:,}" * (total > first["objectives"])
    known = f" f* is known for {first['f_star_known']} of them." * (first["objectives"] > 1)
    caption = f"Ranking on the same {extent(first)}{among}: by {order}, then time.{known}"
    return _with_bars(ranking_table(study, "ranking", caption, study.ranking))


def larger_table(study: Study) -> ReportTable | None:
    if study.larger is None:
        return None
    among, sizes = extent(study.larger_ranking.iloc[0]), span(study.larger.runs["n"])
    caption = f"Ranking on larger problems, which fewer methods ran: the same {among}, {sizes}."
    table = ranking_table(study, "ranking_larger", caption, study.larger_ranking)
    columns = [column for column in table.columns if column.key not in _COUNTS]  # for room
    return _with_bars(replace(table, columns=columns))


def _with_bars(table: ReportTable) -> ReportTable:
    times = np.log(table.frame["seconds"].clip(LEAST_COSTS["seconds"]))
    lengths = (times - times.min() + 0.3) / max(times.max() - times.min() + 0.3, 2)
    return replace(table, bars=table.frame[list(SHARES)].assign(seconds=lengths))


def ranking_table(
    study: Study, name: str, caption: str, frame: pd.DataFrame, *by: Column
) -> ReportTable:
    """`by` tells several rankings in one frame apart. Such a table is folded."""
    columns = [*by, Column("rank", "rank", str), Column("method", "method", str)]
    columns += [Column("objectives", "objectives")] * len(by)
    for key, title in _titles(study, frame).items():
        columns.append(Column(key, title, percent) if key in SHARES else Column(key, title))
    columns += _configuration(frame)
    return ReportTable(name, caption, frame, columns, folded=bool(by))


def narrow_table(study: Study) -> ReportTable | None:
    if study.narrow.empty:
        return None
    caption = (
        "Methods that ran too few of the same instances to be ranked, each against the "
        "best-ranked method on the instances that the two share."
    )
    by = Column("cases_of", "for", str)
    return replace(ranking_table(study, "ranking_narrow", caption, study.narrow, by), folded=False)


def _titles(study: Study, frame: pd.DataFrame) -> dict[str, str]:
    """A count is shown only if it is the same work for every method."""
    titles = SHARES | {"seconds": f"mean {study.seconds}"}
    if (frame["finished"] < 1).any():
        titles["penalised_seconds"] = "penalised cost"
    if frame["finished"].equals(frame["solved"]):
        del titles["finished"]
    titles |= {key: title for key, title in _COUNTS.items() if frame[f"{key}_comparable"].all()}
    if not (study.runs["violation"] > 0).any() or (frame["feasible"] == 1).all():
        del titles["feasible"]
    return {key: title for key, title in titles.items() if frame[key].notna().any()}


def _configuration(frame: pd.DataFrame) -> list[Column]:
    changed = (frame["configuration"] != "defaults").any()
    return [Column("configuration", "configuration", str)] if changed else []


def _one_instance(study: Study, comparison: Comparison) -> ReportTable:
    """Shares and means of one run say less than its own numbers."""
    frame = study.ranking[["rank", "method"]].merge(comparison.runs, on="method")
    frame = frame.assign(gap=frame["f"] - frame["target"], f=frame["f_last"])
    counts = {key: title for key, title in _COUNTS.items() if comparison.comparable(key).all()}
    columns = [
        *(Column(key, key, str) for key in ("rank", "method", "status")),
        Column("f", "f", exact),
        Column("gap", "gap to f*" if frame["known"].all() else "gap to best f found"),
        *[Column("violation", "violation")] * bool((frame["violation"] > 0).any()),
        Column("seconds", study.seconds),
        Column("outer_iterations", "outer steps"),
        *(Column(key, title) for key, title in counts.items()),
        Column("solver", "solver", str),
        *_configuration(frame),
    ]
    caption = f"Ranking on {frame['instance'][0]}: by feasible f, then convergence, then time."
    kept = dict.fromkeys([*(c.key for c in columns), "configuration", *_COUNTS, "run_id"])
    return ReportTable("ranking", caption, frame[list(kept)], columns)
