"""A config, checked and expanded. Nothing has been run or written yet."""

from dataclasses import asdict, dataclass
from typing import Any

from harness.sweep.config import grid
from harness.sweep.config.compose import Config
from harness.sweep.config.spec import Run
from harness.sweep.workers.executors import make_executor
from problems.errors import require
from problems.registry import input_files


@dataclass(frozen=True)
class Plan:
    config: Config
    runs: list[Run]
    resolved: dict[str, Any]  # the config with every default written out


def make_plan(config: Config) -> Plan:
    make_executor(config.executor)
    runs, blocks = grid.expand(config.blocks)
    for problem in {run.problem.objective: run.problem for run in runs}.values():
        for path in input_files(problem.name, problem.options):
            require(path.exists(), f"{path}: no such file")
    others = {"executor": config.executor, "finish": config.finish, "blocks": blocks}
    return Plan(config, runs, asdict(config.settings) | others)
