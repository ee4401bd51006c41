"""How runs ended, and whether inner loops end, with a command to see each case again."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from harness.algorithms.registry import INNER_SOLVERS, METHODS
from harness.algorithms.result import Status
from harness.analysis.inner_loops import outcome_map
from harness.analysis.ranking import coverage
from harness.analysis.runs import UNENDED, in_order
from harness.analysis.study import Study
from harness.report.blocks import Block, Heading, Listing
from harness.report.glossary import terms
from harness.report.table import Column, ReportTable
from harness.sweep.store.load import load

TITLE = "Outcomes"
_CASE_COLUMNS = ["status", "instance", "method", "solver", "k", "margin", "replay", "reason"]
_FAMILIES_WITH_DIGITS = ("toy", "abs", "polyhedral", "quadratic", "max_quadratic")
_LARGEST_WITH_DIGITS = 50  # beyond this n, decimal arithmetic takes too long to suggest


def blocks(study: Study) -> Iterator[Block]:
    runs = study.runs
    if len(runs) > 1:
        yield _statuses(runs)
        yield terms(status for status in Status if (runs["status"] == status).any())
        yield _coverage(study)
    if runs["status"].isin(UNENDED).any():
        yield from _non_termination(study)


def _statuses(runs: pd.DataFrame) -> ReportTable:
    counts = pd.crosstab(runs["method"], runs["status"]).loc[in_order(runs["method"])]
    present = [str(status) for status in Status if status in counts]
    columns = [Column("method", "method", str), *(Column(key, key, _count) for key in present)]
    caption = "How every run ended, in any configuration. Rows need not hold the same instances."
    return ReportTable(
        "statuses", caption, counts.reset_index(), columns, folded=len(runs) == len(counts)
    )


def _coverage(study: Study) -> ReportTable:
    columns = [
        Column("method", "method", str),
        Column("ranked_configuration", "ranked as", str),
        Column("configurations", "configurations"),
        Column("objectives_asked", "objectives asked"),
        Column("objectives_supported", "supported"),
        Column("runs", "runs"),
        Column("unsupported_runs", "unsupported"),
        Column("commonest_reason", "commonest reason", str),
    ]
    caption = "What each method could run. An unsupported run is not a failure, and is in no mean."
    return ReportTable("coverage", caption, coverage(study.runs, study.chosen), columns, True)


def _count(count: int) -> str:
    return f"{count:,}" if count else "·"


def _non_termination(study: Study) -> Iterator[Block]:
    runs, table = study.runs, outcome_map(study.runs)
    yield Heading("Inner loops that did not end")
    columns = [
        *(Column(key, key, str) for key in ("family", "method", "solver")),
        *(Column(key, key) for key in ("runs", "stalled", "cap", "floor")),
        Column("cut_short", "timeout or error"),
    ]
    yield ReportTable(
        "non_termination", "The number of runs that ended each way.", table, columns, True
    )
    yield (
        "Each case, with the outer step k and the margin by which its test failed. The command "
        "replays it with an inner trace, in more digits where the run can take them."
    )
    merged = study.manifest.get("merged", [])
    homes = {run_id: Path(folder) for folder in merged for run_id in load(folder).runs["run_id"]}
    found = cases(runs, runs["run_id"].map(lambda run_id: homes.get(run_id, study.out)))
    yield Listing("cases", found[[*_CASE_COLUMNS, "run_id"]], ["status", "method", "solver"])


def cases(runs: pd.DataFrame, folders: pd.Series) -> pd.DataFrame:
    """Every run whose last inner loop did not end, stalls first."""
    found = pd.concat([runs[runs["status"] == status] for status in UNENDED])
    typed = {folder: shlex.quote(_as_typed(folder)) for folder in set(folders)}
    commands = [
        f"python -m harness.replay {typed[folders[run.Index]]} {run.run_id} "
        f"precision={_replay_precision(run)}"
        for run in found.itertuples()
    ]
    return found.assign(k=found["outer_iterations"], margin=found["failed_margin"], replay=commands)


def _as_typed(out: Path) -> str:
    """Relative to the working directory where it can be, so that the page can be passed on."""
    path = out.absolute()
    text = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return f"./{text}" if text.startswith(("-", "~")) else text


def _replay_precision(run: Any) -> str:
    if run.precision != "float64":
        return str(2 * int(run.precision)) if run.precision.isdigit() else run.precision
    parts = METHODS.get(run.algorithm), INNER_SOLVERS.get(run.solver)
    takes_digits = (
        not run.plug_in
        and run.problem in _FAMILIES_WITH_DIGITS
        and run.n <= _LARGEST_WITH_DIGITS
        and all(part is not None and part.any_arithmetic for part in parts)
        # These two need the subproblem's solution, which this family has only in float64.
        and not (run.problem == "max_quadratic" and run.solver in ("exact", "halving"))
    )
    return "60" if takes_digits else "float64"
