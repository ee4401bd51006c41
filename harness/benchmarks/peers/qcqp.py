"""Non-convex quadratic programs from QPLIB and MINLPLib, each rewritten as a JSON file.

A file has a `sense` (min or max), the `best` known value, `lower` and `upper` (a bound or null for
each variable), an `objective` and `constraints`. A function has a `constant`, `linear`, a list of
[i, v] for v·x_i, and `quadratic`, a list of [i, j, v] for v·x_i·x_j, with indices from 0. A
constraint is a function with a `relation` (<=, >= or ==) and a `right` side.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array

_MET = 1e-5  # a row's violation, of 1 plus the sizes of its terms
_AT_BEST = 1e-4  # of 1 + |best|


class QuadraticFunction(NamedTuple):
    """constant + linear·x + Σ weights·x[left]·x[right]."""

    constant: float
    linear: sparse.csr_array  # one row
    left: Array
    right: Array
    weights: Array

    @classmethod
    def read(cls, entry: dict[str, Any], n: int) -> "QuadraticFunction":
        places, slopes = np.reshape(entry["linear"], (-1, 2)).T
        left, right, weights = np.reshape(entry["quadratic"], (-1, 3)).T
        linear = sparse.csr_array((slopes, (np.zeros(len(places)), places)), (1, n))
        return cls(entry["constant"], linear, left.astype(int), right.astype(int), weights)

    def terms(self, x: Array) -> Array:
        products = self.weights * x[self.left] * x[self.right]
        return np.concatenate(
            [[self.constant], self.linear.data * x[self.linear.indices], products]
        )


class Qcqp:
    def __init__(self, path: Path) -> None:
        given = json.loads(path.read_text())
        self.name, self.best, self.is_maximised = path.stem, given["best"], given["sense"] == "max"
        self.lower = np.array([-np.inf if end is None else end for end in given["lower"]], float)
        self.upper = np.array([np.inf if end is None else end for end in given["upper"]], float)
        self.n, rows = len(self.lower), given["constraints"]
        self.objective = QuadraticFunction.read(given["objective"], self.n)
        self.rows = [QuadraticFunction.read(row, self.n) for row in rows]
        self.relations = np.array([row["relation"] for row in rows])
        self.rights = np.array([row["right"] for row in rows], float)

    def start(self, number: int) -> Array:
        """Uniform in the box, which is given a width where it has no end."""
        lower = np.where(np.isfinite(self.lower), self.lower, np.minimum(self.upper, 0) - 1)
        upper = np.where(np.isfinite(self.upper), self.upper, np.maximum(lower, 0) + 1)
        return np.random.default_rng(number).uniform(lower, upper)

    def model(self, start: int, by_rows: bool = False) -> Any:
        """In CVXPY, with plain products: one constraint for each relation, or one for each row."""
        import cvxpy as cp

        x = cp.Variable(self.n, name="x", bounds=[self.lower, self.upper], value=self.start(start))
        groups = [np.flatnonzero(self.relations == sign) for sign in np.unique(self.relations)]
        constraints = []
        for group in np.arange(len(self.rows))[:, None] if by_rows else groups:
            left, right = _in_cvxpy([self.rows[i] for i in group], x), self.rights[group]
            relation = self.relations[group[0]]
            constraints.append(
                left <= right
                if relation == "<="
                else left >= right
                if relation == ">="
                else left == right
            )
        sense = cp.Maximize if self.is_maximised else cp.Minimize
        return cp.Problem(sense(cp.sum(_in_cvxpy([self.objective], x))), constraints)

    def is_feasible(self, x: Array) -> bool:
        outside = np.maximum(self.lower - x, x - self.upper)
        if not (outside <= _MET * (1 + np.abs(x))).all():
            return False
        for row, relation, right in zip(self.rows, self.relations, self.rights, strict=True):
            terms = row.terms(x)
            excess = terms.sum() - right
            broken = {"<=": excess, ">=": -excess, "==": abs(excess)}[relation]
            if not broken <= _MET * (1 + np.abs(terms).sum()):
                return False
        return True

    def is_at_best(self, x: Array) -> bool:
        above = (self.objective.terms(x).sum() - self.best) * (-1 if self.is_maximised else 1)
        return self.is_feasible(x) and bool(above <= _AT_BEST * (1 + abs(self.best)))


def _in_cvxpy(functions: list[QuadraticFunction], x: Any) -> Any:
    """Each product that the functions hold is written once."""
    import cvxpy as cp

    constants, linear, left, right, weights = zip(*functions, strict=True)
    result = sparse.vstack(linear, format="csr") @ x + np.array(constants)
    rows = np.repeat(np.arange(len(functions)), [len(own) for own in weights])
    if not len(rows):
        return result
    listed = np.array([np.concatenate(left), np.concatenate(right)])
    pairs, columns = np.unique(listed, axis=1, return_inverse=True)
    table = sparse.csr_array(
        (np.concatenate(weights), (rows, columns.ravel())), (len(functions), pairs.shape[1])
    )
    return result + table @ cp.multiply(x[pairs[0]], x[pairs[1]])
