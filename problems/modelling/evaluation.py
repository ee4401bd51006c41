"""Values of CVXPY's expressions by CVXPY's own atoms, with no variable or parameter touched."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array

# The arguments that an atom's domain keeps from being negative, if it has a domain at all.
_NONNEGATIVE = dict.fromkeys(["Power", "Pnorm", "GeoMean", "log", "entr", "xexp"], (0,))
_NONNEGATIVE_ALWAYS = {"kl_div": (0, 1), "rel_entr": (0, 1), "quad_over_lin": (1,)}


def kind_of(expr: Any) -> str:
    return type(expr).__name__.removesuffix("Approx")


def numbered(expr: Any, first: int = 0) -> Array:
    return np.arange(first, first + expr.size).reshape(expr.shape)


def nonnegative_arguments(atom: Any) -> tuple[int, ...]:
    kind = kind_of(atom)
    if kind in _NONNEGATIVE and atom._domain():
        return _NONNEGATIVE[kind]
    return _NONNEGATIVE_ALWAYS.get(kind, ())


def value_of(atom: Any, arguments: list[Any]) -> Any:
    """An argument that is under its domain counts as on the edge, as rounding may put it there."""
    kind, arguments = kind_of(atom), list(arguments)
    for i in nonnegative_arguments(atom):
        if not atom.args[i].is_constant():
            arguments[i] = np.maximum(arguments[i], 0.0)
    with np.errstate(all="ignore"):
        try:
            if kind == "MatrixFrac":  # CVXPY's formula goes on past the domain
                np.linalg.cholesky(arguments[1])
            if kind == "Pnorm":  # whose powers may overflow or vanish
                size = np.abs(arguments[0]).max() or 1.0
                value = size * atom.numeric([arguments[0] / size])
            else:
                value = atom.numeric(arguments)
        except np.linalg.LinAlgError:
            value = np.full(atom.shape, np.inf if atom.is_atom_convex() else -np.inf)
    if kind == "quad_over_lin" and arguments[1] == 0:
        value = np.where(np.isnan(value), 0.0, value)  # 0/0
    # CVXPY's value of `upper_tri` lacks an axis, and would broadcast wrongly.
    return value if sparse.issparse(value) else np.reshape(value, atom.shape)


class Evaluation:
    """`leaves` holds the value of each variable and parameter, by its id."""

    def __init__(self, leaves: Mapping[int, Any]) -> None:
        self._leaves = leaves
        self._known: dict[int, tuple[Any, Any]] = {}  # holding an expression reserves its id

    def of(self, expr: Any) -> Array:
        value = self._of(expr)
        return np.reshape(value.toarray() if sparse.issparse(value) else value, expr.shape)

    def _of(self, expr: Any) -> Any:
        if not expr.args:
            return self._leaves[expr.id] if hasattr(expr, "id") else expr.value
        if id(expr) not in self._known:
            value = value_of(self.without_parameters(expr), [*map(self._of, expr.args)])
            self._known[id(expr)] = expr, value
        return self._known[id(expr)][1]

    def without_parameters(self, atom: Any) -> Any:
        """Two atoms may hold a parameter besides their arguments."""
        name = {"huber": "M", "Power": "p"}.get(kind_of(atom))
        if name is None or not getattr(atom, name).parameters():
            return atom
        return type(atom)(atom.args[0], float(self.of(getattr(atom, name))))
