"""Many quadratic functions of one vector, with derivatives whose places are found once."""

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.backends.program import SparseDerivative
from problems.modelling.affine import Affine, distinct_places


class Quadratics:
    """linear(w) + weights·(left(w)∘right(w)), where each function's products make a symmetric form.

    The values come from the factors, in which far less cancels than in expanded squares.
    """

    def __init__(
        self, linear: Affine, weights: Affine, left: Affine, right: Affine, n: int
    ) -> None:
        size, products = linear.size, left.size
        self._factors = Affine.stack([left, right]).matrix(n)
        self._offsets, self._products = np.append(left.offset, right.offset), products
        columns = np.append(linear.columns, n + weights.columns)
        rows = np.append(linear.rows, weights.rows)
        values = np.append(linear.values, weights.values)
        self._mixer = Affine(rows, columns, values, linear.offset).matrix(n + products)
        self._constants = linear.offset

        # By symmetry, a product's gradient counts as 2·right·∇left.
        slopes = left.taken(weights.columns).scaled(2 * weights.values)
        rows = np.append(linear.rows, weights.rows[slopes.rows])
        rows, columns, places = distinct_places(rows, np.append(linear.columns, slopes.columns), n)
        of_linear, of_products = np.split(places, [len(linear.rows)])
        fixed = np.bincount(of_linear, linear.values, len(rows))
        by_right = Affine(of_products, weights.columns[slopes.rows], slopes.values, fixed).matrix(
            products
        )
        by_variable = by_right @ self._factors[products:]
        at_zero = fixed + by_right @ right.offset
        self.jacobian = SparseDerivative(rows, columns, lambda w: at_zero + by_variable @ w)

        second = Affine.of(by_variable, fixed)
        lower = second.only(columns[second.rows] >= second.columns)
        *pattern, places = distinct_places(columns[lower.rows], lower.columns, n)
        by_function = sparse.csr_array(
            (lower.values, (places, rows[lower.rows])), (len(pattern[0]), size)
        )
        self.hessian = SparseDerivative(
            pattern[0], pattern[1], lambda _, weights: by_function @ weights
        )

    def values(self, w: Array) -> Array:
        factors = self._factors @ w + self._offsets
        products = factors[: self._products] * factors[self._products :]
        return self._mixer @ np.concatenate([w, products]) + self._constants
