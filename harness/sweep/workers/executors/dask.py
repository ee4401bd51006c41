"""Runs on a Dask cluster. Each Dask thread supervises one worker process of ours."""

import logging
import signal
import threading
from collections import Counter, deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any
from uuid import uuid4

from harness.algorithms.result import Status
from harness.sweep.config.spec import PlannedRun
from harness.sweep.store.record import Record
from harness.sweep.workers.executors.extras import require_extra
from harness.sweep.workers.pool import Conditions, Pool, WorkerError, lost
from harness.sweep.workers.schedule import by_problem

_TASK_RUNS = 256
_TASK_SECONDS = 1.0  # then a task hands back its other runs, so that results are stored soon
_KEEP_SECONDS = 5.0  # how long an idle worker process waits for the next task
_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Dask:
    address: str | None = None  # of a scheduler; without one, a local cluster is started

    def __post_init__(self) -> None:
        require_extra("dask", "distributed")

    def execute(
        self, runs: list[PlannedRun], conditions: Conditions, scratch: Path
    ) -> Generator[bytes, None, None]:
        from distributed import KilledWorker, wait

        waiting = deque(chain.from_iterable(by_problem(runs)))
        tasks: dict[Any, list[PlannedRun]] = {}
        sweep_id = uuid4().hex
        with self._client(min(conditions.jobs, len(runs))) as client:
            while waiting or tasks:
                by_host = _threads_by_host(client.nthreads())  # a cluster may grow or shrink
                threads = max(1, by_host.total())
                now = replace(conditions, jobs=min(threads, len(runs)))
                while waiting and len(tasks) <= threads:
                    size = min(_TASK_RUNS, -(-len(waiting) // (2 * threads)))
                    shard = [waiting.popleft() for _ in range(size)]
                    task = _Task(sweep_id, shard, now, by_host)
                    tasks[client.submit(task, pure=False)] = shard
                for future in wait(list(tasks), return_when="FIRST_COMPLETED").done:
                    shard = tasks.pop(future)
                    try:
                        records = future.result()
                    except KilledWorker:  # Dask has already tried it on other workers
                        reason = "Dask workers died repeatedly while they held this run"
                        records = [lost(shard[0], Status.ERROR, reason)]
                    yield from records
                    ended = {Record.decode(data).row["run_id"] for data in records}
                    waiting.extendleft(run for run in reversed(shard) if run.run_id not in ended)

    @contextmanager
    def _client(self, jobs: int) -> Iterator[Any]:
        from distributed import Client, LocalCluster
        from distributed.client import FutureCancelledError

        with ExitStack() as stack:
            cluster = self.address or stack.enter_context(
                LocalCluster(
                    n_workers=jobs,
                    threads_per_worker=1,
                    processes=True,
                    host=_LOOPBACK,
                    dashboard_address=f"{_LOOPBACK}:0",
                    worker_dashboard_address=f"{_LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
            )
            try:
                client = stack.enter_context(Client(cluster, set_as_default=False))
            except (OSError, ValueError) as error:
                raise WorkerError(f"cannot reach the Dask scheduler {cluster}: {error}") from error
            try:
                if not self.address:
                    client.run(_ignore_interrupts)
                with client.as_current():
                    yield client
            except (OSError, FutureCancelledError, ModuleNotFoundError) as error:
                raise WorkerError(f"the Dask cluster failed: {error}") from error


def _threads_by_host(threads: dict[str, int]) -> Counter[str]:
    from distributed.comm import get_address_host

    by_host: Counter[str] = Counter()
    for address, count in threads.items():
        by_host[get_address_host(address)] += count
    return by_host


def _ignore_interrupts() -> None:
    """Ctrl-C reaches a local cluster's workers too, and each would print a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


_idle_pools: dict[tuple[str, int], tuple[Pool, threading.Timer]] = {}


@dataclass
class _Task:
    """A callable, because Dask would search plain arguments for tasks of its own."""

    sweep_id: str
    runs: list[PlannedRun]
    conditions: Conditions
    threads_by_host: Counter[str]

    def __call__(self) -> list[bytes]:
        from distributed import get_worker
        from distributed.comm import get_address_host

        worker = get_worker()
        state = worker.state.tasks[worker.get_current_task()]
        owner = (self.sweep_id, threading.get_ident())
        # All the threads on this machine share its memory; this worker may have only just joined.
        sharers = self.threads_by_host[get_address_host(worker.address)]
        pool = self._pool(owner, 1 / max(sharers, worker.state.nthreads))
        records = []
        try:
            for data in pool.run(self.runs, _TASK_SECONDS):
                if state.state == "cancelled":
                    raise WorkerError("the sweep has gone")
                if data:
                    records.append(data)
        except BaseException:
            pool.close()
            raise
        timer = threading.Timer(_KEEP_SECONDS, _close_idle, [owner])
        timer.daemon = True
        _idle_pools[owner] = pool, timer
        timer.start()
        return records

    def _pool(self, owner: tuple[str, int], share: float) -> Pool:
        """The pool of this thread's last task, to spare a start-up for each task."""
        if idle := _idle_pools.pop(owner, None):
            idle[1].cancel()
            return idle[0]
        directory = self.conditions.directory
        directory = directory if directory.is_dir() else Path()
        return Pool(1, replace(self.conditions, directory=directory, share=share))


def _close_idle(owner: tuple[str, int]) -> None:
    if idle := _idle_pools.pop(owner, None):
        idle[0].close()
