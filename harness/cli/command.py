"""A sweep from the command line: prints what happened, and returns the exit status."""

import shlex
from time import monotonic

from harness.algorithms.result import Status
from harness.api import tuning
from harness.api.progress import Progress
from harness.api.sweeps import carry_out, checked_plan
from harness.cli import summary
from harness.cli.terminal import FAILED, note
from harness.sweep import runner
from harness.sweep.config.compose import Config
from harness.sweep.config.plan import Plan
from harness.sweep.store.load import Stored
from harness.sweep.text import counted
from problems.errors import require


def command_line(module: str, arguments: list[str]) -> str:
    return shlex.join(["python", "-m", module, *arguments])


def run_command(config: Config, command: str) -> int:
    console = _Console(config)
    plan = checked_plan(config)
    if config.settings.dry_run:
        return _dry_run(plan, console)
    runs = carry_out(plan, command, console).runs
    require(not console.bad_input, console.bad_input)
    return FAILED if console.has_failed or (runs["status"] == Status.ERROR).any() else 0


class _Console(Progress):
    def __init__(self, config: Config) -> None:
        super().__init__()
        self._out, self._began = config.out, monotonic()
        self._answers_later = bool(config.finish)
        self.bad_input = ""

    def note(self, message: str) -> None:
        note(message)

    def tables_written(self, stored: Stored, bad_input: str) -> None:
        self.bad_input = bad_input
        total, reused = len(stored.runs), stored.manifest["reused"]
        if not self._answers_later:
            self._print_answers(stored)
        print(summary.sweep_text(stored), end="\n\n")
        print(
            f"{counted(total, 'run')} in {monotonic() - self._began:.1f} s: {total - reused:,} "
            f"executed, {reused:,} from the cache. Tables: {self._out}",
            flush=True,
        )

    def _print_answers(self, stored: Stored) -> None:
        try:
            text = summary.answers_text(stored)
        except Exception as error:  # as with any step after the tables, the others go on
            self.step_failed("summary", error)
        else:
            print(text, end="\n\n" if text else "")

    def step_done(self, step: str, text: str) -> None:
        if text:
            print(text if step in ("solution", "report") else f"\n{text}\n", flush=True)


def _dry_run(plan: Plan, progress: Progress) -> int:
    print(counted(len(plan.runs), "run"), flush=True)
    if trials := sum(len(trial.runs) for trial in tuning.trials(plan).values()):
        print(f"Of each label's settings one will run, chosen by {counted(trials, 'tuning run')}")
    stored = runner.dry_run(plan, progress)
    statuses = stored.runs["status"]
    unsupported = (statuses == Status.UNSUPPORTED).sum()
    print(f"{unsupported:,} unsupported, {stored.manifest['reused']:,} in the cache")
    if table := summary.obstacles_text(stored.runs):
        print(f"\n{table}")
    return FAILED if (statuses == Status.ERROR).any() else 0
