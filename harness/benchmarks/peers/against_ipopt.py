"""`recommended` and CVXPY with Ipopt, on the quadratic programs in $DC_HARNESS_DATA/qcqp.

Both get the same model, with plain products, and the same starts. The whole call is timed. Whether
a point is feasible, or at the best known value, is recomputed from the file.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import gmean

import harness
from harness.benchmarks.peers.qcqp import Qcqp
from harness.benchmarks.peers.timing import Comparison, Speed, data_folder, milliseconds
from problems.arithmetic import Array

NEEDS = ("cyipopt",)
_STARTS, _MANY_STARTS = 2, 10
_LIMIT = 8.0  # seconds for one run
_WORTH_REPEATING = 0.5  # seconds


class _Outcome(NamedTuple):
    solved: bool  # called optimal, and feasible
    at_best: bool
    is_false: bool  # called optimal, and infeasible
    seconds: Array  # in each round


def _ours(model: Any, **keys: Any) -> None:
    harness.solve(model, "recommended", trace="none", timeout=_LIMIT, **keys)


def _ipopt(model: Any) -> None:
    import cvxpy as cp

    with suppress(cp.SolverError):
        model.solve(nlp=True, solver=cp.IPOPT, print_level=0, sb="yes", max_cpu_time=_LIMIT)


def _outcome(solve: Callable[[Any], None], problem: Qcqp, model: Any) -> _Outcome:
    with warnings.catch_warnings(action="ignore"):
        started = perf_counter()
        solve(model)
        seconds = np.array([perf_counter() - started])
    if model.status != "optimal":
        return _Outcome(False, False, False, seconds)
    x = model.variables()[0].value
    return _Outcome(
        problem.is_feasible(x), problem.is_at_best(x), not problem.is_feasible(x), seconds
    )


def _side_by_side(problem: Qcqp, start: int, by_rows: bool, repeats: int) -> list[_Outcome]:
    """Each call gets a new model, since CVXPY keeps what it has found out about an old one."""
    rounds: list[list[_Outcome]] = []
    while len(rounds) < repeats:
        rounds.append(
            [_outcome(s, problem, problem.model(start, by_rows)) for s in (_ours, _ipopt)]
        )
        if max(outcome.seconds for outcome in rounds[0]) > _WORTH_REPEATING:
            break
    return [
        side[0]._replace(seconds=np.resize([one.seconds for one in side], repeats))
        for side in zip(*rounds, strict=True)
    ]


def _count(outcomes: list[_Outcome], fact: str) -> int:
    return sum(getattr(outcome, fact) for outcome in outcomes)


def _mean_seconds(outcomes: list[_Outcome]) -> Array:
    return gmean([outcome.seconds for outcome in outcomes])


def _row(label: str, runs: list[list[_Outcome]]) -> list[str]:
    sides = [list(side) for side in zip(*runs, strict=True)]
    counts = [str(_count(side, fact)) for fact in ("solved", "at_best") for side in sides]
    ours, theirs = map(_mean_seconds, sides)
    return [label, *counts, milliseconds(ours), milliseconds(theirs), str(Speed.of(ours, theirs))]


def compare(repeats: int) -> Comparison:
    problems = [Qcqp(path) for path in sorted(data_folder("qcqp").glob("*.json"))]
    _side_by_side(problems[-1], 0, False, 1)  # to warm up
    rows = [["problem", "solved", "Ipopt's", "at best", "Ipopt's", "ours ms", "Ipopt ms", "ratio"]]
    stacked, by_rows = [], []
    for problem in problems:
        stacked += [_side_by_side(problem, start, False, repeats) for start in range(_STARTS)]
        by_rows += [_side_by_side(problem, start, True, repeats) for start in range(_STARTS)]
        rows.append(_row(problem.name, stacked[-_STARTS:]))
    rows += [_row("all", stacked), _row("all, a constraint a row", by_rows)]
    many = partial(_ours, starts=_MANY_STARTS, jobs=1)
    from_many = [_outcome(many, problem, problem.model(0)) for problem in problems]
    ours, theirs = [run[0] for run in stacked], [run[1] for run in stacked]
    targets = {
        "solves as many, give or take one": _count(ours, "solved") >= _count(theirs, "solved") - 1,
        "is at the best value more often": _count(ours, "at_best") > _count(theirs, "at_best"),
        "is as fast": Speed.of(_mean_seconds(ours), _mean_seconds(theirs)).typical >= 1,
        "calls no infeasible point optimal": not _count(ours + from_many, "is_false"),
        "reaches 90% of the best values": _count(from_many, "at_best") >= 0.9 * len(problems),
    }
    missed = "; ".join(name for name, met in targets.items() if not met)
    verdict = (
        f"From {_MANY_STARTS} starts it reaches {_count(from_many, 'at_best')} of {len(problems)} "
        f"best values. Missed: {missed or 'none'}."
    )
    return Comparison(rows, verdict, all(targets.values()))
