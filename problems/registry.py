"""The problem families by name."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from problems.errors import InputError, unknown
from problems.families.family import Family
from problems.options import discover, resolve_options, schema
from problems.problem import Problem

FAMILIES = discover("problems.families", Family)
_ALWAYS_LABELLED = ("number", "data", "penalty", "k")


def resolve(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The family's options, checked and with their defaults."""
    if name not in FAMILIES:
        raise unknown("problem", name, FAMILIES)
    resolved = resolve_options(FAMILIES[name], options, "problem")
    FAMILIES[name](**resolved)
    return resolved


def build(name: str, **options: Any) -> Problem:
    """A registered problem, as in `build("polyhedral", n=50, seed=1)`."""
    resolved = resolve(name, options)
    try:
        return FAMILIES[name](**resolved).build()
    except MemoryError as error:
        cause = f"{labels(name, resolved)[1]} does not fit in this machine's memory"
        raise InputError(f"{cause} ({error})") from error


def input_files(name: str, resolved: Mapping[str, Any]) -> list[Path]:
    return FAMILIES[name](**resolved).files()


def labels(name: str, resolved: Mapping[str, Any]) -> tuple[str, str]:
    """Names for the instance and for its objective, which leaves the start out."""
    keys = schema(FAMILIES[name])
    shown = {
        key: f"{key}={_brief(resolved[key])}"
        for key in (*FAMILIES[name].label_order, *keys)
        if resolved[key] != keys[key][1] or key in _ALWAYS_LABELLED
    }
    start = [shown.pop(key) for key in ("x0", "start", "draw") if key in shown]

    def label(parts: list[str]) -> str:
        return f"{name}({', '.join(parts)})" if parts else name

    return label([*shown.values(), *start]), label([*shown.values()])


def _brief(value: Any) -> str:
    text = str(value)
    if isinstance(value, list | dict) and len(text) > 60:
        return "#" + hashlib.sha256(text.encode()).hexdigest()[:10]
    return text.removesuffix(".0") if isinstance(value, float) else text
