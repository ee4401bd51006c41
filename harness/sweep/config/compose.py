"""Joins Hydra's composed config, the sweep file and the command line, in rising precedence."""

import os
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from harness.sweep.config import interpolation, labels, parts
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.entries import Group
from harness.sweep.config.objects import Held
from harness.sweep.config.overrides import CHOICES, DELETED, merge
from harness.sweep.config.spec import GROUPS
from harness.sweep.config.sweep_file import RUN_KEYS, Sweep, as_list, read_sweeps, with_defaults
from harness.sweep.machine import usable_cores
from problems.errors import InputError, require, unknown
from problems.options import schema

_MAX_JOBS = 1024
_TUNE_WITH = ("stop", "starts", "repeats")

# Under each group a list of entries (`name` and options), then `stop` and the other RUN_KEYS.
Block = dict[str, Any]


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
            self.jobs in (None, -1) or 1 <= (self.jobs or 0) <= _MAX_JOBS,
            f"jobs={self.jobs} breaks 1 <= jobs <= {_MAX_JOBS}",
        )
        require(self.memory is None or self.memory > 0, f"memory={self.memory} breaks memory > 0")


@dataclass(frozen=True)
class Config:
    sweep: str
    blocks: list[Block]
    finish: list[str]
    executor: dict[str, Any]
    settings: Settings
    undecided: tuple[int, ...] = ()  # blocks whose method depends on what a user's source builds
    tuning: list[dict[str, Any]] = field(default_factory=list)  # how its settings were chosen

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
        return usable_cores() if self.settings.jobs in (None, -1) else self.settings.jobs

    @property
    def variables(self) -> dict[str, Any]:
        """What `${...}` sees, besides the keys of a run."""
        return {"sweep": self.sweep, "executor": self.executor, **vars(self.settings)}


def configure(given: dict[str, Any], catalogue: Catalogue, sweep: Sweep | None = None) -> Config:
    """`given` is the command line. Its `sweep` key names files, unless a `sweep` is passed."""
    explicit: dict[str, Any] = {key: {} for key in (*CHOICES, "stop")} | given
    deleted = explicit.pop(DELETED, [])
    valid = {*CHOICES, *RUN_KEYS, "label", "only", *schema(Settings), *([] if sweep else ["sweep"])}
    for key in explicit:
        if key not in valid:
            raise unknown("key", key, valid)
    require(isinstance(explicit["stop"], dict), "stop takes keys such as stop.tol, not one value")
    if "label" in explicit:
        explicit["method"] = explicit["method"] | {"label": explicit.pop("label")}
    sweep = sweep or read_sweeps(explicit.pop("sweep", None), catalogue)

    executor = dict(explicit.pop("executor"))
    composed = catalogue.compose({"executor": str(executor.pop("name", "local"))})
    for key in deleted:
        if key.partition(".")[0] not in GROUPS:
            explicit = merge(explicit, _default_of(key, composed))
    root = merge(composed | sweep.settings, {"executor": executor, "sweep": sweep.name})
    variables = merge(root, explicit)
    resolve = partial(interpolation.resolve, variables=variables)
    early = partial(resolve, waits=interpolation.refers_to_run)

    blocks = [with_defaults(block, {key: root[key] for key in RUN_KEYS}) for block in sweep.blocks]
    for stop in (block["stop"] for block in blocks):
        require(isinstance(stop, dict), f"stop takes keys such as stop.tol, not {stop!r}")
    tune_on = early(explicit.pop("tune_on", {}))
    overrides = {key: explicit[key] for key in RUN_KEYS if key in explicit}
    blocks = early([merge(block, overrides) for block in blocks])
    is_free = explicit["method"].keys() <= {"label"}
    unnamed = [at for at, block in enumerate(blocks) if is_free and "method" not in block]
    for group in GROUPS:
        listed = [
            block[group] if group in block else _usual(group, block, root) for block in blocks
        ]
        keys = [key.partition(".")[2] for key in deleted if key.partition(".")[0] == group]
        settled = Group(group, catalogue, early).settle(listed, early(explicit[group]), keys)
        blocks = [block | {group: entries} for block, entries in zip(blocks, settled, strict=True)]
    tuning_sets = _tuning_sets(blocks, tune_on, Group("problem", catalogue, early))
    is_idle = not any(tuning_sets) and any(block["tune_with"] for block in blocks)
    require(not is_idle, "tune_with has no effect without tune_on")
    blocks = [
        block
        | {"tune_on": problems, "tune_with": problems and _tune_with(block["tune_with"])}
        | {"metrics": _metrics(block["metrics"])}
        for block, problems in zip(blocks, tuning_sets, strict=True)
    ]
    kept = _of_families(blocks, variables["only"])
    blocks, unnamed = list(kept.values()), [new for new, at in enumerate(kept) if at in unnamed]
    top = {key: variables[key] for key in ("executor", *schema(Settings))}
    top = resolve(top, waits=lambda text: False)
    undecided = tuple(at for at in unnamed if _is_opaque(blocks[at]["problem"][0]))
    executor = top.pop("executor")
    settings = Settings(**parts.resolve_ungrouped(Settings, top))
    return Config(sweep.name, blocks, sweep.finish, executor, settings, undecided)


