"""Turns the arguments of `run_sweep` into what the command line and a sweep file would give."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from harness.algorithms.result import Stop
from harness.sweep.config import parts
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.compose import Config, configure
from harness.sweep.config.objects import Held, hold, name_of
from harness.sweep.config.overrides import merge
from harness.sweep.config.spec import GROUPS
from harness.sweep.config.sweep_file import BLOCK_KEYS, Sweep, as_list, with_defaults
from problems.errors import require, unknown
from problems.readers.objects import InMemory


def configure_from(keys: dict[str, Any]) -> Config:
    """Keys of a block are defaults for `blocks`, and override a named `sweep`."""
    given: dict[str, Any] = {}
    for key, value in keys.items():
        for part in reversed((f"stop.{key}" if key in asdict(Stop()) else key).split(".")):
            value = {part: vars(value) if isinstance(value, Stop) else value}
        given = merge(given, value)
    given = {key: value for key, value in given.items() if value is not None}
    directory, blocks = given.pop("config_dir", None), given.pop("blocks", None)
    catalogue = Catalogue(None if directory is None else Path(directory).expanduser())
    block = _block({key: given.pop(key) for key in BLOCK_KEYS if key in given})
    given = _plain(given)
    if isinstance(given.get("executor"), str):
        given["executor"] = {"name": given["executor"]}
    # A mapping with no name holds options for every entry, like `method.lam=10` in a command.
    for group in GROUPS:
        if isinstance(block.get(group), dict) and "name" not in block[group]:
            given[group] = block.pop(group)
    if "sweep" in given:
        require(blocks is None, "give sweep= or blocks=, not both")
        listed_keys = (*GROUPS, "tune_on")
        given |= {k: {"name": value} if k in listed_keys else value for k, value in block.items()}
        return configure(given, catalogue)
    listed = [{}] if blocks is None else [_block(one) for one in as_list(blocks)]
    require(listed, "blocks must be a list of at least one block")
    return configure(given, catalogue, Sweep(blocks=[with_defaults(b, block) for b in listed]))


def _block(given: Any) -> dict[str, Any]:
    require(isinstance(given, Mapping), f"a block must be a mapping, not {given!r}")
    block = {}
    for key, value in given.items():
        if key not in BLOCK_KEYS:
            raise unknown("key", key, BLOCK_KEYS)
        group = "problem" if key == "tune_on" and value is not None else key
        if group not in GROUPS:
            block[key] = _plain(_held(vars(value) if isinstance(value, Stop) else value))
        elif isinstance(value, list | tuple):
            block[key] = [_entry(group, item) for item in value]
        else:
            block[key] = _entry(group, value)
    return block


def _held(value: Any) -> Any:
    """With its functions, such as metrics and `stop.when`, ready for the workers."""
    if isinstance(value, Mapping):
        return {key: _held(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_held(item) for item in value]
    return hold(value, name_of(value)) if callable(value) else value


def _entry(group: str, given: Any) -> Any:
    if isinstance(given, str):
        return given
    entry = dict(given) if isinstance(given, Mapping) else {"name": given}
    if not isinstance(entry.get("name", ""), str | list | tuple):
        entry["target"], entry["name"] = entry["name"], "custom"
    if entry.get("name", "custom") == "custom" and not isinstance(
        entry.get("target", ""), str | list
    ):
        entry |= {"name": "custom", "target": _held_target(group, entry["target"])}
        # An object's own parameters may stand beside the entry's keys.
        ours = {"name", *parts.defaults(group, "custom"), *parts.EXTRA_KEYS[group]}
        if own := {key: entry.pop(key) for key in list(entry) if key not in ours}:
            entry["options"] = dict(entry.get("options") or {}) | own
    return {
        key: _data(value) if key == "data" else _plain(value, key, is_own=key == "options")
        for key, value in entry.items()
    }


def _held_target(group: str, target: Any) -> Held:
    if callable(target):
        return hold(target, name_of(target))
    require(group == "problem", f"{group} must be a name or a generator function, not {target!r}")
    parts.require_problem(target)
    return hold(target, "problem")


def _data(value: Any) -> Any:
    if isinstance(value, list) and not any(isinstance(item, list) for item in value):
        return [_data(item) for item in value]
    data = InMemory.from_option(value)
    return _plain(value) if data is None else hold(data, "data", text=str(data))


def _plain(value: Any, key: str = "", is_own: bool = False) -> Any:
    """What YAML could hold. A plug-in's own options may be anything, and reach it as they are."""
    if isinstance(value, dict):
        return {name: _plain(item, name, is_own) for name, item in value.items()}
    if isinstance(value, list | range) or (isinstance(value, tuple) and not is_own):
        return [_plain(item, key, is_own) for item in value]
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not is_own):
        return value.tolist()
    if isinstance(value, os.PathLike) and not is_own:
        return os.fspath(value)
    is_plain = isinstance(value, str | int | float | None)
    return hold(value, key) if is_own and not is_plain else value
