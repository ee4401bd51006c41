"""Fingerprints of everything, other than its config, that a run's numbers depend on."""

import hashlib
import platform
import sys
from functools import cache
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path

from harness.sweep.config.paths import ROOT

NUMERICAL_LIBRARIES = (
    "clarabel",
    "cvxpy",
    "daqp",
    "dccp",
    "highspy",
    "llvmlite",
    "mpmath",
    "numba",
    "numpy",
    "openpyxl",
    "osqp",
    "pandas",
    "pillow",
    "piqp",
    "pyarrow",
    "scikit-learn",
    "scipy",
    "scs",
)
_COMPUTING_PACKAGES = ("problems", "harness/algorithms")
_COMPUTING_FILES = ("harness/sweep/workers/execute.py",)


@cache
def version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def source_files() -> list[Path]:
    in_packages = (path for name in _COMPUTING_PACKAGES for path in (ROOT / name).rglob("*.py"))
    return sorted([*in_packages, *(ROOT / name for name in _COMPUTING_FILES)])


def of_source() -> str:
    """Of the harness's code that computes runs, the numerical libraries and Python."""
    lines = [f"{path.relative_to(ROOT)} {of_file(path)}" for path in source_files()]
    lines += [f"{name} {version(name)}" for name in NUMERICAL_LIBRARIES]
    lines.append(platform.python_version())
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:32]


def of_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return "unreadable"


class Inputs:
    """Fingerprints of a run's other inputs, by names that the run stores with its result.

    `file:PATH` is a file's content, `module:NAME` the place that an import finds, and
    `installed:PATH` the install time of a library that a plug-in uses.
    """

    def __init__(self) -> None:
        self._directory = Path.cwd()
        self._search_path = [str(self._directory), *sys.path]

    def name_file(self, path: Path) -> str:
        return f"file:{self._portable(path)}"

    def fingerprint(self, name: str) -> str:
        kind, _, subject = name.partition(":")
        if kind == "module":
            found = PathFinder.find_spec(subject, self._search_path)
            return self._portable(Path(found.origin)) if found and found.origin else ""
        path = self._directory / subject
        if kind == "file":
            return of_file(path)
        return str(path.stat().st_mtime_ns) if path.exists() else ""

    def _portable(self, path: Path) -> str:
        """Relative to the working directory if inside it, so that a copy checks its own files."""
        path = path.absolute()
        inside = path.is_relative_to(self._directory)
        return str(path.relative_to(self._directory) if inside else path)
