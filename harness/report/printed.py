"""The summaries that a sweep prints."""

from textwrap import wrap

from harness.analysis import starts
from harness.analysis.runs import in_order
from harness.analysis.study import Study
from harness.report.blocks import AnswerBlock
from harness.report.opening import answers
from harness.report.output import save_table, staged
from harness.report.sections.many_starts import Literature
from harness.report.sections.rankings import larger_table, main_table, narrow_table
from harness.sweep.text import one_line

_NOTHING = "Nothing to compare: no supported run has finished."
_WIDTH = 98


def ranking(study: Study) -> str:
    if study.comparison is None:
        return "\n".join([_NOTHING, *_unsupported(study)])
    tables = [main_table(study, study.comparison), larger_table(study), narrow_table(study)]
    texts = [f"{one_line(table.caption)}\n{table.text()}" for table in tables if table]
    texts += map(_in_full, answers(study))
    return "\n\n".join([*texts, "\n".join([*_unsupported(study), study.timing])])


def opening(study: Study) -> str:
    return "\n\n".join(map(_in_short, answers(study)))


def literature(study: Study) -> str:
    if study.chosen.empty:
        return _NOTHING
    several = starts.with_several_starts(study.runs)
    summary = Literature(several if len(several) else study.runs)
    with staged(study.out, whole=False) as stage:
        for table in summary.tables():
            save_table(table, stage)
    return f"{summary.text()}\nIn full: {study.out / 'tables' / 'literature.csv'}"


def _in_short(answer: AnswerBlock) -> str:
    indent = "  " if answer.question else ""
    lines = wrap(one_line(answer.verdict), _WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(filter(None, [answer.question, *(indent + line for line in lines)]))


def _in_full(answer: AnswerBlock) -> str:
    points = [_point(title, own) for title, own in answer.points.items() if any(own)]
    return "\n".join([one_line(answer.verdict), *points])


def _point(title: str, sentences: list[str]) -> str:
    heading = title if title.endswith("?") else f"{title}:"
    return f"  {heading} {' '.join(map(one_line, sentences))}"


def _unsupported(study: Study) -> list[str]:
    reasons = study.runs.groupby("method")["reason"].first()
    absent = in_order(set(study.runs["method"]) - set(study.chosen["label"]))
    return [one_line(f"Unsupported, {method}: {reasons[method]}") for method in absent]
