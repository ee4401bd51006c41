"""What a report opens with: an answer to each question that the sweep has the evidence for."""

from dataclasses import replace

from harness.analysis.study import Study
from harness.report import contest, minima
from harness.report.blocks import AnswerBlock
from harness.report.formats import MOST_NAMED
from harness.report.opening.advice import what_to_run
from harness.report.opening.gain import what_stopping_gains
from harness.report.opening.one_problem import one_run
from harness.report.opening.termination import whose_loops_fail

OWN_QUESTIONS = (contest, minima)  # sweeps that write their own headline


def own_headline(study: Study) -> AnswerBlock | None:
    lines = next(filter(None, (section.headline(study) for section in OWN_QUESTIONS)), None)
    return AnswerBlock(lines[0], {"": lines[1:]}) if lines else None


def answers(study: Study) -> list[AnswerBlock]:
    """In the order of the argument, which ends with what to run; but a headline comes first."""
    if study.comparison is None:
        cause = "every run is unsupported" if len(study.runs) else "no run has finished"
        reasons = study.runs["reason"].unique()[:MOST_NAMED].tolist()
        return [AnswerBlock(f"Nothing can be ranked: {cause}.", {"Why": reasons})]
    runs = study.runs[study.runs["supported"]]
    if len(runs) == 1:
        return [one_run(runs.iloc[0])]
    advice = what_to_run(study, study.comparison)
    others = list(filter(None, [whose_loops_fail(study), what_stopping_gains(study)]))
    if not others:  # the ranking follows at once, so it needs no figure
        return [replace(advice, question="", plot=None)]
    return [*others, advice] if advice.question else [advice, *others]
