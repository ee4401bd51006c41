"""A benchmarking and reproducibility harness for difference-of-convex optimisation.

The names below, those of `problems` and `problems.convex`, and the commands are the public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness.algorithms.acceptance import AcceptanceTest
    from harness.algorithms.result import Result, Status, Stop
    from harness.algorithms.subproblem import Iterate
    from harness.api import solve
    from harness.sweep.store.load import load

__all__ = ["AcceptanceTest", "Iterate", "Result", "Status", "Stop", "load", "solve"]

_HOMES = {
    "AcceptanceTest": "algorithms.acceptance",
    "Iterate": "algorithms.subproblem",
    "Result": "algorithms.result",
    "Status": "algorithms.result",
    "Stop": "algorithms.result",
    "load": "sweep.store.load",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    # Late, so that the command can set the BLAS threads before NumPy loads, and starts quickly.
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(import_module(f"harness.{_HOMES[name]}"), name)
