"""A benchmarking and reproducibility harness for difference-of-convex optimisation.

The names below, those of `problems` and `problems.convex`, and the commands are the public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness.algorithms.acceptance import AcceptanceTest
    from harness.algorithms.candidate import Candidate
    from harness.algorithms.methods.outside import outside
    from harness.algorithms.methods.rules.rule import rule
    from harness.algorithms.result import Result, Status, Stop
    from harness.algorithms.subproblem import Iterate
    from harness.api.in_cvxpy import register_cvxpy
    from harness.api.results import Results, load
    from harness.api.single import solve
    from harness.api.sweeps import run_sweep

__all__ = [
    "AcceptanceTest",
    "Candidate",
    "Iterate",
    "Result",
    "Results",
    "Status",
    "Stop",
    "load",
    "outside",
    "register_cvxpy",
    "rule",
    "run_sweep",
    "solve",
]

_HOMES = {
    "AcceptanceTest": "algorithms.acceptance",
    "Candidate": "algorithms.candidate",
    "Iterate": "algorithms.subproblem",
    "Result": "algorithms.result",
    "Results": "api.results",
    "Status": "algorithms.result",
    "Stop": "algorithms.result",
    "load": "api.results",
    "outside": "algorithms.methods.outside",
    "register_cvxpy": "api.in_cvxpy",
    "rule": "algorithms.methods.rules.rule",
    "run_sweep": "api.sweeps",
    "solve": "api.single",
}


def __getattr__(name: str) -> Any:
    # Late, so that the command can set the BLAS threads before NumPy loads, and starts quickly.
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(import_module(f"harness.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
