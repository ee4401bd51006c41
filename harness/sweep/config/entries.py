"""Settles the problem, method or inner entries of each block: file, presets and command line."""

from collections.abc import Callable
from typing import Any

from harness.sweep.config import axes, collection, parts
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.overrides import merge
from harness.sweep.config.sweep_file import as_list, read_plain
from problems.errors import InputError, require, unknown

Entry = dict[str, Any]  # `name`, and options that may hold axes


class Group:
    def __init__(self, group: str, catalogue: Catalogue, resolve: Callable[[Any], Any]) -> None:
        self._group, self._catalogue, self._resolve = group, catalogue, resolve
        self._registry = parts.REGISTRIES[group]
        self._files = catalogue.names(group)
        self._sets = catalogue.names("set") if group == "problem" else set()
        self._loaded: dict[str, list[Entry]] = {}

    def settle(self, listed: list[Any], explicit: Entry, deleted: list[str]) -> list[list[Entry]]:
        """Each block's entries. What is `explicit` wins, in every entry that has such a key."""
        options = {key: value for key, value in explicit.items() if key != "name"}
        entries = [self._entries(explicit.get("name", given)) for given in listed]
        every = [entry for of_block in entries for entry in of_block]
        self._check_keys([*options, *deleted], every)
        return [[self._final(entry, options, deleted) for entry in block] for block in entries]

    def _keys(self, entry: Entry) -> set[str]:
        return {*parts.defaults(self._group, entry["name"]), *parts.EXTRA_KEYS[self._group]}

    def _check_keys(self, keys: list[str], entries: list[Entry]) -> None:
        valid = {f"{self._group}.{key}" for entry in entries for key in self._keys(entry)}
        for key in keys:
            if f"{self._group}.{key}" not in valid:
                raise unknown("key", f"{self._group}.{key}", valid)

    def _final(self, entry: Entry, options: Entry, deleted: list[str]) -> Entry:
        entry = self._with({k: v for k, v in entry.items() if k not in deleted}, options)
        if self._group != "problem":
            return entry
        return collection.with_files_listed(entry, self._registry[entry["name"]])

    def _with(self, entry: Entry, options: Entry) -> Entry:
        keys = self._keys(entry)
        return merge(entry, {key: value for key, value in options.items() if key in keys})

    def _entries(self, given: Any, within: tuple[str, ...] = ()) -> list[Entry]:
        entries = []
        for item in as_list(given):
            entry = item if isinstance(item, dict) else {"name": item}
            require("name" in entry, f"the {self._group} entry {item} has no name")
            options = {key: value for key, value in entry.items() if key != "name"}
            for name in axes.axis(self._group, entry["name"]):
                members = self._members(name, within)
                self._check_keys(list(options), members)
                entries += [self._with(member, options) for member in members]
        require(entries, f"{self._group} is an empty list, so its block would have no runs")
        return entries

    def _members(self, name: Any, within: tuple[str, ...]) -> list[Entry]:
        """What a name stands for: one entry, or those of a set."""
        known = self._registry.keys() | self._files | self._sets
        if not isinstance(name, str) or name not in known:
            raise unknown(self._group, name, known)
        require(name not in within, f"sets include each other: {' -> '.join((*within, name))}")
        if name not in self._loaded:
            self._loaded[name] = self._load(name, within)
        return self._loaded[name]

    def _load(self, name: str, within: tuple[str, ...]) -> list[Entry]:
        is_set = name in self._sets
        if not is_set and name not in self._files:
            return [{"name": name}]  # registered, but with no file of defaults
        path = self._catalogue.path("set" if is_set else self._group, name)
        require(not (is_set and name in self._files), f"{path} has a problem's name; rename it")
        if name in self._registry:
            return [{"name": name}]  # its file only shows the defaults
        given = read_plain(path) if is_set else self._catalogue.compose({self._group: name})
        try:
            if is_set:
                return self._entries(self._resolve(given), (*within, name))
            preset = self._resolve(given[self._group])
            if preset.get("name") not in list(self._registry):
                raise unknown("name", preset.get("name"), self._registry)
            self._check_keys([key for key in preset if key != "name"], [preset])
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        return [preset if self._group == "problem" else {"label": name} | preset]
