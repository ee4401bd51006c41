"""Methods and inner solvers by name."""

from math import inf
from typing import Any, TypeVar

from harness.algorithms.inner.auto import inner_solvers
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.method import Method
from problems.errors import require, unknown
from problems.options import discover, resolve_options, schema

_T = TypeVar("_T")

METHODS = {
    **discover("harness.algorithms.methods", Method),
    **discover("harness.algorithms.methods.rules", Method),
}
INNER_SOLVERS = inner_solvers()


def _make(kinds: dict[str, type[_T]], group: str, name: str, options: dict[str, Any]) -> _T:
    if name not in kinds:
        raise unknown(group, name, kinds)
    return kinds[name](**resolve_options(kinds[name], options, group))


def make_method(name: str, /, **options: Any) -> Method:
    lam = options.get("lam")
    if name in METHODS and isinstance(lam, float | str) and lam in (inf, "inf"):
        hint, _ = schema(METHODS[name]).get("lam", (None, None))
        require(hint is not float, f"{name} needs a proximal term, so method.lam must be finite")
        options["lam"] = None
    return _make(METHODS, "method", name, options)


def make_inner(name: str, /, **options: Any) -> InnerSolver:
    return _make(INNER_SOLVERS, "inner", name, options)