def _tuning_sets(blocks: list[Block], explicit: dict[str, Any], problems: Group) -> list[Any]:
    """Each block's entries under `tune_on`, or None. `problem.*` keys do not reach them."""
    listed = [explicit.get("name", block["tune_on"]) for block in blocks]
    require([] not in listed, "tune_on is empty: name the problems to tune on, or leave it out")
    given = [one for one in listed if one is not None]
    options = {key: value for key, value in explicit.items() if key != "name"}
    require(given or not options, "tune_on names no problem; give one, as in tune_on=regression")
    try:
        settled = iter(problems.settle(given, options, []))
    except InputError as error:
        raise InputError(f"tune_on: {error}") from error
    return [None if one is None else next(settled) for one in listed]


def _tune_with(given: Any) -> dict[str, Any]:
    """What a block's tuning runs have in place of its own keys."""
    keys = {} if given is None else given
    require(isinstance(keys, dict), f"tune_with takes keys such as tune_with.repeats, not {keys!r}")
    for key in keys:
        if key not in _TUNE_WITH:
            raise unknown("key", f"tune_with.{key}", [f"tune_with.{own}" for own in _TUNE_WITH])
    is_mapping = isinstance(keys.get("stop", {}), dict)
    require(is_mapping, "tune_with.stop takes keys such as tune_with.stop.timeout, not one value")
    return keys


def _of_families(blocks: list[Block], only: Any) -> dict[int, Block]:
    """By their places, the blocks that have problems of these families, with those alone."""
    present = sorted({entry["name"] for block in blocks for entry in block["problem"]})
    families = present if only is None else as_list(only)
    require(families, "only is empty: name the families to keep, or leave it out")
    for family in families:
        require(family in present, f"only={family}: the sweep's families are {', '.join(present)}")
    own = ([entry for entry in block["problem"] if entry["name"] in families] for block in blocks)
    return {at: blocks[at] | {"problem": entries} for at, entries in enumerate(own) if entries}


def _metrics(given: Any) -> dict[str, str]:
    """Each function by the name of its column: its own, unless a mapping gives another."""
    if isinstance(given, dict):
        pairs = list(given.items())
    else:
        functions = [] if given is None else as_list(given)
        pairs = [
            (labels.own_name(one, ()) if isinstance(one, str) else "", one) for one in functions
        ]
    metrics: dict[str, str] = {}
    for name, function in pairs:
        is_function = isinstance(function, Held) or (isinstance(function, str) and "." in function)
        require(is_function, f"a metric must be a function or its module.name, not {function!r}")
        require(isinstance(name, str) and name.strip(), f"a metric's name is text, not {name!r}")
        require(
            metrics.setdefault(name, function) == function,
            f"two metrics are called {name!r}; name them in a mapping, {{name: function}}",
        )
    return metrics


def _is_opaque(entry: dict[str, Any]) -> bool:
    """Whether only building the problem would show what kind it is."""
    target = entry.get("target")
    is_object = isinstance(target, Held) and not callable(target.original)
    return entry["name"] in ("custom", "file") and not is_object


def _usual(group: str, block: Block, root: dict[str, Any]) -> str:
    """The choice of a block that names none. Its problems are settled before its method."""
    if group == "method":
        given = (
            getattr(entry.get("target"), "original", entry["name"]) for entry in block["problem"]
        )
        if "recommended" in map(parts.usual_method, given):
            return "recommended"
    return root[group]["name"]


def _default_of(key: str, composed: dict[str, Any]) -> dict[str, Any]:
    """What `~key` comes to."""
    plain = {k: v for k, v in composed.items() if k not in CHOICES}
    defaults = {k: {k: v} for k, v in plain.items()}
    defaults |= {f"stop.{k}": {"stop": {k: v}} for k, v in plain["stop"].items()}
    if key not in defaults:
        raise unknown("key to delete", key, defaults)
    return defaults[key]
