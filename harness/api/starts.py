"""The best of many starts: in this process, or in a sweep's workers where that pays."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from time import perf_counter
from typing import Any

from harness.algorithms.result import Attempt, Result, standing
from harness.sweep.config import parts
from harness.sweep.config.objects import hold
from harness.sweep.config.spec import Part, PlannedRun, make_run
from harness.sweep.machine import usable_cores
from harness.sweep.store.record import Record
from harness.sweep.workers.execute import result_of
from harness.sweep.workers.executors.local import Local
from harness.sweep.workers.pool import Conditions, WorkerError
from problems.errors import InputError
from problems.problem import Problem

_WORTH_SECONDS = 6.0  # of work left; a worker takes a second or two to start


def best_of(
    count: int,
    jobs: int | None,
    attempt: Callable[[int], Result],
    asked: PlannedRun,
    problem: Problem,
    solvers: tuple[Any, Any],
) -> tuple[Result, int]:
    """The best result, and its draw. Neither depends on where the starts were run."""
    attempts: dict[int, Attempt] = {}
    best: tuple[Any, int, Result] | None = None

    def note(number: int, result: Result) -> None:
        nonlocal best
        facts = (result.status, result.f0, result.f, result.violation, result.seconds)
        attempts[number] = Attempt(number, *facts)
        rank = standing(result.status, result.violation, result.f)
        if best is None or (rank, number) < best[:2]:
            best = rank, number, result

    note(0, attempt(0))  # not timed below, as it also loads libraries and kernels
    cores = usable_cores() if jobs in (None, -1) else jobs
    may_share, began = cores > 1 and os.name == "posix", perf_counter()
    for draw in range(1, count):
        left = (perf_counter() - began) / max(draw - 1, 1) * (count - draw)
        if may_share and left > _WORTH_SECONDS and count - draw > 1:
            may_share = False
            # What cannot be sent to workers, or fails there, is run here.
            with suppress(InputError, WorkerError):
                for done in _in_workers(range(draw, count), cores, asked, problem, solvers):
                    note(*done)
        if draw not in attempts:
            note(draw, attempt(draw))
    assert best is not None
    _, draw, result = best
    result.starts = [attempts[number] for number in range(count)]
    return result, draw


def _in_workers(
    draws: range, jobs: int, asked: PlannedRun, problem: Problem, solvers: tuple[Any, Any]
) -> Iterator[tuple[int, Result]]:
    entry = {"name": "custom", "target": hold(problem, "problem")}
    method, inner = map(_sendable, (asked.method, asked.inner), solvers)
    runs = [
        make_run(parts.make_part("problem", entry | {"draw": draw}), method, inner, *asked[4:])
        for draw in draws
    ]
    with closing(Local().execute(runs, Conditions(Path.cwd(), jobs), Path())) as records:
        for record in map(Record.decode, records):
            if record.x.size:
                result = result_of(record)
                result.x = problem.shaped(result.x)
                yield record.row["draw"], result


def _sendable(part: Part, solver: Any) -> Part:
    if part.name != "custom" or isinstance(solver.target, str):
        return part
    held = {key: hold(getattr(solver, key), key) for key in ("target", "options")}
    return part._replace(options=part.options | held)
