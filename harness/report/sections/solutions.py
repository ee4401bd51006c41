"""The best point found on each objective, in the problem's own terms."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from harness.analysis.starts import best_runs
from harness.analysis.study import Study
from harness.report.blocks import Block, Plot, Points
from harness.report.formats import exact
from harness.report.glossary import terms
from harness.report.plots.solutions import drawing
from harness.report.table import Column, ReportTable

TITLE = "Solutions"
_MOST_DRAWN = 8
_MOST_ENTRIES = 8  # of an array, in a table


def blocks(study: Study) -> Iterator[Block]:
    best = best_runs(study.runs)
    if best.empty:
        return
    solutions = study.results.solutions
    stored = best[best["objective"].isin(solutions)]
    if study.runs["objective"].nunique() == 1:
        yield from _plots(stored, solutions)
        for objective in stored["objective"]:
            yield _values(solutions[objective].values)
            if notes := solutions[objective].notes:
                yield Points(list(notes))
        return
    # One of each family comes before a second of any.
    turns = stored.groupby("problem").cumcount().argsort(kind="stable")
    yield from _plots(stored.iloc[turns], solutions)
    columns = [
        Column("objective", "objective", str),
        Column("f", "least f", exact),
        Column("gap", "gap to f*"),
        *(Column(key, key, str) for key in ("method", "status")),
        Column("hits", "runs that reached it"),
        Column("runs", "of"),
    ]
    frame = best[[*(column.key for column in columns), "configuration", "instance", "run_id"]]
    caption = "The least feasible f on each objective, from any run, converged or not."
    yield ReportTable("best", caption, frame, columns, folded=len(best) > 12)
    yield terms(sorted(set(best["status"]) - {"converged"}))


def _plots(best: pd.DataFrame, solutions: dict[str, Any]) -> Iterator[Plot]:
    drawn = list(islice(_drawable(best, solutions), _MOST_DRAWN))
    families = Counter(run["problem"] for run, _, _ in drawn)
    for number, (run, draw, what) in enumerate(drawn, 1):
        caption = f"{run['objective']}: {what}, at f = {exact(run['f'])}, by {run['method']}."
        # An objective's name is its own, but a family's is shorter where it tells the tabs apart.
        tab = run["problem" if families[run["problem"]] == 1 else "objective"]
        yield Plot(f"solution_{number}", caption, draw, tab=tab)


def _drawable(best: pd.DataFrame, solutions: dict[str, Any]) -> Iterator[tuple[Any, Any, str]]:
    for run in best.to_dict("records"):
        solution = solutions[run["objective"]]
        if found := drawing(run["problem"], solution.values, solution.exhibit):
            yield run, *found


def _values(values: dict[str, Any]) -> ReportTable:
    frame = pd.DataFrame({"name": list(values), "value": list(map(_brief, values.values()))})
    columns = [Column(key, key, str) for key in frame]
    return ReportTable(
        "solution_summary",
        "The best solution, in short; all of it is in solution/.",
        frame,
        columns,
    )


def _brief(value: Any) -> str:
    """A named array shows its largest entries, and any other its first."""
    array = np.asarray(value)
    if isinstance(value, pd.Series) and array.dtype.kind in "iuf":
        kept = value[value != 0].sort_values(key=abs, ascending=False)
        entries = [f"{name}: {_entry(x)}" for name, x in kept.head(_MOST_ENTRIES).items()]
        more = ["…"] * (len(kept) > _MOST_ENTRIES)
        return f"{', '.join([*entries, *more])} ({len(kept):,} of {len(value):,} are not 0)".strip()
    entries = list(map(_entry, array.ravel()[:_MOST_ENTRIES].tolist()))
    shape = f" ({' × '.join(f'{size:,}' for size in array.shape)})" * (
        array.size > _MOST_ENTRIES or array.ndim > 1
    )
    return ", ".join([*entries, *["…"] * (array.size > _MOST_ENTRIES)]) + shape


def _entry(value: Any) -> str:
    return f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)
