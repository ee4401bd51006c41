"""Restates CVXPY expressions so that each atom sees numbers near 1, in whatever units.

CVXPY gives an atom a variable in its argument's units, which a solver's absolute tolerances may
swamp. Sizes are read at the variables' present values.
"""

from typing import Any

import numpy as np

# atom(s·x) = s^degree·atom(x), by the name of the atom's class
_DEGREES = dict.fromkeys(["abs", "max", "maximum", "norm1", "norm_inf", "sum_largest"], 1)
_DEGREES |= {"Pnorm": 1, "PnormApprox": 1, "QuadForm": 2, "quad_over_lin": 2, "huber": 2}


def balanced(expression: Any) -> Any:
    if not expression.args or expression.is_affine():
        return expression
    kind, arguments = type(expression).__name__, [balanced(part) for part in expression.args]
    degree = expression.p.value if kind in ("power", "Power", "PowerApprox") else _DEGREES.get(kind)
    scaled = len(arguments) if kind == "maximum" else 1
    if degree is None or not all(part.is_constant() for part in arguments[scaled:]):
        return expression.copy(arguments)
    size = _size(arguments[:scaled])
    arguments[:scaled] = [part / size for part in arguments[:scaled]]
    if kind == "huber":
        return size**2 * type(expression)(arguments[0], expression.M.value / size)
    return size**degree * expression.copy(arguments)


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
