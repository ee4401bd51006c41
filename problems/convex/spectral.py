"""Norms of a matrix's singular values. Each does to them what a norm of vectors does to entries."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from problems.arithmetic import FLOAT64, Array, Scalar
from problems.convex import arguments
from problems.convex.base import REMEMBERED_POINTS, ConvexFunction
from problems.convex.norms import L1, SumLargest
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.support import SupportFunction
from problems.convex.views import ConicForm, Pieces
from problems.errors import require


class Svd(NamedTuple):
    """left·diag(values)·right."""

    left: Array
    values: Array
    right: Array

    @classmethod
    def of(cls, matrix: Array) -> "Svd":
        if not np.isfinite(matrix).all():  # on which LAPACK may not return
            rank = min(matrix.shape)
            return cls(matrix[:, :rank] * np.nan, np.full(rank, np.nan), matrix[:rank] * np.nan)
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        # What rounding leaves of a zero has arbitrary vectors, which must not enter a subgradient.
        values[values <= max(matrix.shape) * FLOAT64.eps * values[0]] = 0
        return cls(left, values, right)

    def with_values(self, values: Array) -> Array:
        used = values != 0
        return (self.left[:, used] * values[used]) @ self.right[used]


class SpectralNorm(Pieces, ConicForm, SupportFunction):
    has_prox = True

    def __init__(self, of_values: L1 | SumLargest) -> None:
        self._of_values, self.weight = of_values, of_values.weight

    def _summed(self, count: int) -> int:
        """How many of `count` singular values it sums."""
        return count

    @cached_property
    def _recent(self) -> list[tuple[Array, Svd]]:
        """By value, since comparing two matrices costs nothing beside decomposing one."""
        return []

    def share_work(self, other: ConvexFunction) -> None:
        if isinstance(other, SpectralNorm):
            other._recent = self._recent

    def _matrix(self, x: Array) -> Array:
        shape = self.matrix_shape or x.shape
        require(len(shape) == 2, f"{self.name} needs a matrix variable: give x0 as a matrix")
        return x.reshape(shape)

    def _svd(self, x: Array) -> Svd:
        matrix = self._matrix(x)
        for position, (point, svd) in enumerate(self._recent):
            if np.array_equal(point, matrix):
                self._recent.insert(0, self._recent.pop(position))
                return svd
        return self._remember(matrix, Svd.of(matrix))

    def _remember(self, matrix: Array, svd: Svd) -> Svd:
        self._recent[:] = [(matrix.copy(), svd), *self._recent[:REMEMBERED_POINTS]]
        return svd

    def value(self, x: Array) -> Scalar:
        return self._of_values.value(self._svd(x).values)

    def best_dual(self, x: Array) -> Array:
        svd = self._svd(x)
        return svd.with_values(self._of_values.best_dual(svd.values)).reshape(x.shape)

    def project_dual(self, y: Array) -> Array:
        svd = Svd.of(self._matrix(y))
        return svd.with_values(self._of_values.project_dual(svd.values)).reshape(y.shape)

    def prox(self, x: Array, t: Scalar) -> Array:
        svd = Svd.of(self._matrix(x))
        shrunk = svd._replace(values=self._of_values.prox(svd.values, t))
        z = shrunk.with_values(shrunk.values)
        self._remember(z, shrunk)  # so the next step's value and subgradient need no SVD
        return z.reshape(x.shape)

    def slope(self, x: Array) -> float:
        return self.weight

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        """Singular values count as 0 for as long as that costs no more than `tolerance`."""
        svd = self._svd(x)
        values, summed = svd.values, self._summed(len(svd.values))
        rank = int((2 * self.weight * values[::-1].cumsum() > tolerance).sum())
        if rank < summed:
            face = _Face(svd.left[:, :rank], svd.right[:rank], summed - rank, self.weight)
            into.add_projected(self.subgradient(x), face.farthest, face.nearest)
        elif summed < len(values) and self.weight * -np.diff(values)[summed - 1] <= tolerance:
            into.add_probed(self, x, tolerance)
        else:
            into.add_point(self.subgradient(x))


class _Face(NamedTuple):
    """weight·(left·right + W), for W orthogonal to both with ‖W‖₂ <= 1 and ‖W‖_* <= places."""

    left: Array
    right: Array
    places: int
    weight: float

    def _point(self, choose: Callable[[Array], Array], target: Array) -> Array:
        rest = target.reshape(len(self.left), -1)
        rest = rest - self.left @ (self.left.T @ rest)
        svd = Svd.of(rest - (rest @ self.right.T) @ self.right)
        # The projection leaves noise in place of the directions that it removes.
        svd.values[len(svd.values) - len(self.right) :] = 0
        free = svd.with_values(choose(svd.values))
        return (self.weight * self.left @ self.right + free).ravel()

    def farthest(self, direction: Array) -> Array:
        return self._point(SumLargest(self.places, self.weight).best_dual, direction)

    def nearest(self, target: Array) -> Array:
        return self._point(SumLargest(self.places, self.weight).project_dual, target)


class Nuclear(SpectralNorm):
    """weight times the sum of the singular values."""

    def __init__(self, weight: float = 1.0) -> None:
        super().__init__(L1(arguments.as_weight(weight)))

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return self.weight * cp.normNuc(cp.reshape(x, self.matrix_shape or x.shape, order="C"))


class KyFan(SpectralNorm):
    """weight times the sum of the k largest singular values."""

    def __init__(self, k: int, weight: float = 1.0) -> None:
        super().__init__(largest := SumLargest(k, weight))
        self.k = largest.k

    def _summed(self, count: int) -> int:
        return min(self.k, count)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        m, n = self.matrix_shape or x.shape
        matrix = cp.reshape(x, (m, n), order="C")
        # The eigenvalues of this are the singular values, their negatives, and zeros.
        dilation = cp.bmat([[np.zeros((m, m)), matrix], [matrix.T, np.zeros((n, n))]])
        return self.weight * cp.lambda_sum_largest(dilation, min(self.k, m, n))
