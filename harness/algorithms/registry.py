"""Methods and inner solvers by name."""

from typing import Any, TypeVar

from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.method import Method
from problems.errors import unknown
from problems.options import discover, resolve_options

_T = TypeVar("_T")

METHODS = discover("harness.algorithms.methods", Method)
INNER_SOLVERS = discover("harness.algorithms.inner", InnerSolver)


def _make(kinds: dict[str, type[_T]], group: str, name: str, options: dict[str, Any]) -> _T:
    if name not in kinds:
        raise unknown(group, name, kinds)
    return kinds[name](**resolve_options(kinds[name], options, group))


def make_method(name: str, /, **options: Any) -> Method:
    return _make(METHODS, "method", name, options)


def make_inner(name: str, /, **options: Any) -> InnerSolver:
    return _make(INNER_SOLVERS, "inner", name, options)
