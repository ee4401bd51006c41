"""Runs on this machine's cores."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from harness.sweep.config.spec import PlannedRun
from harness.sweep.workers.pool import Conditions, Pool


@dataclass(frozen=True)
class Local:
    def execute(
        self, runs: list[PlannedRun], conditions: Conditions, scratch: Path
    ) -> Generator[bytes, None, None]:
        jobs = min(conditions.jobs, len(runs))
        with closing(Pool(jobs, replace(conditions, jobs=jobs))) as pool:
            yield from filter(None, pool.run(runs))
