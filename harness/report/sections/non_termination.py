"""Whether inner loops end."""

from collections.abc import Iterator
from functools import partial

from harness.report import termination
from harness.report.blocks import Block, Listing, Plot, Points
from harness.report.plots import outcomes
from harness.report.study import Study
from harness.report.table import Column, Table

TITLE = "Non-termination"
_MEANINGS = [
    "Stalled: the inner iterates reached the subproblem's solution, and the test still fails by "
    "far more than rounding. This is non-termination, as numerical evidence and not as proof.",
    "Cap: the inner budget ran out before the iterates got there. It decides nothing.",
    "Precision floor: arithmetic stopped the run, not the test. When souza's inner solver lands "
    "on a kink and only rounding keeps the pieces from tying, that is rounding, not "
    "non-termination.",
]
_CASE_COLUMNS = ["status", "instance", "method", "solver", "k", "margin", "replay", "reason"]


def blocks(study: Study) -> Iterator[Block]:
    table = termination.outcome_map(study.runs)
    if table.empty:
        yield "No run used an inner solver."
        return
    cases = termination.cases(study.runs, study.out)
    yield Points(_MEANINGS) if len(cases) else "No run stalled, hit the cap or met the floor."
    if len(cases) or len(table) > 1:
        caption = (
            "How runs ended, by family, method and the inner solver that ran. A bar shows shares, "
            "with each objective weighted equally; blank was not run. This is a census of every "
            "configuration, so two cells need not hold the same instances."
        )
        yield Plot("non_termination", caption, partial(outcomes.outcome_map, table))
    columns = [
        *(Column(key, key, str) for key in ("family", "method", "solver")),
        *(Column(key, key) for key in ("runs", "stalled", "cap", "floor")),
        Column("cut_short", "timeout or error"),
    ]
    yield Table("non_termination", "The number of runs that ended each way.", table, columns, True)
    if len(cases):
        yield (
            "Each case, with the outer step k and the margin by which its test failed. The command "
            "replays it with an inner trace, in more digits where the run can take them."
        )
        yield Listing("cases", cases[[*_CASE_COLUMNS, "run_id"]], ["status", "method", "solver"])
