"""Checks named options against a signature, so that a signature is the only schema."""

import importlib
import inspect
import math
import pkgutil
import sys
from collections.abc import Callable, Mapping
from functools import cache
from numbers import Integral, Real
from pathlib import Path, PurePath
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from problems.errors import InputError, require, unknown

_T = TypeVar("_T")
_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a finite number",
    str: "text",
    list: "a list",
    dict: "a mapping",
    NoneType: "null",
    Callable: "a function",
}


@cache
def schema(factory: Callable[..., Any]) -> dict[str, tuple[Any, Any]]:
    """The type and the default of each of the factory's arguments."""
    hints = get_type_hints(factory)
    arguments = inspect.signature(factory).parameters.values()
    return {argument.name: (hints[argument.name], argument.default) for argument in arguments}


def discover(package: str, base: Callable[..., _T]) -> dict[str, type[_T]]:
    """The subclasses of `base` in a package's modules that state a `name`, by that name."""
    found = {}
    for entry in pkgutil.iter_modules(importlib.import_module(package).__path__):
        module = importlib.import_module(f"{package}.{entry.name}")
        for kind in vars(module).values():
            if isinstance(kind, type) and base in kind.__mro__[1:] and "name" in vars(kind):
                found[vars(kind)["name"]] = kind
    return found


def resolve_options(
    factory: Callable[..., Any], given: Mapping[str, Any], group: str
) -> dict[str, Any]:
    """Every argument of `factory`, defaults included, in canonical form (1 becomes 1.0)."""
    known = schema(factory)
    for key in given:
        if key not in known:
            raise unknown("key", f"{group}.{key}", (f"{group}.{name}" for name in known))
    return {
        key: _coerce(given[key], hint, f"{group}.{key}") if key in given else default
        for key, (hint, default) in known.items()
    }


def _coerce(value: Any, hint: Any, key: str) -> Any:
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    if value is None and NoneType in kinds:
        return None
    for kind in kinds:  # a class may say for itself which values it takes
        if hasattr(kind, "from_option") and (taken := kind.from_option(value)) is not None:
            return taken
    if hasattr(value, "tolist"):
        value = value.tolist()
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    for kind in kinds:
        origin = get_origin(kind) or kind
        if origin is Literal:
            if value in get_args(kind):
                return value
            raise unknown(key, value, get_args(kind))
        if origin is float and is_number and abs(value) <= sys.float_info.max:
            return float(value)
        if origin is int and is_number and _is_whole(value):
            return int(value)
        if origin is str and isinstance(value, str | PurePath):
            return str(value)
        if origin is list and isinstance(value, list | tuple):
            return [_coerce(item, get_args(kind)[0], f"each entry of {key}") for item in value]
        if origin in (bool, dict, Callable) and isinstance(value, origin):
            return value
    words = (_WORDS.get(get_origin(kind) or kind, "a table") for kind in kinds if kind != NoneType)
    expected = " or ".join(words)
    raise InputError(f"{key} must be {expected}, not {value!r}")


def _is_whole(number: Any) -> bool:
    return isinstance(number, Integral) or (math.isfinite(number) and number == int(number))


def import_target(target: str | None, group: str, key: str = "target") -> Any:
    """The object with this dotted name, importable from the working directory."""
    require(target or key != "target", f"{group}=custom needs {group}.target=module.name")
    module_name, _, attribute = str(target).rpartition(".")
    require(module_name, f"{group}.{key} must be a dotted name like module.name, not {target!r}")
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{group}.{key}: cannot import {module_name!r} ({cause})") from error
    if not hasattr(module, attribute):
        public = (name for name in vars(module) if not name.startswith("_"))
        raise unknown(f"{group}.{key} name", attribute, public)
    return getattr(module, attribute)
