"""Restates CVXPY expressions so that each atom sees numbers near 1, in whatever units.

CVXPY gives an atom a variable in its argument's units, which a solver's absolute tolerances may
swamp. Sizes are read at the variables' present values.
"""

from typing import Any

import numpy as np

from problems.arithmetic import Array
from problems.modelling.evaluation import Evaluation, kind_of

# atom(s·x) = s^degree·atom(x), by the name of the atom's class
_DEGREES = dict.fromkeys(["abs", "max", "maximum", "norm1", "norm_inf", "sum_largest"], 1)
_DEGREES |= {"Pnorm": 1, "QuadForm": 2, "quad_over_lin": 2, "huber": 2, "tr_inv": -1}
_DEGREES |= dict.fromkeys(["GeoMean", "cummax", "dotsort", "normNuc", "sigma_max"], 1)
_DEGREES |= {"lambda_max": 1, "lambda_sum_largest": 1}
_MODERATE = 100  # a logarithm's argument within this factor of 1 is left alone
_SWAMPED = 1e-6  # of the largest entry: one that is smaller gets a unit of its own in a power
# A power whose argument is 0 at the start looks tiny beside it, a thousandth of x0's size away. Its
# cones are then a millionfold out of balance, so it is sized for a move of a tenth instead.
_CENTRED, _FARTHER = 0.1, 100


def balanced(expression: Any, start: Evaluation | None = None) -> Any:
    """`start` is for when the present values lie just beside it."""
    import cvxpy as cp

    if not expression.args or expression.is_affine():
        return expression
    kind, arguments = kind_of(expression), [balanced(part, start) for part in expression.args]
    if kind in ("log", "entr", "kl_div", "rel_entr", "log_det"):
        return _logarithmic(expression, arguments)
    if kind in ("quad_over_lin", "MatrixFrac") and not arguments[1].is_constant():
        above, below = _size(arguments[:1]), _size(arguments[1:])
        return above**2 / below * expression.copy([arguments[0] / above, arguments[1] / below])
    degree = expression.p.value if kind == "Power" else _DEGREES.get(kind)
    scaled = len(arguments) if kind == "maximum" else 1
    if degree is None or not all(part.is_constant() for part in arguments[scaled:]):
        return expression.copy(arguments)
    size = _size(arguments[:scaled])
    if start and degree > 1 and _is_centred(arguments[0], start, size):
        size *= _FARTHER
    if kind == "Power" and (own := _sizes(arguments[0], size)).min() < _SWAMPED * size:
        return cp.multiply(own**degree, expression.copy([arguments[0] / own]))
    arguments[:scaled] = [part / size for part in arguments[:scaled]]
    if kind == "huber":
        return size**2 * type(expression)(arguments[0], expression.M.value / size)
    return size**degree * expression.copy(arguments)


def _is_centred(argument: Any, start: Evaluation, size: float) -> bool:
    try:
        return bool(np.abs(start.of(argument)).max() < _CENTRED * size)
    except KeyError:  # a user's term has brought its own parameter or variable
        return False


def _logarithmic(atom: Any, arguments: list[Any]) -> Any:
    """A factor comes out of a logarithm as a sum."""
    import cvxpy as cp

    kind, first = kind_of(atom), arguments[0]
    sizes = [np.diag(_sizes(first))] if kind == "log_det" else [*map(_sizes, arguments)]
    if all((np.abs(np.log(size)) <= np.log(_MODERATE)).all() for size in sizes):
        return atom.copy(arguments)
    size = sizes[0]
    if kind == "log_det":
        return atom.copy([first / np.sqrt(np.outer(size, size))]) + np.log(size).sum()
    scaled = [part / own for part, own in zip(arguments, sizes, strict=True)]
    if kind == "log":
        return atom.copy(scaled) + np.log(size)
    if kind == "entr":
        return cp.multiply(size, atom.copy(scaled)) - cp.multiply(np.log(size), first)
    entropy = cp.multiply(size, cp.rel_entr(*scaled)) + cp.multiply(np.log(size / sizes[1]), first)
    return entropy if kind == "rel_entr" else entropy - first + arguments[1]


def _sizes(expression: Any, otherwise: float = 1.0) -> Array:
    """Of each entry."""
    sizes = np.abs(np.asarray(expression.value, dtype=float))  # NaN if there is no value
    return np.where((sizes > 0) & (sizes < np.inf), sizes, np.full(expression.shape, otherwise))


def balanced_constraint(constraint: Any) -> Any:
    if type(constraint).__name__ not in ("Inequality", "Equality"):
        return constraint
    size = _size(constraint.args)
    return type(constraint)(*(balanced(side) / size for side in constraint.args))


def _size(expressions: list[Any]) -> float:
    values = [part.value for part in expressions]
    size = max(
        (abs(value).max() for value in map(np.asarray, values) if value.dtype == float), default=0
    )
    return float(size) if 0 < size < np.inf else 1.0
