"""The least-squares loss, for dense and sparse designs."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, Scalar, norm, tidy
from problems.convex import arguments
from problems.convex.quadratic import QuadraticForm
from problems.convex.spectral import largest_eigenvalue
from problems.convex.term import shared
from problems.errors import require

_SMALL = 300  # columns up to which the Hessian's whole spectrum is cheap


class LeastSquares(QuadraticForm):
    """weight·‖Ax - b‖²/2. With `centered`, A's columns count as centred, yet A stays sparse."""

    any_arithmetic = False

    def __init__(self, A: Any, b: Any, weight: float = 1.0, centered: bool = False) -> None:
        if sparse.issparse(A):
            self.A = sparse.csc_array(A, dtype=float)
            require(np.isfinite(self.A.data).all(), "A holds NaN or infinity")
            self.A.sum_duplicates()
        else:
            self.A = np.asfortranarray(arguments.as_array(A, "A", 2))  # columns are read whole
        rows, self.dimension = self.A.shape
        self.b = arguments.as_vector(b, "b", rows, f"A has {rows} rows")
        self.weight = arguments.as_weight(weight)
        self.centered = bool(centered)

    def _center(self, y: Array) -> Array:
        return y - y.mean(axis=0) if self.centered else y

    def _times(self, x: Array) -> Array:
        if x.ndim == 1 and len(x) > _SMALL and self.is_few(support := np.flatnonzero(x != 0)):
            held, columns = self._columns_with(support)
            return self._center(columns @ x[held])
        return self._center(self.A @ x)

    def is_few(self, columns: Array) -> bool:
        """Whether picking these columns out is cheaper than a product with all of A."""
        return self.A.shape[1] > max(_SMALL, 10 * len(columns))

    @cached_property
    def _picked(self) -> list[tuple[Array, Any]]:
        return []

    def _columns_with(self, wanted: Array) -> tuple[Array, Any]:
        """Indices that include `wanted`, and those columns. Supports recur, so a few are kept."""
        for held, columns in self._picked:
            places = np.searchsorted(held, wanted)
            fits = len(wanted) <= len(held) <= 2 * len(wanted) + 16 and (places < len(held)).all()
            if fits and (held[places] == wanted).all():
                return held, columns
        self._picked[:] = [(wanted, self.A[:, wanted]), *self._picked[:2]]
        return self._picked[0]

    def partial_gradient(self, x: Array, wanted: Array) -> tuple[Array, Array]:
        """Indices that include `wanted`, and the gradient's entries there."""
        held, columns = self._columns_with(wanted)
        return held, self.weight * (columns.T @ self._center(self.residual(x)))

    def _transposed_times(self, y: Array) -> Array:
        return self._transpose @ self._center(y)

    @cached_property
    def _transpose(self) -> Any:
        return self.A.T

    @shared
    def residual(self, x: Array) -> Array:
        return self._times(x) - self.b

    def value(self, x: Array) -> Scalar:
        residual = self.residual(x)
        return self.weight * residual.dot(residual) / 2

    @shared
    def subgradient(self, x: Array) -> Array:
        return self.weight * self._transposed_times(self.residual(x))

    def difference(self, x: Array, z: Array) -> Scalar:
        return self.weight * (self.residual(x) + self.residual(z)).dot(self._times(z - x)) / 2

    def derivative(self, x: Array, direction: Array) -> Scalar:
        return self.weight * self.residual(x).dot(self._times(direction))

    def hessian_times(self, direction: Array) -> Array:
        return self.weight * self._transposed_times(self._times(direction))

    @cached_property
    def column_curvatures(self) -> Array:
        """The Hessian's diagonal."""
        if sparse.issparse(self.A):
            squares = self.A.power(2).sum(axis=0)
        else:
            squares = np.vecdot(self.A.T, self.A.T)
        if self.centered:
            squares = squares - self.A.sum(axis=0) ** 2 / len(self.b)
        return self.weight * np.maximum(squares, 0)

    def typical_curvature(self) -> float:
        """The mean of the Hessian's diagonal, roughly: from at most 64 columns."""
        sample = self.A[:, :: -(-self.A.shape[1] // 64)]
        return float(self.weight * (sample**2).sum() / sample.shape[1])

    def slope(self, x: Array) -> float:
        # From the diagonal, as the Lipschitz constant costs dozens of products with A.
        curvature = self.column_curvatures.max()
        return float(np.sqrt(self.weight * curvature) * norm(self.b) + curvature * norm(x))

    @cached_property
    def lipschitz(self) -> float:
        rows, columns = self.A.shape
        if columns <= rows:
            return largest_eigenvalue(self.hessian_times, columns)
        return largest_eigenvalue(
            lambda y: self.weight * self._times(self._transposed_times(y)), rows
        )

    @cached_property
    def modulus(self) -> float:
        rows, columns = self.A.shape
        if columns > min(rows, _SMALL):
            return 0.0
        least, greatest = np.linalg.eigvalsh(self.hessian(columns))[[0, -1]]
        return tidy(least) if least > 1e-12 * greatest else 0.0

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        fit = self.A @ x
        if self.centered:
            fit = fit - (self.A.sum(axis=0) / len(self.b)) @ x
        return self.weight * cp.sum_squares(fit - self.b) / 2
