"""What is minimised. Public: the names below and the terms of `problems.convex`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from problems.checker import check
    from problems.errors import InputError
    from problems.modelling.translate import from_cvxpy
    from problems.problem import Problem
    from problems.registry import build

__all__ = ["InputError", "Problem", "build", "check", "from_cvxpy"]

_HOMES = {
    "InputError": "errors",
    "Problem": "problem",
    "build": "registry",
    "check": "checker",
    "from_cvxpy": "modelling.translate",
}


def __getattr__(name: str) -> Any:
    # Late, so that `python -m harness --help` does not wait for SciPy.
    if name not in _HOMES:
        raise AttributeError(f"module 'problems' has no attribute {name!r}")
    return getattr(import_module(f"problems.{_HOMES[name]}"), name)
