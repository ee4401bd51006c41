"""Python objects in a sweep: problems, functions and data that have no file or dotted name."""

import hashlib
import linecache
import pickle
import re
import sys
import sysconfig
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from problems.errors import InputError

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_TOKEN = re.compile(r"<[^<>]* #[0-9a-f]{16}>")


class Held(str):
    """An object on its way to the workers. As text, it is its name and its fingerprint.

    A worker knows nothing of the object but `payload`, so the fingerprint covers all of it: code,
    closures, and the globals that it refers to. The payload is never stored.
    """

    name: str
    payload: bytes
    sources: dict[str, Any]  # of code that is in no file, as in a notebook; for tracebacks
    original: Any  # which stays in this process

    def __str__(self) -> "Held":
        return self

    def __deepcopy__(self, memo: Any) -> "Held":
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "original"}


def hold(value: Any, name: str, text: str = "") -> Held:
    """`text` is for an object that has a fingerprint of its own."""
    payload = _pickled(value, name)
    held = Held(text or f"<{name} #{hashlib.sha256(payload).hexdigest()[:16]}>")
    held.name, held.payload, held.original = name, payload, value
    in_no_file = (item for item in list(linecache.cache.items()) if item[1][1:2] == (None,))
    held.sources = {file: lines for file, lines in in_no_file if file.encode() in payload}
    return held


def named(value: Any) -> Held:
    """Only the name, for an object that goes nowhere."""
    held = Held(f"<{name_of(value)}>")
    held.name = name_of(value)
    return held


def released(value: Any) -> Any:
    """In a worker: a copy of `value` with the objects themselves in it."""
    return map_text(lambda text: _unpickled(text) if isinstance(text, Held) else text, value)


def map_text(convert: Callable[[str], Any], value: Any) -> Any:
    """A copy of nested lists and mappings, with each text in them converted."""
    if isinstance(value, dict):
        return {key: map_text(convert, item) for key, item in value.items()}
    if isinstance(value, list):
        return [map_text(convert, item) for item in value]
    return convert(value) if isinstance(value, str) else value


def refuse_stored(config: str) -> None:
    """A stored config has only the names of its objects."""
    if found := _TOKEN.search(config):
        raise InputError(f"{found[0]} was given in Python and is not stored; call run_sweep again")


def name_of(value: Any) -> str:
    if isinstance(value, partial):
        plain = (f"{k}={v}" for k, v in value.keywords.items() if isinstance(v, int | float | str))
        return f"{name_of(value.func)}({', '.join(plain)})".removesuffix("()")
    return str(getattr(value, "__name__", type(value).__name__)).strip("<>")


def is_installed(path: Path) -> bool:
    in_site = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_site or path.is_relative_to(_STANDARD_LIBRARY)


def _pickled(value: Any, name: str) -> bytes:
    import cloudpickle

    # The user's own modules go as they are in this process, which may differ from their files.
    with suppress(Exception), ExitStack() as stack:
        for module in _own_modules(cloudpickle.list_registry_pickle_by_value()):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(value)
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker process ({type(error).__name__}: {error}); "
            "make that part inside a function, or use harness.solve"
        ) from error


def _unpickled(held: Held) -> Any:
    linecache.cache.update(held.sources)
    value = pickle.loads(held.payload)
    # CVXPY numbers its variables in each process, and new ones must not clash with those received.
    if numbering := sys.modules.get("cvxpy.lin_ops.lin_utils"):
        numbering.ID_COUNTER.count = max(numbering.ID_COUNTER.count, 2**30)
    return value


def _own_modules(registered: set[str]) -> list[Any]:
    ours = ("harness", "problems", "__main__")
    return [
        module
        for name, module in list(sys.modules.items())
        if (facts := getattr(module, "__dict__", {})).get("__name__") == name
        and name not in registered
        and name.partition(".")[0] not in ours
        and (file := str(facts.get("__file__"))).endswith(".py")
        and "site-packages" not in file  # most are, and this test is quick
        and not is_installed(Path(file))
    ]
