"""A run's several timings. Each is made and cached apart, and they are joined into one row."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from math import inf
from statistics import median

import numpy as np

from harness.algorithms.result import Status
from harness.sweep.config.spec import PlannedRun
from harness.sweep.store import schema
from harness.sweep.store.record import Record

_SECONDS = list(schema.OUTER).index("seconds") - 1  # a record's trace has no run_id


def timings(runs: list[PlannedRun]) -> list[PlannedRun]:
    """What the workers and the cache see: each repeat of each run, under an id of its own.

    The id covers the run's metrics. If it is repeated, it covers its rivals too, so that a new
    method is never set against times from another day.
    """
    rivals = defaultdict(list)
    for run in runs:
        if run.repeats > 1:
            rivals[run.problem.instance].append((run.run_id, run.repeats, run.metrics))
    fields = {instance: _digest(sorted(own)) for instance, own in rivals.items()}
    made = []
    for run in runs:
        if run.repeats == 1 and not run.metrics:
            made.append(run)
            continue
        tag = fields[run.problem.instance] if run.repeats > 1 else _digest(run.metrics)
        for repeat in range(run.repeats):
            made.append(run._replace(run_id=f"{run.run_id}:{tag}:{repeat}", repeat=repeat))
    return made


def run_of(timing_id: str) -> str:
    return timing_id.partition(":")[0]


def joined(records: Iterable[Record]) -> Iterator[Record]:
    """One record for each run, from those of its timings, which must be adjacent."""
    for run_id, group in groupby(records, lambda record: run_of(record.row["run_id"])):
        own = list(group)
        record = own[0] if len(own) == 1 else _median(own)
        record.row["run_id"] = run_id
        yield record


def _median(records: list[Record]) -> Record:
    """The repeat of median time stands for all, unless one ended in an error."""
    records.sort(key=_seconds)
    errors = (record for record in records if record.row["status"] == Status.ERROR)
    chosen = next(errors, records[len(records) // 2])
    row, times = chosen.row, [time for time in map(_seconds, records) if time < inf]
    row["repeats"] = len(records)
    if _seconds(chosen) < inf and (middle := median(map(_seconds, records))) < inf:
        row |= {"seconds": middle, "seconds_low": times[0], "seconds_high": times[-1]}
    if differing := sum(_outcome(record) != _outcome(chosen) for record in records):
        remark = f"{differing} of {len(records)} repeats ended otherwise"
        row["reason"] = "; ".join(filter(None, [row["reason"], remark]))
    elif len(chosen.outer):
        clocks = np.median([record.outer[:, _SECONDS] for record in records], axis=0)
        chosen.outer = chosen.outer.copy()
        chosen.outer[:, _SECONDS] = clocks
    return chosen


def _seconds(record: Record) -> float:
    """A run that had to be killed has no time, and counts as the slowest."""
    seconds = record.row.get("seconds", inf)
    return seconds if seconds == seconds else inf


def _outcome(record: Record) -> tuple:
    row = record.row
    return row["status"], row.get("outer_iterations"), f"{row.get('f', inf):.8g}"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
