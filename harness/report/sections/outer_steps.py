"""How fast the outer iterates converge."""

from collections.abc import Iterator
from functools import partial

from harness.report.blocks import Block, Plot
from harness.report.convergence import median_curves
from harness.report.plots import lines
from harness.report.ranking_tables import extent
from harness.report.study import Study

TITLE = "Outer convergence"


def blocks(study: Study) -> Iterator[Block]:
    comparison = study.comparison
    if comparison is None or (comparison.runs["trace"] == "none").all():
        yield "No outer step was traced."
        return
    curves = median_curves(comparison, study.histories)
    if curves.empty:
        yield "No compared run took an outer step."
        return
    if len(comparison.cases) > 1:
        yield (
            f"Medians over the ranking's {extent(study.ranking)}. A run that has ended, well or "
            "badly, stays in the median at its last iterate. A median says nothing about the "
            "worse half of the runs; the profiles do."
        )
    unknown = not comparison.targets["known"].all()
    measures = {
        "f": (
            "gap",
            "(f − f*)/max(1, |f*|)" + ", with the best f found where f* is unknown," * unknown,
        ),
        "criticality": ("criticality", "Criticality"),
    }
    budgets = {
        "outer_iterations": "outer steps",
        "inner_iterations": "inner steps",
        "seconds": study.seconds,
    }
    for measure, own in curves.groupby("measure", sort=False):
        name, formula = measures[str(measure)]
        columns = {budgets[str(key)]: part for key, part in own.groupby("budget", sort=False)}
        caption = f"{formula} against three budgets. Values below 1e-14 are drawn there."
        label = "gap to f* or best f found" if measure == "f" and unknown else name
        draw = partial(lines.grid, columns, lines.convergence, "budget", label)
        yield Plot(f"convergence_{name}", caption, draw, own, tab=name)
