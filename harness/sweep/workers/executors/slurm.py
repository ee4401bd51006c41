"""Runs in shards as a SLURM job array, through submitit. `out` must be on a shared disk."""

import os
import re
import socket
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, Literal
from uuid import uuid4

from harness.algorithms.result import Status
from harness.sweep.config.spec import PlannedRun
from harness.sweep.store import journal
from harness.sweep.store.record import Record
from harness.sweep.workers.executors import slurm_queue
from harness.sweep.workers.executors.extras import require_extra
from harness.sweep.workers.executors.slurm_job import SILENCE_SECONDS, Parent, run_shard
from harness.sweep.workers.pool import Conditions, lost
from harness.sweep.workers.schedule import by_problem
from problems.errors import InputError, require

_POLL_SECONDS = 0.5
_FRUITLESS_JOBS = 3  # in a row that the cluster may interrupt, before their runs are given up
# sbatch options that would break the sweep, and the keys that do their job.
_OURS = {"array": "shards", "nodes": "shards", "ntasks": "cpus", "ntasks_per_node": "cpus"}
_ADVICE = {"TIMEOUT": "raise executor.minutes", "OUT_OF_MEMORY": "raise executor.mem_gb"}


@dataclass(frozen=True)
class Slurm:
    cluster: Literal["slurm", "local"] = "slurm"  # submitit's `local` starts plain processes
    shards: int = 16
    cpus: int = 1  # workers in each shard
    minutes: int = 60
    mem_gb: float | None = None
    partition: str | list[str] | None = None
    sbatch: dict[str, Any] | None = None  # any other sbatch options

    def __post_init__(self) -> None:
        require_extra("slurm", "submitit")
        for key in ("shards", "cpus", "minutes"):
            value = getattr(self, key)
            require(value >= 1, f"executor.{key}={value} breaks {key} >= 1")
        positive = self.mem_gb is None or self.mem_gb > 0
        require(positive, f"executor.mem_gb={self.mem_gb} breaks mem_gb > 0")
        self.sbatch_options()

    def sbatch_options(self) -> dict[str, Any]:
        """Spelled as submitit spells its own, which they then replace. A list is `a,b`."""
        options: dict[str, Any] = {}
        for key, value in ({"partition": self.partition} | (self.sbatch or {})).items():
            name, given = str(key).lstrip("-").replace("-", "_"), f"executor.sbatch.{key}"
            require(name not in _OURS, f"{given} is the sweep's; set executor.{_OURS.get(name)}")
            if value is None or value is False:
                continue
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            plain = (
                re.fullmatch(r"\w+", name) and text.isprintable() and not isinstance(value, dict)
            )
            require(plain, f"{given} must be an option's long name, with a value of one line")
            options[name] = value is True or text
        return options

    def execute(
        self, runs: list[PlannedRun], conditions: Conditions, scratch: Path
    ) -> Generator[bytes, None, None]:
        ordered = list(chain.from_iterable(by_problem(runs)))
        count = min(self.shards, len(ordered))
        share = 1 / count if self.cluster == "local" else 1.0
        conditions = replace(conditions, jobs=min(count * self.cpus, len(runs)), share=share)
        heartbeat = scratch.absolute() / f"{uuid4().hex}.alive"
        parent, queue = Parent(heartbeat, socket.gethostname(), os.getpid()), slurm_queue.Queue()
        heartbeat.touch()
        # Short stretches, dealt in turn: each shard gets a like mix, and builds few problems.
        stretch = max(1, len(ordered) // (16 * count))
        dealt: list[list[PlannedRun]] = [[] for _ in range(count)]
        for position, run in enumerate(ordered):
            dealt[position // stretch % count].append(run)
        active: list[_Shard] = []
        try:
            active += self._submit(dealt, conditions, parent)
            while active:
                time.sleep(_POLL_SECONDS)
                heartbeat.touch()
                endings = self._endings(active, queue)  # asked first, so that no record is missed
                for shard in list(active):
                    yield from shard.new_records()
                    state = endings.get(shard.job.job_id)
                    if shard.missing and (state is None or shard.may_be_late(state)):
                        continue
                    active.remove(shard)
                    if shard.missing and shard.deserves_another_job(state):
                        self._cancel([shard])  # in case SLURM was about to requeue it
                        active += self._submit([list(shard.missing.values())], conditions, parent)
                        active[-1].fruitless = 0 if shard.read_to else shard.fruitless + 1
                    else:
                        yield from shard.failures(state)
        finally:
            heartbeat.unlink(missing_ok=True)
            self._cancel(active)

    def _endings(self, shards: list["_Shard"], queue: slurm_queue.Queue) -> dict[str, str]:
        if self.cluster == "local":
            return {shard.job.job_id: "FAILED" for shard in shards if shard.job.done()}
        return queue.endings([shard.job.job_id for shard in shards])

    def _cancel(self, shards: list["_Shard"]) -> None:
        if self.cluster == "local":
            for shard in shards:
                shard.job.cancel(check=False)
        else:
            slurm_queue.cancel([shard.job.job_id for shard in shards])

    def _submit(
        self, shards: list[list[PlannedRun]], conditions: Conditions, parent: Parent
    ) -> list["_Shard"]:
        import submitit

        scratch = parent.heartbeat.parent
        paths = [scratch / f"{uuid4().hex}.journal" for _ in shards]
        try:
            executor = submitit.AutoExecutor(scratch / "logs", cluster=self.cluster)
            executor.update_parameters(
                name="dc-harness",
                timeout_min=self.minutes,
                cpus_per_task=self.cpus,
                slurm_signal_delay_s=0,  # no warning of the time limit: there is nothing to save
                slurm_additional_parameters=self.sbatch_options(),
                **({} if self.mem_gb is None else {"mem_gb": self.mem_gb}),
            )
            with executor.batch():
                jobs = [
                    executor.submit(run_shard, runs, self.cpus, conditions, path, parent)
                    for runs, path in zip(shards, paths, strict=True)
                ]
        except RuntimeError as error:
            cause = "; ".join(line for line in str(error).splitlines() if line.strip())
            raise InputError(f"executor=slurm cannot submit: {cause}") from error
        return [
            _Shard(job, path, {run.run_id: run for run in runs})
            for job, path, runs in zip(jobs, paths, shards, strict=True)
        ]


@dataclass
class _Shard:
    job: Any
    path: Path
    missing: dict[str, PlannedRun]
    read_to: int = 0
    fruitless: int = 0  # how many jobs in a row before this one finished none of its runs
    completed_at: float | None = None

    def new_records(self) -> Iterator[bytes]:
        for offset, data in journal.scan(self.path, self.read_to):
            self.read_to = offset + len(data)
            if self.missing.pop(Record.decode(data).row["run_id"], None):
                yield data

    def may_be_late(self, state: str) -> bool:
        """A job that completed has written every record, but a shared disk may not show it yet."""
        if state != "COMPLETED":
            return False
        self.completed_at = self.completed_at or time.monotonic()
        return time.monotonic() < self.completed_at + SILENCE_SECONDS

    def deserves_another_job(self, state: str | None) -> bool:
        interrupted = state in slurm_queue.INTERRUPTED and self.fruitless + 1 < _FRUITLESS_JOBS
        return state != "CANCELLED" and (self.read_to > 0 or interrupted)

    def failures(self, state: str | None) -> Iterator[bytes]:
        advice = _ADVICE.get(state or "", f"see {self.job.paths.stderr}")
        reason = f"job {self.job.job_id} ended as {state} before this run did; {advice}"
        return (lost(run, Status.ERROR, reason) for run in self.missing.values())
