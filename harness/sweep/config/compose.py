"""Joins Hydra's composed config, the sweep file and the command line, in rising precedence."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from typing import Any

from harness.cli.finish import STEPS
from harness.sweep.config import limits
from harness.sweep.config.catalogue import Catalogue, interpolate
from harness.sweep.config.entries import Group
from harness.sweep.config.grid import Block
from harness.sweep.config.overrides import CHOICES, merge
from harness.sweep.config.spec import GROUPS
from harness.sweep.config.sweep_file import Sweep, read_sweep, with_defaults
from problems.errors import InputError, require, unknown
from problems.options import resolve_options, schema

_RUN_KEYS = ("stop", "precision", "trace")


@dataclass(frozen=True)
class Settings:
    """The top-level keys that have no effect on a run's numbers."""

    out: str | None = None
    jobs: int | None = None
    memory: float | None = None
    report: bool = True
    force: bool = False
    dry_run: bool = False

    def __post_init__(self) -> None:
        require(
            self.jobs in (None, -1) or 1 <= (self.jobs or 0) <= limits.MAX_JOBS,
            f"jobs={self.jobs} breaks 1 <= jobs <= {limits.MAX_JOBS}",
        )
        require(self.memory is None or self.memory > 0, f"memory={self.memory} breaks memory > 0")


@dataclass(frozen=True)
class Config:
    sweep: str
    blocks: list[Block]
    finish: list[str]
    executor: dict[str, Any]
    settings: Settings

    @property
    def out(self) -> Path:
        return Path(self.settings.out or Path("results", self.sweep)).expanduser()

    def writing_to(self, out: Path) -> "Config":
        """The same config with `out`, which was resolved in another working directory."""
        if self.out.resolve() == out:
            return self
        return replace(self, settings=replace(self.settings, out=os.path.relpath(out)))

    @property
    def jobs(self) -> int:
        return _usable_cores() if self.settings.jobs in (None, -1) else self.settings.jobs


def configure(given: dict[str, Any], catalogue: Catalogue, sweep: Sweep | None = None) -> Config:
    """`given` is the command line. Its `sweep` key names a file, unless a `sweep` is passed."""
    valid = {*CHOICES, *_RUN_KEYS, *schema(Settings), *([] if sweep else ["sweep"])}
    for key in given:
        if key not in valid:
            raise unknown("key", key, valid)
    explicit: dict[str, Any] = {key: {} for key in (*CHOICES, "stop")} | given
    if sweep is None:
        name = explicit.pop("sweep", None)
        sweep = Sweep() if name is None else read_sweep(str(name), catalogue)
    for step in sweep.finish:
        if step not in list(STEPS):
            raise unknown("finish step", step, STEPS)

    executor = dict(explicit.pop("executor"))
    composed = catalogue.compose({"executor": str(executor.pop("name", "local"))})
    root = merge(composed | sweep.settings, {"executor": executor, "sweep": sweep.name})
    visible = merge(root, explicit)  # to `${...}`
    root, explicit, blocks = interpolate([root, explicit, sweep.blocks], visible)

    blocks = [with_defaults(block, {key: root[key] for key in _RUN_KEYS}) for block in blocks]
    overrides = {key: explicit[key] for key in _RUN_KEYS if key in explicit}
    for stop in (explicit["stop"], *(block["stop"] for block in blocks)):
        require(isinstance(stop, dict), f"stop takes keys such as stop.tol, not {stop!r}")
    blocks = [merge(block, overrides) for block in blocks]
    for group in GROUPS:
        settled = Group(group, catalogue, root).settle(blocks, explicit[group])
        blocks = [block | {group: entries} for block, entries in zip(blocks, settled, strict=True)]
    return Config(sweep.name, blocks, sweep.finish, root["executor"], _settings(root | explicit))


def _settings(values: dict[str, Any]) -> Settings:
    given = {key: values[key] for key in schema(Settings)}
    try:
        return Settings(**resolve_options(Settings, given, ""))
    except InputError as error:  # these keys belong to no group
        raise InputError(str(error).removeprefix(".")) from error


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):  # a container's quota; "max" if it has none
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(cores or 1, ceil(quota / period))
    return cores or 1
