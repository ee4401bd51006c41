"""What one SLURM job does: it makes its shard's runs, and writes them to a journal."""

import signal
import socket
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from harness.sweep.config.spec import PlannedRun
from harness.sweep.store import journal
from harness.sweep.store.record import Record
from harness.sweep.workers.pool import Conditions, Pool, WorkerError

SILENCE_SECONDS = 120.0  # a shared disk may show a change a minute late
_SIGNAL_SECONDS = 1.0  # for a signal to all of a job's processes to reach this one


@dataclass(frozen=True)
class Parent:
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


def run_shard(
    runs: list[PlannedRun], cpus: int, conditions: Conditions, path: Path, parent: Parent
) -> None:
    missing, size = {run.run_id: run for run in runs}, 0
    for _, data in journal.scan(path):  # SLURM may have requeued the job
        missing.pop(Record.decode(data).row["run_id"], None)
        size += len(data)
    watch, redoing = _Watch(parent), False
    with journal.Appender(path, size) as appender:
        while missing:
            with closing(Pool(min(cpus, len(missing)), conditions)) as pool:
                for record in pool.run(list(missing.values())):
                    # A suspension counts on the clocks of the runs in progress, so they begin
                    # again, but only once: they may be longer than the cluster's time slice.
                    if watch.was_suspended() and not redoing:
                        redoing = True
                        break
                    if record is None:
                        watch.check_parent()
                        continue
                    row = Record.decode(record).row
                    if "killed by SIG" in row["reason"]:  # perhaps with the whole job
                        time.sleep(_SIGNAL_SECONDS)
                    appender.append(record)
                    del missing[row["run_id"]]
                    redoing = False


class _Watch:
    """Replaces submitit's handlers, which ignore SIGTERM and requeue the job by themselves."""

    def __init__(self, parent: Parent) -> None:
        self._parent, self._resumed = parent, False
        self._beat: int | None = None
        self._heard = time.monotonic()
        signal.signal(signal.SIGCONT, self._on_resuming)
        for ending in (signal.SIGTERM, signal.SIGUSR2):
            signal.signal(ending, self._on_ending)

    def was_suspended(self) -> bool:
        resumed, self._resumed = self._resumed, False
        return resumed

    def check_parent(self) -> None:
        if (latest := self._parent.last_beat()) != self._beat:
            self._beat, self._heard = latest, time.monotonic()
        if self._beat is None or time.monotonic() > self._heard + SILENCE_SECONDS:
            raise WorkerError("the sweep has gone")

    def _on_resuming(self, *_: object) -> None:
        self._resumed = True

    def _on_ending(self, number: int, _: object) -> None:
        raise SystemExit(128 + number)
