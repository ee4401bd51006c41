"""Readers of users' files. Each raises InputError with the file, the place and the cause."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from problems.readers.datasets import read_dataset, read_points, read_regression
    from problems.readers.formats.spar import read_spar
    from problems.readers.problem_file import read_problem, referenced_files

__all__ = [
    "read_dataset",
    "read_points",
    "read_problem",
    "read_regression",
    "read_spar",
    "referenced_files",
]

_HOMES = {
    **dict.fromkeys(("read_dataset", "read_points", "read_regression"), "datasets"),
    **dict.fromkeys(("read_problem", "referenced_files"), "problem_file"),
    "read_spar": "formats.spar",
}


def __getattr__(name: str) -> Any:
    # Late, so that a run on generated data loads no reader.
    if name not in _HOMES:
        raise AttributeError(f"module 'problems.readers' has no attribute {name!r}")
    return getattr(import_module(f"problems.readers.{_HOMES[name]}"), name)
