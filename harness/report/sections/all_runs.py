"""Every run."""

from collections.abc import Iterator

from harness.analysis.study import Study
from harness.report.blocks import Block, Listing
from harness.report.glossary import terms

TITLE = "All runs"


def blocks(study: Study) -> Iterator[Block]:
    runs = study.runs
    if runs.empty:
        return
    names = {
        **{key: key for key in ("instance", "method", "status")},
        "f_last": "f",
        "gap": "gap",
        "seconds": study.seconds,
        "outer_iterations": "outer",
        "inner_iterations": "inner",
        "oracle_calls": "calls",
        **{key: key for key in ("criticality", "stationarity", "violation", "solver")},
        "problem": "family",
        **{
            key: key for key in ("n", "configuration", "precision", "max_outer", "run_id", "reason")
        },
    }
    frame = runs.assign(gap=runs["gap"].where(runs["feasible"]))[list(names)].rename(columns=names)
    yield "Select a heading to sort by it. The filter keeps the rows that hold all of its words."
    yield Listing("runs", frame, ["family", "method", "solver", "status"])
    yield terms(["gap", "criticality", *sorted(set(runs["stationarity"].dropna())), "violation"])
