"""The concave side of minimum sum-of-squares clustering."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, Scalar
from problems.convex.norms import along_axis
from problems.convex.term import Choices, Term, shared


class FartherCentres(Term):
    """Σ_i max_l Σ_{j≠l} ‖c_j - a_i‖², where x lists the centres c_1..c_k one after another."""

    def __init__(self, points: Any, k: int) -> None:
        self.points, self.k = points, k
        self.dimension = k * points.shape[1]

    @cached_property
    def _squared_lengths(self) -> Array:
        return (self.points**2).sum(axis=1)

    @shared
    def distances(self, x: Array) -> Array:
        """‖c_j - a_i‖², one row for each point."""
        centres = x.reshape(self.k, -1)
        if sparse.issparse(self.points):
            products = self.points @ centres.T
            return self._squared_lengths[:, None] - 2 * products + (centres**2).sum(axis=1)
        from scipy.spatial.distance import cdist

        return cdist(self.points, centres, "sqeuclidean")

    def _nearest(self, x: Array) -> Array:
        """Each point's share in each centre; ties split it."""
        distances = self.distances(x)
        nearest = distances == distances.min(axis=1, keepdims=True)
        return nearest / nearest.sum(axis=1, keepdims=True)

    def value(self, x: Array) -> Scalar:
        distances = self.distances(x)
        return distances.sum() - distances.min(axis=1).sum()

    def subgradient(self, x: Array) -> Array:
        others = 1 - self._nearest(x)
        pull = others.sum(axis=0)[:, None] * x.reshape(self.k, -1) - others.T @ self.points
        return 2 * pull.ravel()

    def choices(self, x: Array, tolerance: float) -> list[Choices]:
        distances, shares = self.distances(x), self._nearest(x)
        gaps, result = distances - distances.min(axis=1, keepdims=True), []
        for i in np.flatnonzero((gaps <= tolerance).sum(axis=1) > 1).tolist():
            offsets = 2 * (x.reshape(self.k, -1) - self._point(i))
            result.append(
                [
                    (gaps[i, j], ((shares[i] - along_axis(shares[i], j, 1)) * offsets.T).T.ravel())
                    for j in np.flatnonzero(gaps[i] <= tolerance).tolist()
                ]
            )
        return result

    def _point(self, i: int) -> Array:
        return self.points[[i]].toarray()[0] if sparse.issparse(self.points) else self.points[i]

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        width = self.points.shape[1]
        centres = [x[j * width : (j + 1) * width] for j in range(self.k)]
        distances = [
            cp.sum_squares(c) - 2 * self.points @ c + self._squared_lengths for c in centres
        ]
        if self.k == 1:
            return cp.Constant(0.0)
        return cp.sum(cp.maximum(*(sum(distances[:j] + distances[j + 1 :]) for j in range(self.k))))
