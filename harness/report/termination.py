"""Where inner loops did not end, and how to see each case again."""

import shlex
from pathlib import Path
from typing import Any

import pandas as pd

from harness.algorithms.registry import INNER_SOLVERS, METHODS
from harness.algorithms.result import Status
from harness.report.runs import UNENDED, in_order

OUTCOMES = {
    "stalled": [Status.INNER_STALLED],
    "cap": [Status.INNER_CAP],
    "floor": [Status.PRECISION_FLOOR],
    "cut_short": [Status.TIMEOUT, Status.ERROR],
}
_CELL = ["problem", "method", "solver"]
_FAMILIES_WITH_DIGITS = ("toy", "abs", "polyhedral", "quadratic", "max_quadratic")
_LARGEST_WITH_DIGITS = 50  # beyond this n, decimal arithmetic takes too long to suggest


def outcome_map(runs: pd.DataFrame) -> pd.DataFrame:
    """By family, method and inner solver: the runs with each outcome, and their share.

    In a share each objective has the same weight, so that more runs on an easy one hide nothing.
    """
    # A method with no inner solver appears only where a loop of its own did not end.
    stuck = runs.assign(stuck=runs["status"].isin(UNENDED)).groupby(_CELL)["stuck"].transform("any")
    runs = runs[runs["supported"] & ((runs["solver"] != "none") | stuck)]
    flags = runs[[*_CELL, "objective"]].assign(
        **{name: runs["status"].isin(statuses) for name, statuses in OUTCOMES.items()}
    )
    counts = flags.drop(columns="objective").assign(runs=1).groupby(_CELL).sum()
    shares = flags.groupby([*_CELL, "objective"]).mean().groupby(_CELL).mean()
    table = counts.join(shares.add_suffix("_share")).reset_index()
    table["place"] = table["method"].map(in_order(table["method"]).index)
    table = table.sort_values(["problem", "place", "solver"], ignore_index=True)
    return table.drop(columns="place").rename(columns={"problem": "family"})


def cases(runs: pd.DataFrame, out: Path) -> pd.DataFrame:
    """Every run whose last inner loop did not end, stalls first."""
    found = pd.concat([runs[runs["status"] == status] for status in UNENDED])
    folder = shlex.quote(_as_typed(out))
    commands = [
        f"python -m harness.replay {folder} {run.run_id} precision={_replay_precision(run)}"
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
    parts = METHODS.get(run.method), INNER_SOLVERS.get(run.solver)
    takes_digits = (
        run.problem in _FAMILIES_WITH_DIGITS
        and run.n <= _LARGEST_WITH_DIGITS
        and all(part is not None and part.any_arithmetic for part in parts)
        # These two need the subproblem's solution, which this family has only in float64.
        and not (run.problem == "max_quadratic" and run.solver in ("exact", "halving"))
    )
    return "60" if takes_digits else "float64"
