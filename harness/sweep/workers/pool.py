"""Supervises workers, so that each run ends in one record whatever happens to its process.

Every executor runs its work through this. General pools cannot stop one task that hangs in
native code, nor say which task killed a worker.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from selectors import EVENT_READ, DefaultSelector
from time import monotonic

from harness.algorithms.result import Status
from harness.sweep.config.spec import PlannedRun
from harness.sweep.machine import available_bytes
from harness.sweep.store.record import Record
from harness.sweep.workers import protocol
from harness.sweep.workers.process import WorkerProcess
from harness.sweep.workers.schedule import Schedule

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 1.0  # for the driver to notice the timeout itself, which keeps the trace
_GRACE_FACTOR = 1.1  # a longer run also takes longer to judge its last iterate
_LOADING_SECONDS = 120.0  # for the driver to load libraries and compile kernels
_MEMORY_SHARE = 0.8
_SPARE_STARTS = 1  # a worker may be killed while it starts, but not time after time


class WorkerError(RuntimeError):
    """Workers cannot be started, so no run is to blame."""


@dataclass(frozen=True)
class Conditions:
    """What the workers of one sweep have in common."""

    directory: Path
    jobs: int
    memory: float | None = None  # GB for each worker
    dry: bool = False
    share: float = 1.0  # of the machine's memory, where several pools run on it


@dataclass
class _Slot:
    process: WorkerProcess
    batch: deque[PlannedRun] = field(default_factory=deque)  # its first run is in progress
    plugins: tuple[str, ...] | None = None
    ready: bool = False
    idle: bool = False
    built_n: int | None = None
    deadline: float = inf

    def allow(self, extra_seconds: float) -> None:
        timeout = self.batch[0].stop.timeout if self.batch else None
        self.deadline = (
            inf if timeout is None else monotonic() + _GRACE_FACTOR * timeout + extra_seconds
        )


def lost(run: PlannedRun, status: Status, reason: str, n: int | None = None) -> bytes:
    """The record of a run whose process did not report."""
    return Record(run.row(status=status, reason=reason, n=n)).encode()


class Pool:
    def __init__(self, size: int, conditions: Conditions) -> None:
        self._size, self._conditions = size, conditions
        self._slots: dict[int, _Slot] = {}
        self._failed_starts = 0
        self._selector = DefaultSelector()
        self._schedule = Schedule([], size)
        self._shared_memory = _MEMORY_SHARE * conditions.share * available_bytes()

    def close(self) -> None:
        while self._slots:
            self._slots.popitem()[1].process.kill()
        self._selector.close()

    def run(self, runs: list[PlannedRun], seconds: float = inf) -> Iterator[bytes | None]:
        """Yields records as runs end, and None ten times a second.

        Once `seconds` have passed and some run has ended, no more are handed out.
        """
        self._schedule = Schedule(runs, self._size)
        end, next_check, progressed = monotonic() + seconds, 0.0, False
        while True:
            accepting = bool(self._schedule) and not (progressed and monotonic() > end)
            if accepting:
                self._hand_out()
            elif not any(slot.batch for slot in self._slots.values()):
                return
            records = [self._receive(key.data) for key, _ in self._selector.select(_POLL_SECONDS)]
            due = monotonic() > next_check
            if due:
                records += self._enforce_limits()
                next_check = monotonic() + _POLL_SECONDS
            progressed |= any(records)
            yield from filter(None, records)
            if due:
                yield None

    def _hand_out(self) -> None:
        for index in range(self._size):
            slot = self._slots.get(index)
            if slot is None and self._schedule:
                slot = self._slots[index] = _Slot(WorkerProcess(self._conditions.directory))
                self._selector.register(slot.process.connection, EVENT_READ, index)
            elif slot and slot.idle and (runs := self._schedule.take(index)):
                self._send(index, runs)

    def _send(self, index: int, runs: list[PlannedRun]) -> None:
        slot = self._slots[index]
        slot.batch.extend(runs)
        # One process for one set of plug-ins: none can alter, or invalidate, other runs.
        if slot.plugins not in (None, runs[0].plugins) or slot.process.has_exited():
            self._retire(index)
            return
        slot.plugins, slot.idle = runs[0].plugins, False
        slot.allow(_GRACE_SECONDS)
        with suppress(ConnectionError):  # the next read will find out why
            batch = protocol.Batch(runs, self._conditions.jobs, self._conditions.dry)
            slot.process.connection.send(batch)

    def _receive(self, index: int) -> bytes | None:
        slot = self._slots[index]
        try:
            message = slot.process.connection.recv_bytes()
        except (EOFError, OSError):
            return self._abort(index, Status.ERROR, slot.process.cause_of_death())
        kind, content = message[:1], message[1:]
        if kind == protocol.FINISHED:
            slot.batch.popleft()
            slot.built_n = None
            slot.allow(_GRACE_SECONDS)
            return content
        if kind == protocol.BUILT:
            slot.built_n = int(content)
            slot.allow(_LOADING_SECONDS)
        elif kind in (protocol.IMPORTING, protocol.STARTED):
            slot.allow(_GRACE_SECONDS)
        elif kind == protocol.SPENT:
            self._retire(index)
        else:
            self._schedule.give_back(index, slot.batch)
            slot.batch.clear()
            self._failed_starts = 0
            slot.ready, slot.idle, slot.deadline = True, True, inf
        return None

    def _enforce_limits(self) -> list[bytes | None]:
        used = {index: slot.process.resident_bytes() for index, slot in self._slots.items()}
        greediest = max(used, key=used.__getitem__, default=None)
        memory = self._conditions.memory
        records = []
        for index, slot in list(self._slots.items()):
            if slot.process.connection.poll():
                continue  # it has moved on since its last message was read
            holding = f"out of memory: the process held {used[index] / 1e9:.2f} GB"
            if slot.process.has_exited():  # and a child of its keeps the connection open
                status, reason = Status.ERROR, slot.process.cause_of_death()
            elif not slot.batch:
                continue
            elif memory is not None and used[index] > memory * 1e9:
                status, reason = Status.ERROR, f"{holding}, past memory={memory:g}"
            elif memory is None and index == greediest and sum(used.values()) > self._shared_memory:
                status, reason = Status.ERROR, f"{holding}, and the machine was nearly full"
            elif monotonic() > slot.deadline:
                doing = "running" if slot.built_n else "building the problem"
                limit = f"stop.timeout={slot.batch[0].stop.timeout:g}"
                status, reason = Status.TIMEOUT, f"killed: still {doing} after {limit} s"
            else:
                continue
            records.append(self._abort(index, status, reason))
        return records

    def _abort(self, index: int, status: Status, reason: str) -> bytes | None:
        slot = self._slots[index]
        self._failed_starts += not slot.ready
        if self._failed_starts > self._size + _SPARE_STARTS:
            raise WorkerError(f"a worker could not start: {reason}")
        record = lost(slot.batch.popleft(), status, reason, slot.built_n) if slot.batch else None
        self._retire(index)
        return record

    def _retire(self, index: int) -> None:
        slot = self._slots.pop(index)
        self._selector.unregister(slot.process.connection)
        slot.process.kill()
        self._schedule.give_back(index, slot.batch)
