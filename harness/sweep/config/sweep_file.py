"""Reads a sweep file and those it includes."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.overrides import merge
from harness.sweep.config.spec import GROUPS
from problems.errors import InputError, require, unknown
from problems.readers.document import Node, read_document
from problems.readers.source import Source

BLOCK_KEYS = (*GROUPS, "stop", "precision", "trace")
_SETTINGS = ("out", "jobs", "memory", "report")
_FILE_KEYS = ("blocks", "include", "finish", *BLOCK_KEYS, *_SETTINGS)
_TEXT_KEYS = ("name", "path", "data", "out", "include")
_INTEGER = re.compile(r"[-+]?\d+")
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass
class Sweep:
    name: str = "default"
    blocks: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    settings: dict[str, Any] = field(default_factory=dict)
    finish: list[str] = field(default_factory=list)


def read_sweep(name: str, catalogue: Catalogue, includers: tuple[str, ...] = ()) -> Sweep:
    """A file's own top-level values are defaults for its blocks, and for included ones."""
    require(name not in includers, f"sweeps include each other: {' -> '.join((*includers, name))}")
    source = Source(catalogue.path("sweep", name))
    root = read_document(source)
    content = _mapping(root, _FILE_KEYS, source)
    blocks = []
    for included in as_list(content.get("include", [])):
        blocks += read_sweep(str(included), catalogue, (*includers, name)).blocks
    assert isinstance(root.value, dict)
    if listed := root.value.get("blocks"):
        if not isinstance(listed.value, list) or not listed.value:
            raise source.error("blocks must be a list of at least one block", listed.place)
        blocks += [_mapping(block, BLOCK_KEYS, source) for block in listed.value]
    defaults = {key: content[key] for key in BLOCK_KEYS if key in content}
    return Sweep(
        name,
        [with_defaults(block, defaults) for block in blocks or [{}]],
        {key: content[key] for key in _SETTINGS if key in content},
        as_list(content.get("finish", [])),
    )


def read_option(path: Path) -> dict[str, Any]:
    """A flat file of a group's keys. Composing one with Hydra takes a hundred times as long."""
    return _typed(read_document(Source(path)), "")


def with_defaults(block: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """`stop` is filled in key by key; anything else is taken whole."""
    stops = [{"stop": layer["stop"]} if "stop" in layer else {} for layer in (defaults, block)]
    return defaults | block | merge(*stops)


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _mapping(node: Node, keys: tuple[str, ...], source: Source) -> dict[str, Any]:
    if not isinstance(node.value, dict):
        raise source.error(f"expected a mapping with keys among {', '.join(keys)}", node.place)
    for key, item in node.value.items():
        if key not in keys:
            raise InputError(f"{source.path}, line {item.line}: {unknown('key', key, keys)}")
    return {key: _typed(item, key) for key, item in node.value.items() if key != "blocks"}


def _typed(node: Node, key: str) -> Any:
    value = node.value
    if isinstance(value, list):
        return [_typed(item, key) for item in value]
    if isinstance(value, dict):
        return {name: _typed(item, name) for name, item in value.items()}
    if value is None or key in _TEXT_KEYS or node.quoted:
        return value
    if _INTEGER.fullmatch(value):
        return int(value)
    if _DECIMAL.fullmatch(value):
        return float(value)
    return {"true": True, "false": False}.get(value.lower(), value)
