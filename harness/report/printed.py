"""The summaries that a sweep prints."""

from harness.analysis import starts
from harness.analysis.runs import in_order
from harness.analysis.study import Study
from harness.report.output import save_table, staged
from harness.report.sections.answer import answer
from harness.report.sections.many_starts import Literature
from harness.report.sections.rankings import main_table, narrow_table
from harness.sweep.text import one_line

_NOTHING = "Nothing to compare: no supported run has finished."


def ranking(study: Study) -> str:
    if study.comparison is None:
        return "\n".join([_NOTHING, *_unsupported(study)])
    tables = filter(None, [main_table(study, study.comparison), narrow_table(study)])
    texts = [f"{one_line(table.caption)}\n{table.text()}" for table in tables]
    first = answer(study)
    points = [_point(title, own) for title, own in first.points.items() if any(own)]
    verdict = "\n".join([one_line(first.verdict), *points])
    return "\n\n".join([*texts, verdict, "\n".join([*_unsupported(study), study.timing])])


def literature(study: Study) -> str:
    if study.chosen.empty:
        return _NOTHING
    several = starts.with_several_starts(study.runs)
    summary = Literature(several if len(several) else study.runs)
    with staged(study.out, whole=False) as stage:
        for table in summary.tables():
            save_table(table, stage)
    return f"{summary.text()}\nIn full: {study.out / 'tables' / 'literature.csv'}"


def _point(title: str, sentences: list[str]) -> str:
    heading = title if title.endswith("?") else f"{title}:"
    return f"  {heading} {' '.join(map(one_line, sentences))}"


def _unsupported(study: Study) -> list[str]:
    reasons = study.runs.groupby("method")["reason"].first()
    absent = in_order(set(study.runs["method"]) - set(study.chosen["label"]))
    return [one_line(f"Unsupported, {method}: {reasons[method]}") for method in absent]
