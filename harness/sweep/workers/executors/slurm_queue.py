"""What SLURM says of our jobs. It asks `squeue`, since many clusters keep no accounts."""

import subprocess
import time
from collections.abc import Collection

from harness.sweep.workers.pool import WorkerError

GONE = "GONE"  # ended so long ago that the controller has forgotten how
INTERRUPTED = frozenset({"BOOT_FAIL", "NODE_FAIL", "PREEMPTED"})  # through no fault of the job's
ENDED = INTERRUPTED | {
    *("CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT", GONE)
}
_SHORTEST_WAIT, _LONGEST_WAIT = 1.0, 30.0  # between questions; a controller is shared by many
_PATIENCE_SECONDS = 1800.0  # with a controller that does not answer


class Queue:
    def __init__(self) -> None:
        self._opened = self._answered = time.monotonic()
        self._next_question = 0.0

    def endings(self, ids: Collection[str]) -> dict[str, str]:
        """The state of each job that is known to have ended. Any other may yet run."""
        now = time.monotonic()
        if now < self._next_question:
            return {}
        wait = min(max((now - self._opened) / 10, _SHORTEST_WAIT), _LONGEST_WAIT)
        self._next_question = now + wait
        arrays = ",".join(sorted({job.partition("_")[0] for job in ids}))
        command = ["squeue", "--noheader", "--array", "--all", "--states=all", "--format=%i %T"]
        answer = _ask(*command, f"--jobs={arrays}")
        if answer.returncode and "Invalid job id" not in answer.stderr:
            if now > self._answered + _PATIENCE_SECONDS:
                raise WorkerError(f"squeue has not answered for long: {answer.stderr.strip()}")
            return {}
        self._answered = now
        listed = {
            words[0]: words[-1] for words in map(str.split, answer.stdout.splitlines()) if words
        }
        states = {job: listed.get(job) or _accounted(job) for job in ids}
        return {job: state for job, state in states.items() if state in ENDED}


def cancel(ids: Collection[str]) -> None:
    if ids:
        _ask("scancel", "--quiet", *ids)


def _accounted(job: str) -> str:
    """How a job that has left the queue ended, if the cluster keeps accounts."""
    answer = _ask("sacct", "--noheader", "--allocations", "--parsable2", "-o", "State", "-j", job)
    state = "".join(answer.stdout.split()[:1])
    return state if state in ENDED else GONE


def _ask(*command: str) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
