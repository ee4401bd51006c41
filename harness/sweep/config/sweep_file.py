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

RUN_KEYS = ("stop", "precision", "trace", "starts", "repeats", "metrics", "tune_on", "tune_with")
BLOCK_KEYS = (*GROUPS, *RUN_KEYS)
_SETTINGS = ("out", "jobs", "memory", "report")
_FILE_KEYS = ("blocks", "include", "finish", *BLOCK_KEYS, *_SETTINGS)
_TEXT_KEYS = ("name", "path", "data", "out", "include", "label", "best_known")
_INTEGER = re.compile(r"[-+]?\d+")
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass
class Sweep:
    name: str = "default"
    blocks: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    settings: dict[str, Any] = field(default_factory=dict)
    finish: list[str] = field(default_factory=list)


def read_sweeps(names: Any, catalogue: Catalogue) -> Sweep:
    """None, one or several sweeps as one. Of their settings, the last sweep's win."""
    sweeps = [_read_sweep(str(name), catalogue) for name in as_list(names) if name is not None]
    if len(sweeps) <= 1:
        return sweeps[0] if sweeps else Sweep()
    return Sweep(
        "+".join(sweep.name for sweep in sweeps),
        [block for sweep in sweeps for block in sweep.blocks],
        {key: value for sweep in sweeps for key, value in sweep.settings.items() if key != "out"},
        list(dict.fromkeys(step for sweep in sweeps for step in sweep.finish)),
    )


def _read_sweep(name: str, catalogue: Catalogue, includers: tuple[str, ...] = ()) -> Sweep:
    """A file's own top-level values are defaults for its blocks, and for included ones."""
    require(name not in includers, f"sweeps include each other: {' -> '.join((*includers, name))}")
    source = Source(catalogue.path("sweep", name))
    root = read_document(source)
    content = _mapping(root, _FILE_KEYS, source)
    blocks = []
    for included in as_list(content.get("include", [])):
        blocks += _read_sweep(str(included), catalogue, (*includers, name)).blocks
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


def read_plain(path: Path) -> Any:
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
