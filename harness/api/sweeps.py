"""A whole sweep: its runs, its tables, and then its solutions and reports."""

import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from harness.algorithms.result import Status, is_feasible
from harness.api import tuning
from harness.api.progress import Progress
from harness.sweep import code_copy, runner
from harness.sweep.config import arguments
from harness.sweep.config.compose import Config
from harness.sweep.config.plan import Plan, make_plan
from harness.sweep.store import predecessor, schema
from harness.sweep.store.folder import claim
from harness.sweep.store.load import Stored, load
from harness.sweep.store.solution_files import write_solutions
from harness.sweep.workers.executors import make_executor
from problems.errors import require, unknown

if TYPE_CHECKING:
    from harness.api.results import Results

# The steps that a sweep file may name under `finish`. Each returns its text.
_STEPS = {
    "paper": ("harness.paper", "write_paper"),
    "ranking": ("harness.report", "ranking_text"),
    "literature": ("harness.report", "literature_text"),
    "contest": ("harness.report.contest", "contest_text"),
    "minima": ("harness.report.minima", "minima_text"),
}


def run_sweep(**keys: Any) -> "Results":
    """Runs every method on every problem, in supervised processes on all cores.

    It takes what a sweep file's block takes (`problem`, `method`, `inner`, `stop`, `precision`,
    `trace`, `starts`, `repeats`, `metrics`, `tune_on`, `tune_with`), or a list of `blocks`, or a
    named `sweep`; and the command's other keys (`out`, `jobs`, `only`, ...). A list is an axis.

    An entry is a name, a Problem, a CVXPY problem, a function, or a mapping such as
    `{"name": my_method, "label": "mine", "lam": [1, 10]}`. Without `out` nothing is kept on disk.
    """
    from harness.api.results import Results

    config, progress = arguments.configure_from(keys), Progress()
    command = f"harness.run_sweep({', '.join(f'{key}=...' for key in keys)})"
    if config.settings.dry_run:
        stored = runner.dry_run(checked_plan(config), progress)
    elif keys.get("out") is not None:
        stored = carry_out(checked_plan(config), command, progress)
    else:
        require(keys.get("report") is not True, "report=True needs out=, a folder to write it in")
        with TemporaryDirectory(prefix="dc-harness-") as out:
            settings = replace(config.settings, out=out, report=False)
            plan = checked_plan(replace(config, settings=settings, finish=[]))
            stored = replace(carry_out(plan, command, progress), directory=None)
    progress.warn_of_errors(stored.runs[stored.runs["status"] == Status.ERROR])
    return Results.of(stored)


def checked_plan(config: Config) -> Plan:
    require(os.name == "posix", "sweeps need Linux, macOS or WSL; harness.solve runs anywhere")
    for step in config.finish:
        if step not in list(_STEPS):
            raise unknown("finish step", step, _STEPS)
    make_executor(config.executor)
    plan = make_plan(config)
    for name in plan.metrics:
        is_free = name not in (*schema.RUNS, *schema.OUTER)
        require(is_free, f"the metric {name!r} has the name of a column; give it another")
    tuning.trials(plan)
    return runner.with_usual_methods(plan)


def carry_out(plan: Plan, command: str, progress: Progress) -> Stored:
    """A step that fails after the tables are written is reported, and the others go on."""
    config, code = plan.config, code_copy.loaded()
    with claim(config.out) as folder:
        plan = tuning.tuned(plan, command, progress)
        bad_input = runner.run(plan, folder, command, progress)
        stored = load(config.out)
        progress.tables_written(stored, bad_input)
        progress.warn_of_metrics(stored.runs)
        code = code_copy.read(stored.manifest["inputs"]) | code  # workers import plug-ins by name
        with predecessor.recording_products(folder):
            for step in ["code", "solution", *config.finish, *["report"] * config.settings.report]:
                try:
                    text = _run_step(step, stored, config.out, code)
                except Exception as error:
                    progress.step_failed(step, error)
                else:
                    progress.step_done(step, text)
    return stored


def _run_step(step: str, stored: Stored, out: Path, code: dict[Path, bytes]) -> str:
    if step == "code":
        code_copy.write(code, out)
        return ""
    if step == "solution":
        runs = stored.runs
        feasible = set(runs["run_id"][is_feasible(runs["status"], runs["violation"])])
        answers = {name: best for name, best in stored.solutions.items() if best.run_id in feasible}
        written = write_solutions(answers, out, apart=runs["objective"].nunique() > 1)
        return f"Solution: {', '.join(map(str, written))}" if written else ""
    if step == "report":
        return f"Report: {import_module('harness.report').write_report(out)}"
    module, function = _STEPS[step]
    return getattr(import_module(module), function)(out)
