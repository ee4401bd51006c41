"""Where runs are made. An executor's fields are the `executor.*` keys."""

from collections.abc import Generator
from pathlib import Path
from typing import Any, Protocol

from harness.sweep.config.spec import PlannedRun
from harness.sweep.workers.executors.dask import Dask
from harness.sweep.workers.executors.local import Local
from harness.sweep.workers.executors.slurm import Slurm
from harness.sweep.workers.pool import Conditions
from problems.errors import unknown
from problems.options import resolve_options


class Executor(Protocol):
    def execute(
        self, runs: list[PlannedRun], conditions: Conditions, scratch: Path
    ) -> Generator[bytes, None, None]:
        """Yields one record for each run, in any order. Closing it stops the workers."""


EXECUTORS: dict[str, type[Executor]] = {"local": Local, "dask": Dask, "slurm": Slurm}


def make_executor(config: dict[str, Any]) -> Executor:
    options = dict(config)
    name = options.pop("name", None)
    if name not in list(EXECUTORS):
        raise unknown("executor", name, EXECUTORS)
    return EXECUTORS[name](**resolve_options(EXECUTORS[name], options, "executor"))
