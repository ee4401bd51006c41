"""`tune_on`: tries each label's settings on other problems, and enters only its winner."""

from dataclasses import replace
from typing import Any

from harness.algorithms.result import Status
from harness.api.progress import Progress
from harness.sweep import runner
from harness.sweep.config.compose import Block
from harness.sweep.config.grids import edges, grids
from harness.sweep.config.plan import Plan, make_plan
from harness.sweep.config.sweep_file import with_defaults
from harness.sweep.store import schema
from harness.sweep.store.folder import claim
from harness.sweep.store.load import load
from harness.sweep.text import counted
from problems.errors import InputError


def trials(plan: Plan) -> dict[int, Plan]:
    """The tuning sweep of each block that has a choice to make, by the block's number from 1."""
    config, plans = plan.config, {}
    for number, block in enumerate(config.blocks, 1):
        if not block["tune_on"]:
            continue
        there = with_defaults(block["tune_with"], block)
        there |= {"problem": block["tune_on"], "trace": "outer", "metrics": {}}
        blocks = [
            setting.entered(there, name)
            for label, settings in grids(block)
            for name, setting in zip(_names(label, len(settings)), settings, strict=True)
            if len(settings) > 1
        ]
        out = str(config.out / schema.TUNING / str(number))
        settings = replace(config.settings, out=out, report=False)
        try:
            if blocks:
                trial = replace(config, sweep="tuning", blocks=blocks, finish=[], settings=settings)
                plans[number] = make_plan(trial)
        except InputError as error:
            raise InputError(f"tune_on: {error}") from error
    return plans


def tuned(plan: Plan, command: str, progress: Progress) -> Plan:
    """The plan with winners in place of grids, and the record of how they were chosen."""
    if not any(block["tune_on"] for block in plan.config.blocks):
        return plan
    from harness.analysis.ranking import best_setting
    from harness.analysis.study import Study

    plans, blocks, record = trials(plan), list[Block](), list[dict[str, Any]]()
    reported = {(run.problem.name, run.problem.params) for run in plan.runs}
    for number, block in enumerate(plan.config.blocks, 1):
        if not block["tune_on"]:
            blocks.append(block)
            continue
        study, shared = None, 0
        if trial := plans.get(number):
            progress.note(f"Tuning block {number}: {counted(len(trial.runs), 'run')}.")
            shared = len(reported & {(run.problem.name, run.problem.params) for run in trial.runs})
            if shared:
                progress.note(f"warning: {counted(shared, 'instance')} in both tune_on and problem")
            with claim(trial.config.out) as folder:
                if bad_input := runner.run(trial, folder, command, progress):
                    raise InputError(f"tune_on: {bad_input}")
            study = Study(load(trial.config.out))
            progress.warn_of_errors(study.runs[study.runs["status"] == Status.ERROR])
        families = sorted({entry["name"] for entry in block["tune_on"]})
        for label, settings in grids(block):
            names = _names(label, len(settings))
            facts = {"block": number, "label": label, "settings": len(settings)}
            winner: dict[str, Any] = {}
            if study and len(settings) > 1:
                winner = best_setting(study.runs[study.runs["method"].isin(names)], study.traces)
                if not winner:
                    progress.note(f"warning: no setting of {label} ran in tuning; its first enters")
            chosen = settings[names.index(winner.pop("trial", names[0]))]
            blocks.append(chosen.entered(block, label))
            facts |= {"families": families, "edges": edges(chosen, settings), "shared": shared}
            record.append(facts | chosen._asdict() | winner)
    return make_plan(replace(plan.config, blocks=blocks, tuning=record))


def _names(label: str, count: int) -> list[str]:
    """What a label's settings go by in the tuning sweep."""
    return [f"{label} #{number}" for number in range(1, count + 1)]
