"""The summaries that a sweep prints."""

import pandas as pd

from harness.cli.terminal import one_line
from harness.report import starts
from harness.report.comparison import Comparison
from harness.report.literature import Literature
from harness.report.output import save_table, staged
from harness.report.ranking_tables import extent, narrow_table, ranking_table
from harness.report.runs import in_order
from harness.report.study import Study
from harness.report.table import Column, Table

_NOTHING = "Nothing to compare: no supported run has finished."


def ranking(study: Study) -> str:
    if study.comparison is None:
        return "\n".join([_NOTHING, *_unsupported(study)])
    if len(study.comparison.cases) == 1:
        tables = [_one_instance(study, study.comparison)]
    else:
        caption = (
            f"Ranking on {extent(study.ranking)}, by critical points, then solution quality, then "
            "time.\nCosts are shifted geometric means, with failures charged."
        )
        tables = [ranking_table(study, "ranking", caption, study.ranking)]
    tables += filter(None, [narrow_table(study)])
    notes = [*_unsupported(study), study.timing]
    if study.chosen["solves"].sum():
        notes.append(
            "A solve by exact, newton, interior, bundle or dccp counts as one oracle call."
        )
    texts = [f"{table.caption}\n{table.text()}" for table in tables]
    return "\n\n".join([*texts, "\n".join(notes)])


def literature(study: Study) -> str:
    if study.chosen.empty:
        return _NOTHING
    several = starts.with_several_starts(study.runs)
    summary = Literature(several if len(several) else study.runs)
    with staged(study.out, whole=False) as stage:
        for table in summary.tables():
            save_table(table, stage)
    return f"{summary.text()}\nIn full: {study.out / 'tables' / 'literature.csv'}"


def _one_instance(study: Study, comparison: Comparison) -> Table:
    """Shares and means of one run say less than its own numbers."""
    target, known = comparison.targets.iloc[0]
    order = study.ranking[["rank", "method", "configuration"]]
    frame = order.merge(comparison.runs, on="method").assign(gap=lambda runs: runs["f"] - target)
    words = ["rank", "method", "solver", "status"]
    words[2:2] = ["configuration"] * bool((frame["configuration"] != "defaults").any())
    columns = [
        *(Column(key, key, str) for key in words),
        Column("f", "f", lambda f: "" if pd.isna(f) else f"{f:.10g}"),
        Column("gap", "gap to f*" if known else "gap to best f found"),
        Column("outer_iterations", "outer"),
        Column("oracle_calls", "calls"),
        Column("seconds", study.seconds),
    ]
    caption = (
        f"Ranking on {one_line(frame['instance'][0])}: converged runs first, then by f "
        "(to 1e-4), then by time."
    )
    return Table("ranking", caption, frame, columns)


def _unsupported(study: Study) -> list[str]:
    reasons = study.runs.groupby("method")["reason"].first()
    absent = in_order(set(study.runs["method"]) - set(study.chosen["method"]))
    return [one_line(f"Unsupported, {method}: {reasons[method]}") for method in absent]
