"""A maximum of convex quadratics."""

from functools import cached_property
from typing import Any

import numpy as np

from problems.arithmetic import Array
from problems.convex import arguments
from problems.convex.base import shared
from problems.convex.linear_map import LinearMap, Matrix, stacked
from problems.convex.maxima import Maxima
from problems.convex.semidefinite import semidefinite
from problems.convex.term import Term
from problems.convex.views import ConicForm
from problems.errors import require


class MaxQuadratic(Maxima, ConicForm, Term):
    """weight·max_j (x'Q_j x/2 + b_j'x + c_j)."""

    any_arithmetic = True

    def __init__(self, Q: Any, b: Any = None, c: Any = None, weight: float = 1.0) -> None:
        factor = arguments.as_weight(weight)
        listed = isinstance(Q, list | tuple) and any(np.ndim(M) == 2 for M in Q)
        given = enumerate(Q if listed else arguments.as_array(Q, "Q", 3))
        maps = [semidefinite(M, f"Q[{j}]")[0] for j, M in given]
        require(len({M.shape for M in maps}) == 1, "the matrices of Q differ in size")
        self.map = LinearMap.unchecked(factor * stacked(maps))
        pieces, n = len(maps), maps[0].shape[0]
        self.b = factor * (np.zeros((pieces, n)) if b is None else arguments.as_array(b, "b", 2))
        require(
            self.b.shape == (pieces, n),
            f"b has shape {self.b.shape}, but Q holds {pieces} matrices of size {n}",
        )
        self.c = factor * arguments.as_vector(c, "c", pieces, f"Q holds {pieces} matrices")
        self.shape, self.dimension = (1, pieces), n

    @cached_property
    def Q(self) -> Any:
        """The matrices, weighted."""
        if self.map.is_dense:
            return self.map.data.reshape(*self.b.shape, -1)
        return [
            self.map.rows(part).by_rows for part in np.arange(self.b.size).reshape(self.b.shape)
        ]

    @shared
    def all_gradients(self, x: Array) -> Array:
        return self.map.times(x).reshape(self.b.shape) + self.b

    @shared
    def values(self, x: Array) -> Array:
        return ((self.all_gradients(x) + self.b).dot(x) / 2 + self.c)[None]

    def gradients(self, x: Array, rows: Array, columns: Array) -> Array:
        return self.all_gradients(x)[columns]

    def weighted_hessian(self, x: Array, weights: Array) -> Matrix:
        if not self.map.is_dense:
            return sum(weight * Q for weight, Q in zip(weights[0], self.Q, strict=True))
        return weights[0].dot(self.Q.reshape(len(self.Q), -1)).reshape(self.Q.shape[1:])

    def rescaled(self, scales: Array) -> Term:
        Q = [LinearMap.unchecked(M).scaled_columns(scales).scaled(scales).data for M in self.Q]
        return MaxQuadratic(Q, self.b * scales, self.c)

    def pieces_in_cvxpy(self, x: Any) -> list[Any]:
        """The pieces in CVXPY."""
        import cvxpy as cp

        return [
            cp.quad_form(x, Q, assume_PSD=True) / 2 + b @ x + c
            for Q, b, c in zip(self.Q, self.b, self.c, strict=True)
        ]

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.max(cp.hstack(self.pieces_in_cvxpy(x)))
