"""The worker process: runs batches, and reports each step so that it can be supervised."""

import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from time import monotonic
from typing import Any

from harness.sweep.config.spec import PlannedRun
from harness.sweep.store import fingerprint
from harness.sweep.store.record import Record
from harness.sweep.workers import protocol
from harness.sweep.workers.execute import Solver
from harness.sweep.workers.plugin_watch import PluginWatch

_SLICE_SECONDS = 0.05  # after this the rest of a batch goes back, for an idle worker to take
_MAX_NEW_INPUTS = 100  # a run depends on all that earlier runs read, so bound how much that is


class Worker:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._solver = Solver(self._built, self._started)
        self._source = fingerprint.of_source()
        self._watch: PluginWatch | None = None
        self._first_inputs = 0
        self._timed = self._building = self._imported_own = False
        sys.meta_path.insert(0, self)

    def serve(self) -> None:
        self._connection.send_bytes(protocol.IDLE)
        while True:
            batch: protocol.Batch = self._connection.recv()
            end = monotonic() + _SLICE_SECONDS
            for run in batch.runs:
                record = self._execute(run, batch)
                self._connection.send_bytes(protocol.FINISHED + record.encode())
                if monotonic() > end:
                    break
            spent = self._watch and len(self._watch.seen) > self._first_inputs + _MAX_NEW_INPUTS
            self._connection.send_bytes(protocol.SPENT if spent else protocol.IDLE)

    def _execute(self, run: PlannedRun, batch: protocol.Batch) -> Record:
        if self._watch is None and run.plugins:
            self._watch = PluginWatch(run.plugins)
        self._timed = self._building = run.stop.timeout is not None
        record = self._solver.execute(run, batch.dry)
        self._building = False
        if self._imported_own and fingerprint.of_source() != self._source:
            self._source = "changed during the sweep"
        self._imported_own = False
        record.source, record.jobs = self._source, batch.jobs
        if self._watch:
            record.inputs = self._watch.seen | record.inputs
            self._first_inputs = self._first_inputs or len(self._watch.seen)
        return record

    def find_spec(self, name: str, path: Any, target: Any = None) -> None:
        """Python calls this at each new import. It finds nothing, and only takes note."""
        self._imported_own |= name.startswith(("problems.", "harness."))
        if self._building:
            self._connection.send_bytes(protocol.IMPORTING)

    def _built(self, n: int) -> None:
        self._building = False
        self._connection.send_bytes(protocol.BUILT + str(n).encode())

    def _started(self) -> None:
        if self._timed:
            self._connection.send_bytes(protocol.STARTED)


if __name__ == "__main__":
    with suppress(OSError):  # on Linux: when memory runs out, kill this and not the sweep
        Path("/proc/self/oom_score_adj").write_text("1000")
    with suppress(EOFError, ConnectionError):
        Worker(Connection(int(sys.argv.pop()))).serve()
