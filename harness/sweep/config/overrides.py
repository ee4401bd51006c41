"""Reads `key=value` arguments, in Hydra's grammar, into one nested mapping."""

from collections.abc import Iterable
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import RangeSweep
from hydra.errors import HydraException

from harness.sweep.config.spec import GROUPS
from problems.errors import InputError, require

CHOICES = (*GROUPS, "executor")  # `method=souza` is short for `method.name=souza`
_PATHS = ("out", "sweep", "problem.path", "problem.data")


def parse(arguments: Iterable[str]) -> dict[str, Any]:
    """Hydra's sweeps (`a,b` and `range(0,5)`) become axes, as in a sweep file."""
    tree: dict[str, Any] = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        key = key.lstrip("+")
        require(equals and key, f"expected key=value, not {argument!r}")
        require(text, f"{key}= has no value")
        value = _value(key, text)
        if key in CHOICES and not isinstance(value, dict):
            key += ".name"
        for part in reversed(key.split(".")):
            value = {part: value}
        tree = merge(tree, value)
    return tree


def merge(base: dict[str, Any], update: dict[str, Any]) -> dict[str, Any]:
    """`base` with `update` on top. Mappings are merged; all else, ranges too, is replaced."""
    merged = dict(base)
    for key, value in update.items():
        nested = all(isinstance(v, dict) and "range" not in v for v in (base.get(key), value))
        merged[key] = merge(base[key], value) if nested else value
    return merged


def _value(key: str, text: str) -> Any:
    # A path stays as typed, even if it looks like a number or holds a comma.
    if key in _PATHS and text != "null" and not text.startswith(("'", '"', "[")):
        return text
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return text  # outside the grammar, so plain text; the key's own check judges it
    if not override.is_sweep_override():
        return override.value()
    sweep = override.value()
    if isinstance(sweep, RangeSweep):
        return {"range": [sweep.start, sweep.stop, sweep.step]}
    if not override.is_choice_sweep():
        raise InputError(f"{key}={text}: only lists and range() can be swept")
    return list(override.sweep_iterator(lambda item: getattr(item, "text", item)))
