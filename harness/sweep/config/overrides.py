"""Reads `key=value` arguments, with Hydra's parser, into one nested mapping."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, RangeSweep
from hydra.errors import HydraException

from harness.sweep.config.axes import is_range
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.spec import GROUPS
from problems.errors import InputError, require

CHOICES = (*GROUPS, "executor")  # `method=souza` is short for `method.name=souza`
DELETED = "~"  # the key under which those of `~key` are listed

_FILES = ("problem.path", "problem.data", "tune_on.path", "tune_on.data")
_TEXT = ("out", "problem.best_known", "label", *(f"{group}.label" for group in GROUPS))
_ALIASES = {"hydra.run.dir": "out", "hydra.sweep.dir": "out"}
_HYDRAS_OWN = {
    "hydra.launcher": "use jobs= for cores, and executor=slurm or executor=dask for a cluster",
    "hydra.sweeper": "every sweep is a grid; use key=a,b or +sweep=NAME",
    "hydra.searchpath": "use --config-dir DIR",
    "hydra.mode": "key=a,b always sweeps",
    "hydra": "a sweep is one process and starts no Hydra job; out=DIR names its folder",
}


def parse(arguments: Iterable[str], catalogue: Catalogue | None = None) -> dict[str, Any]:
    """Hydra's sweeps (`a,b`, `range(0,5)`, `glob(a*)`) become axes, as in a sweep file."""
    tree: dict[str, Any] = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        key = _our_key(key.lstrip("+~"))
        if argument.startswith("~"):
            require(key not in CHOICES, f"every run needs its {key}; choose one with {key}=NAME")
            tree.setdefault(DELETED, []).append(key)
            continue
        require(equals and key, f"expected key=value, not {argument!r}")
        require(text, f"{key}= has no value")
        value = _value(key, text, catalogue or Catalogue())
        if key in (*CHOICES, "tune_on") and not isinstance(value, dict):
            key += ".name"
        for part in reversed(key.split(".")):
            value = {part: value}
        tree = merge(tree, value)
    return tree


def merge(base: dict[str, Any], update: dict[str, Any]) -> dict[str, Any]:
    """`base` with `update` on top. Mappings are merged; all else, ranges too, is replaced."""
    merged = dict(base)
    for key, value in update.items():
        nested = all(isinstance(v, dict) and not is_range(v) for v in (base.get(key), value))
        merged[key] = merge(base[key], value) if nested else value
    return merged


def _our_key(key: str) -> str:
    key = _ALIASES.get(key, key)
    for prefix, ours in _HYDRAS_OWN.items():
        require(not f"{key.replace('/', '.')}.".startswith(f"{prefix}."), f"no {key} here: {ours}")
    return key


def _value(key: str, text: str, catalogue: Catalogue) -> Any:
    # Paths and labels stay as typed, even if they look like numbers.
    if text != "null" and not text.startswith(("'", '"', "[", "choice(")):
        if key in _FILES and "," in text and "${" not in text:
            return text if Path(text).expanduser().exists() else text.split(",")
        if key in (*_FILES, *_TEXT):
            return text
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException as error:
        is_call = text.partition("(")[0] in ("range", "glob", "choice", "interval", "sort")
        require(not is_call, f"{key}={text}: {str(error).splitlines()[0]}")
        return text  # outside the grammar, so plain text; the key's own check judges it
    value = override.value()
    if isinstance(value, RangeSweep):
        return {"range": [value.start, value.stop, value.step]}
    if isinstance(value, Glob):
        return _matching(key, text, value, catalogue)
    if isinstance(value, IntervalSweep):
        raise InputError(f"{key}={text}: a grid needs values; use range(start,stop,step) or a,b")
    if override.is_sweep_override():
        return list(override.sweep_iterator(lambda item: getattr(item, "text", item)))
    return value


def _matching(key: str, text: str, pattern: Glob, catalogue: Catalogue) -> list[str]:
    require(key in (*GROUPS, "sweep"), f"{key}={text}: glob() chooses among names; use {key}=a,b")
    # These need a target or a path, and cannot run as they are.
    names = pattern.filter(sorted(catalogue.names(key) - {"custom", "file"}))
    require(names, f"{key}={text} matches no {key}; --help lists them")
    return names
