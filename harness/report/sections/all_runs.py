"""Every run, with nothing left out."""

from collections.abc import Iterator

from harness.report.blocks import Block, Listing
from harness.report.configurations import CONFIGURATION, describe
from harness.report.study import Study

TITLE = "All runs"


def blocks(study: Study) -> Iterator[Block]:
    runs = study.runs
    names = {
        **{key: key for key in ("instance", "method", "solver", "configuration", "status")},
        "outer_iterations": "outer",
        "inner_iterations": "inner",
        "oracle_calls": "calls",
        "seconds": study.seconds,
        **{key: key for key in ("f", "gap", "criticality", "run_id")},
        "problem": "family",
        **{key: key for key in ("n", "precision", "tol", "max_outer", "reason")},
    }
    frame = runs.assign(configuration=[describe(*key) for key in runs[CONFIGURATION].to_numpy()])
    yield "Select a heading to sort by it. The filter keeps the rows that hold all of its words."
    yield Listing(
        "runs", frame[list(names)].rename(columns=names), ["family", "method", "solver", "status"]
    )
