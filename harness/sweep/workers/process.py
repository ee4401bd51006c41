"""A worker process, seen from its parent. Neither it nor its children outlive the parent."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

import psutil

from harness.sweep.machine import ONE_THREAD

# Joins the worker's process group, and kills the group when the parent's end of its input closes.
# A thread in the worker could not: native code that hangs may never release the interpreter.
_GUARD = ["/bin/sh", "-c", "read line; kill -s KILL 0"]


class WorkerProcess:
    def __init__(self, directory: Path) -> None:
        self.connection, theirs = Pipe()
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with theirs:
            self._worker = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-u",
                    "-m",
                    "harness.sweep.workers.worker",
                    str(theirs.fileno()),
                ],
                cwd=directory,
                env=os.environ | ONE_THREAD | {"PYTHONPATH": search_path, "PYTHONHASHSEED": "0"},
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        self._guard = subprocess.Popen(
            _GUARD, stdin=subprocess.PIPE, process_group=self._worker.pid
        )

    def has_exited(self) -> bool:
        return self._worker.poll() is not None

    def resident_bytes(self) -> int:
        try:
            return psutil.Process(self._worker.pid).memory_info().rss
        except psutil.Error:
            return 0

    def cause_of_death(self) -> str:
        try:
            code = self._worker.wait(timeout=1)
        except subprocess.TimeoutExpired:
            return "the process closed its connection to the sweep"
        if code >= 0:
            return f"the process exited with status {code}"
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        detail = "often for lack of memory" if name == "SIGKILL" else signal.strsignal(-code)
        return f"the process was killed by {name} ({detail})"

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):  # macOS says the latter of zombies
            os.killpg(self._worker.pid, signal.SIGKILL)
        self._worker.wait()
        self._guard.communicate()
        self.connection.close()
