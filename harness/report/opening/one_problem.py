"""What to say of a single run, and of the best solution to a single problem."""

import pandas as pd

from harness.analysis import starts
from harness.analysis.runs import GAP_TOLERANCE, scaled_gaps
from harness.report.blocks import AnswerBlock
from harness.report.formats import counted, exact, listed, number
from harness.report.glossary import MEANINGS


def one_run(run: pd.Series) -> AnswerBlock:
    value = "" if pd.isna(run["f_last"]) else f", at f = {exact(run['f_last'])}"
    points = {"Status": [MEANINGS.get(run["status"], ""), run["reason"]], "Point": _point(run)}
    if pd.notna(run["seconds"]):
        counts = {loop: run[f"{loop}_iterations"] for loop in ("outer", "inner")}
        steps = [counted(count, f"{loop} step") for loop, count in counts.items() if count >= 0]
        points["Cost"] = [f"{number(run['seconds'])} s, {listed(steps)} (solver: {run['solver']})."]
    return AnswerBlock(f"{run['method']} {ended(run)} on {run['instance']}{value}.", points)


def ended(run: pd.Series) -> str:
    return "converged" if run["solved"] else f"ended as {run['status']}"


def _point(run: pd.Series) -> list[str]:
    if pd.isna(run["f_last"]):
        return []
    if not run["feasible"]:
        return [f"It breaks a constraint by {number(run['violation'])}, so its f is no answer."]
    gap = "The minimum f* is unknown."
    if run["known"]:
        minimum = f"f* = {exact(run['target'])} ({run['f_star_kind']})"
        gap = f"The gap to {minimum} is {number(run['gap'])}."
    return [" ".join([gap, MEANINGS.get(run["stationarity"], "")]).strip()]


def best_solution(runs: pd.DataFrame) -> list[str]:
    """The headline, and what backs it."""
    objective, winners = runs["objective"].iloc[0], starts.best_runs(runs)
    if winners.empty:
        return [f"No run ended at a feasible point of {objective}."]
    if pd.isna(winners["target"].iloc[0]):
        return [f"{objective} is unbounded below."]
    run = winners.iloc[0]
    converged = runs["solved"] & (scaled_gaps(runs.assign(target=run["f"])) <= GAP_TOLERANCE)
    found = f"{run['hits']:,} of {counted(run['runs'], 'run')} reached it."
    if not converged.any():
        found += f" None of them converged: {run['method']} ended there as {run['status']}."
    return [
        f"The lowest f found on {objective} is {exact(run['f'])}.",
        " ".join([found, *_point(run)]),
    ]
