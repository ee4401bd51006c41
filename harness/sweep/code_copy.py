"""Keeps the user's own code beside the tables, so that the folder can be handed on."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from harness.sweep.config.objects import is_installed, own_modules
from harness.sweep.config.paths import ROOT
from harness.sweep.store import schema

_OURS = (ROOT / "harness", ROOT / "problems")


def loaded() -> dict[Path, bytes]:
    """The script and its local modules. Read them early: they may be edited during a sweep."""
    modules = [*own_modules(), sys.modules["__main__"]]
    return read(file for module in modules if (file := vars(module).get("__file__")))


def read(names: Iterable[str]) -> dict[Path, bytes]:
    """Those that are the user's Python files, by the paths under which an import finds them."""
    roots = [Path(entry).resolve() for entry in (".", *sys.path)]
    files = {}
    for path in (Path(name).resolve() for name in names):
        if path.suffix == ".py" and not (is_installed(path) or set(_OURS) & set(path.parents)):
            root = next((folder for folder in path.parents if folder in roots), path.parent)
            with suppress(OSError):  # a notebook's cell has a name, but no file
                files[path.relative_to(root)] = path.read_bytes()
    return files


def write(files: dict[Path, bytes], out: Path) -> None:
    for name, content in files.items():
        path = out / schema.CODE / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
