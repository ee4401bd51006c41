"""Settles the problem, method or inner entries of each block: file, presets and command line."""

from typing import Any

from harness.sweep.config import axes, parts
from harness.sweep.config.catalogue import Catalogue, interpolate
from harness.sweep.config.overrides import merge
from harness.sweep.config.sweep_file import as_list, read_option
from problems.errors import InputError, require, unknown

Entry = dict[str, Any]  # `name`, and options that may hold axes


class Group:
    def __init__(self, group: str, catalogue: Catalogue, root: dict[str, Any]) -> None:
        self._group, self._catalogue, self._root = group, catalogue, root
        self._registry = parts.REGISTRIES[group]
        self._known = self._registry.keys() | catalogue.names(group)
        self._presets: dict[str, Entry] = {}

    def settle(self, blocks: list[dict[str, Any]], explicit: Entry) -> list[list[Entry]]:
        """Each block's entries. What is `explicit` wins, in every entry that has such a key."""
        options = {key: value for key, value in explicit.items() if key != "name"}
        default = self._root[self._group]["name"]
        entries = [
            self._entries(explicit.get("name", block.get(self._group, default))) for block in blocks
        ]
        names = {entry["name"] for of_block in entries for entry in of_block}
        keys = {name: parts.defaults(self._group, name) for name in names}
        valid = {key for of_name in keys.values() for key in of_name}
        for key in options.keys() - valid:
            raise unknown("key", f"{self._group}.{key}", (f"{self._group}.{v}" for v in valid))
        taken = {name: {k: v for k, v in options.items() if k in keys[name]} for name in names}
        return [[merge(entry, taken[entry["name"]]) for entry in of_block] for of_block in entries]

    def _entries(self, given: Any) -> list[Entry]:
        entries = []
        for item in as_list(given):
            entry = item if isinstance(item, dict) else {"name": item}
            require("name" in entry, f"the {self._group} entry {item} has no name")
            options = {key: value for key, value in entry.items() if key != "name"}
            names = axes.axis(self._group, entry["name"])
            entries += [merge(self._base(name), options) for name in names]
        require(entries, f"{self._group} is an empty list, so its block would have no runs")
        return entries

    def _base(self, name: Any) -> Entry:
        if not isinstance(name, str) or name not in self._known:
            raise unknown(self._group, name, self._known)
        if name not in self._presets:
            self._presets[name] = self._load(name)
        return self._presets[name]

    def _load(self, name: str) -> Entry:
        if name not in self._catalogue.names(self._group):
            return {"name": name}  # registered, but with no file of defaults
        path = self._catalogue.path(self._group, name)
        if name in self._registry:
            return read_option(path)
        preset = self._catalogue.compose({self._group: name})[self._group]
        try:
            if preset.get("name") not in list(self._registry):
                raise unknown("name", preset.get("name"), self._registry)
            return interpolate(preset, self._root | {self._group: preset})
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
