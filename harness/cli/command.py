"""Carries out a config for the command line: prints what happened, and returns the exit status."""

import os
import shlex
from contextlib import closing
from pathlib import Path
from time import monotonic

from harness.algorithms.result import Status
from harness.cli.finish import run_step
from harness.cli.progress import with_progress
from harness.cli.summary import Obstacles
from harness.cli.terminal import FAILED, note
from harness.sweep.config.compose import Config
from harness.sweep.config.plan import Plan, make_plan
from harness.sweep.runner import run_sweep
from harness.sweep.store import fingerprint, predecessor, schema
from harness.sweep.store.cache import Cache
from harness.sweep.store.folder import Folder, claim
from harness.sweep.store.record import Record
from harness.sweep.workers.executors.local import Local
from harness.sweep.workers.pool import Conditions, WorkerError
from problems.errors import InputError, require


def command_line(module: str, arguments: list[str]) -> str:
    return shlex.join(["python", "-m", module, *arguments])


def carry_out(config: Config, command: str) -> int:
    require(os.name == "posix", "sweeps need Linux, macOS or WSL; harness.solve runs anywhere")
    began = monotonic()
    plan = make_plan(config)
    if config.settings.dry_run:
        return _dry_run(plan)
    with claim(config.out) as folder:
        outcome = run_sweep(plan, folder, command)
        total = len(plan.runs)
        print(outcome.summary, end="\n\n")
        print(
            f"{_runs(total)} in {monotonic() - began:.1f} s: {total - outcome.reused:,} executed, "
            f"{outcome.reused:,} from the cache. Tables: {config.out}",
            flush=True,
        )
        finished = finish(config, folder)
    require(not outcome.bad_input, outcome.bad_input)
    return 0 if finished and not outcome.summary.statuses[Status.ERROR] else FAILED


def finish(config: Config, folder: Folder) -> bool:
    succeeded = True
    with predecessor.recording_products(folder):
        for step in config.finish + ["report"] * config.settings.report:
            try:
                text = run_step(step, config.out)
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                note(f"error: the {step} step failed ({cause}); the tables are complete")
                succeeded = False
            else:
                print(text if step == "report" else f"\n{text}", flush=True)
    return succeeded


def _dry_run(plan: Plan) -> int:
    """Whether a pairing works depends on the problem's terms, so each problem is built."""
    config, total = plan.config, len(plan.runs)
    print(_runs(total), flush=True)
    conditions = Conditions(Path.cwd(), config.jobs, config.settings.memory, dry=True)
    obstacles = Obstacles()
    try:
        with closing(Local().execute(plan.runs, conditions, config.out)) as records:
            for record in map(Record.decode, with_progress(records, 0, total)):
                require(not record.bad_input, record.row["reason"])
                obstacles.add(record.row)
    except WorkerError as error:
        raise InputError(str(error)) from error
    cache = Cache(config.out / schema.JOURNAL, fingerprint.of_source())
    cached = sum(cache.offset(run) is not None for run in plan.runs)
    print(f"{obstacles.statuses[Status.UNSUPPORTED]:,} unsupported, {cached:,} in the cache")
    if table := str(obstacles):
        print(f"\n{table}")
    return FAILED if obstacles.statuses[Status.ERROR] else 0


def _runs(count: int) -> str:
    return f"{count:,} run{'s' * (count != 1)}"
