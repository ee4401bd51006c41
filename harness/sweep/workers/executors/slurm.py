"""Runs in shards as a SLURM job array, through submitit. `out` must be on a shared disk."""

import os
import socket
import time
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, Literal
from uuid import uuid4

import psutil

from harness.algorithms.result import Status
from harness.sweep.config.spec import Run
from harness.sweep.store import journal
from harness.sweep.store.record import Record
from harness.sweep.workers.executors.extras import require_extra
from harness.sweep.workers.pool import Conditions, Pool, WorkerError, lost
from harness.sweep.workers.schedule import by_problem
from problems.errors import InputError, require

_POLL_SECONDS = 0.5
_SILENCE_SECONDS = 120.0  # a shared disk may show a change a minute late


@dataclass(frozen=True)
class Slurm:
    cluster: Literal["slurm", "local"] = "slurm"  # submitit's `local` starts plain processes
    shards: int = 16
    cpus: int = 1  # workers in each shard
    minutes: int = 60
    mem_gb: float | None = None
    partition: str | None = None
    sbatch: dict[str, Any] | None = None  # any other sbatch options

    def __post_init__(self) -> None:
        require_extra("slurm", "submitit")
        for key in ("shards", "cpus", "minutes"):
            value = getattr(self, key)
            require(value >= 1, f"executor.{key}={value} breaks {key} >= 1")

    def execute(
        self, runs: list[Run], conditions: Conditions, scratch: Path
    ) -> Generator[bytes, None, None]:
        scratch = scratch.absolute()
        conditions = replace(conditions, jobs=min(self.shards * self.cpus, len(runs)))
        parent = _Parent(scratch / f"{uuid4().hex}.alive", socket.gethostname(), os.getpid())
        parent.heartbeat.touch()
        ordered = list(chain.from_iterable(by_problem(runs)))
        count = min(self.shards, len(ordered))
        # Short stretches, dealt in turn: each shard gets a like mix, and builds few problems.
        stretch = max(1, len(ordered) // (16 * count))
        dealt: list[list[Run]] = [[] for _ in range(count)]
        for position, run in enumerate(ordered):
            dealt[position // stretch % count].append(run)
        active: list[_Shard] = []
        try:
            active += self._submit(dealt, conditions, parent)
            while active:
                time.sleep(_POLL_SECONDS)
                parent.heartbeat.touch()
                for shard in list(active):
                    ended = shard.job.done()  # asked first, so that no record is missed
                    yield from shard.new_records()
                    if shard.missing and not ended:
                        continue
                    active.remove(shard)
                    if shard.missing and shard.read_to:  # preempted, or out of time: go on
                        active += self._submit([list(shard.missing.values())], conditions, parent)
                    elif shard.missing:
                        yield from shard.failures()
        finally:
            parent.heartbeat.unlink(missing_ok=True)
            for shard in active:
                shard.job.cancel(check=False)

    def _submit(
        self, shards: list[list[Run]], conditions: Conditions, parent: "_Parent"
    ) -> list["_Shard"]:
        import submitit

        scratch = parent.heartbeat.parent
        paths = [scratch / f"{uuid4().hex}.journal" for _ in shards]
        optional = {
            "mem_gb": self.mem_gb,
            "slurm_partition": self.partition,
            "slurm_additional_parameters": self.sbatch,
        }
        try:
            executor = submitit.AutoExecutor(scratch / "logs", cluster=self.cluster)
            executor.update_parameters(
                name="dc-harness",
                timeout_min=self.minutes,
                cpus_per_task=self.cpus,
                **{key: value for key, value in optional.items() if value is not None},
            )
            with executor.batch():
                jobs = [
                    executor.submit(_run_shard, runs, self.cpus, conditions, path, parent)
                    for runs, path in zip(shards, paths, strict=True)
                ]
        except RuntimeError as error:
            raise InputError(f"executor=slurm cannot submit: {error}") from error
        return [
            _Shard(job, path, {run.run_id: run for run in runs})
            for job, path, runs in zip(jobs, paths, shards, strict=True)
        ]


@dataclass
class _Shard:
    job: Any
    path: Path
    missing: dict[str, Run]
    read_to: int = 0

    def new_records(self) -> Iterator[bytes]:
        for offset, data in journal.scan(self.path, self.read_to):
            self.read_to = offset + len(data)
            if self.missing.pop(Record.decode(data).row["run_id"], None):
                yield data

    def failures(self) -> Iterator[bytes]:
        reason = f"job {self.job.job_id} ended with no result; see {self.job.paths.stderr}"
        return (lost(run, Status.ERROR, reason) for run in self.missing.values())


@dataclass(frozen=True)
class _Parent:
    """The sweep's process, as a job on any node can know it."""

    heartbeat: Path
    host: str
    pid: int

    def last_beat(self) -> int | None:
        """None once the sweep is known to have gone."""
        with suppress(FileNotFoundError, psutil.NoSuchProcess):
            here = self.host == socket.gethostname()
            if not (here and psutil.Process(self.pid).status() == psutil.STATUS_ZOMBIE):
                return self.heartbeat.stat().st_mtime_ns
        return None


def _run_shard(
    runs: list[Run], cpus: int, conditions: Conditions, path: Path, parent: _Parent
) -> None:
    beat, heard = None, time.monotonic()
    size = sum(len(data) for _, data in journal.scan(path))  # SLURM may have requeued the job
    pool = Pool(min(cpus, len(runs)), conditions)
    with closing(pool), journal.Appender(path, size) as appender:
        for data in pool.run(runs):
            if data:
                appender.append(data)
                continue
            if (latest := parent.last_beat()) != beat:
                beat, heard = latest, time.monotonic()
            if beat is None or time.monotonic() > heard + _SILENCE_SECONDS:
                raise WorkerError("the sweep has gone")
