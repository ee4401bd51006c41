"""Python objects in a sweep: problems, functions and data that have no file or dotted name."""

import hashlib
import io
import linecache
import pickle
import re
import sys
import sysconfig
import zlib
from collections.abc import Callable, Container
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from problems.errors import InputError
from problems.modelling.translate import is_cvxpy_problem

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
    pickled = _pickled(value, name)
    held = Held(text or f"<{name} #{hashlib.sha256(pickled.payload).hexdigest()[:16]}>")
    held.name, held.payload, held.sources = name, pickled.payload, pickled.sources
    held.original = value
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


class _Pickler(cloudpickle.Pickler):
    """Keeps the names of files, which cloudpickle drops, and the lines of a notebook's cells."""

    def __init__(self, value: Any) -> None:
        super().__init__(file := io.BytesIO())
        self.sources: dict[str, Any] = {}
        self.dump(value)
        self.payload = file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if is_cvxpy_problem(value):  # without the solvers that it may have cached
            return type(value), (value.objective, value.constraints)
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        file = value.co_filename
        if (lines := linecache.cache.get(file, ()))[1:2] == (None,):
            # A cell's own name changes with each session, and would change the fingerprint.
            file = f"<cell {zlib.crc32(value.co_code + value.co_qualname.encode()):08x}>"
            self.sources[file] = lines
        make, arguments = self.dispatch_table[CodeType](value)
        names = value.co_filename, "<dynamic-code>"  # which one depends on cloudpickle's version
        return make, tuple(file if item in names else item for item in arguments)


def _pickled(value: Any, name: str) -> _Pickler:
    # The user's own modules go as they are in this process, which may differ from their files.
    with suppress(Exception), ExitStack() as stack:
        for module in own_modules(cloudpickle.list_registry_pickle_by_value()):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return _Pickler(value)
    try:
        return _Pickler(value)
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


def own_modules(registered: Container[str] = ()) -> list[Any]:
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
