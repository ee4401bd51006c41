"""Notes every module and file that plug-ins read. It is for a worker, and cannot be undone."""

import os
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any

from harness.sweep.config.objects import is_installed
from harness.sweep.store import fingerprint

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/")


class PluginWatch:
    """Watching, unlike reading the plug-in's source, also sees computed imports and data."""

    def __init__(self, modules: tuple[str, ...]) -> None:
        self.seen: dict[str, str] = {}
        self._inputs = fingerprint.Inputs()
        self._packages = {module.partition(".")[0] for module in modules}
        self._ignored = {self._inputs.name_file(path) for path in fingerprint.source_files()}
        self._modified: dict[str, int] = {}
        self._busy = False
        sys.addaudithook(self._audit)
        self._watch_imports()

    def _watch_imports(self) -> None:
        cached_code = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
            path, package = Path(loader.path), name.partition(".")[0]
            if package in self._packages or not is_installed(path):
                self._note_file(path)
                if package not in ("harness", "problems"):
                    self._note(f"module:{package}")
                # Python's bytecode cache misses an edit of the same length in the same second.
                return loader.source_to_code(path.read_bytes(), loader.path)
            if name == package and name not in sys.stdlib_module_names:
                self._note(f"installed:{path}")
            return cached_code(loader, name)

        SourceFileLoader.get_code = get_code  # type: ignore[assignment, method-assign]

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("open", "ctypes.dlopen"):
            name = arguments[0]
        elif event == "import":
            name = arguments[1]  # set for a compiled extension
        else:
            return
        if self._busy or not isinstance(name, str | bytes | os.PathLike):
            return
        path = Path(os.fsdecode(name)).absolute()
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            # The plug-in's own logs and scratch files are not inputs.
            written = self._inputs.name_file(path)
            self._ignored.add(written)
            self.seen.pop(written, None)
        elif _is_data(path):
            self._note_file(path)

    def _note_file(self, path: Path) -> None:
        name, modified = self._inputs.name_file(path), path.stat().st_mtime_ns
        if name not in self._ignored and self._modified.get(name) != modified:
            self._modified[name] = modified
            self._note(name)

    def _note(self, name: str) -> None:
        self._busy = True
        try:
            now = self._inputs.fingerprint(name)
        finally:
            self._busy = False
        if self.seen.setdefault(name, now) != now:
            self.seen[name] = "changed during the sweep"


def _is_data(path: Path) -> bool:
    foreign = str(path).startswith(_SYSTEM) or "__pycache__" in path.parts or is_installed(path)
    return not foreign and os.path.isfile(path)  # noqa: PTH113  (never raises, unlike Path's)
