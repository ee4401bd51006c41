"""Convex quadratics."""

from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar, norm
from problems.convex import arguments
from problems.convex.base import shared
from problems.convex.linear_map import LinearMap, Matrix
from problems.convex.semidefinite import semidefinite
from problems.convex.term import Term
from problems.convex.views import ConicForm, ConstantHessian


class Quadratic(ConstantHessian, ConicForm, Term):
    """x'Qx/2 + b'x + c, with Q symmetric and positive semidefinite."""

    any_arithmetic = True

    def __init__(self, Q: Any, b: Any = None, c: float = 0.0) -> None:
        self.map, self._spectrum = semidefinite(Q, "Q")
        self.dimension = n = self.map.shape[0]
        self.b = arguments.as_vector(b, "b", n, f"Q is {n} by {n}")
        self.c = arguments.as_number(c, "c")
        self._multiple = _multiple_of_identity(self.map)

    @property
    def Q(self) -> Any:
        return self.map.data

    def value(self, x: Array) -> Scalar:
        return (self.subgradient(x) + self.b).dot(x) / 2 + self.c

    @shared
    def subgradient(self, x: Array) -> Array:
        return self.map.times(x) + self.b

    def hessian_times(self, direction: Array) -> Array:
        return self.map.times(direction)

    def hessian(self, n: int) -> Array:
        return self.map.toarray()

    @property
    def has_sparse_hessian(self) -> bool:
        return self.map.has_entries and not self.map.is_dense

    def sparse_hessian(self, n: int) -> Matrix:
        return self.map.by_rows

    @property
    def isotropic(self) -> Scalar | None:
        return self._multiple

    @property
    def modulus(self) -> float:
        return self._spectrum[0]

    @property
    def lipschitz(self) -> float:
        return self._spectrum[1]

    def curvatures(self, n: int) -> float | Array | None:
        return self.map.data.diagonal() if self.map.is_stored else super().curvatures(n)

    def rescaled(self, scales: Array) -> Term:
        return Quadratic(self.map.scaled_columns(scales).scaled(scales), self.b * scales, self.c)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.quad_form(x, self.map.by_rows, assume_PSD=True) / 2 + self.b @ x + self.c


def _multiple_of_identity(Q: LinearMap) -> float | None:
    if not Q.is_stored:
        return None
    diagonal = Q.data.diagonal()
    entries = np.count_nonzero(Q.data.data if Q.is_sparse else Q.data)
    uniform = entries == np.count_nonzero(diagonal) and (diagonal == diagonal[0]).all()
    return float(diagonal[0]) if uniform else None


class Linear(ConstantHessian, ConicForm, Term):
    """b'x + c."""

    any_arithmetic = True

    def __init__(self, b: Any, c: float = 0.0) -> None:
        self.b = arguments.as_array(b, "b", 1, 2).ravel()
        self.matrix_shape = arguments.common_shape(b)
        self.c = arguments.as_number(c, "c")
        self.dimension = len(self.b)

    def value(self, x: Array) -> Scalar:
        return self.b.dot(x) + self.c

    def subgradient(self, x: Array) -> Array:
        return self.b.copy()

    def hessian_times(self, direction: Array) -> Array:
        return 0 * direction

    @property
    def isotropic(self) -> Scalar:
        return 0

    @property
    def lipschitz(self) -> float:
        return 0.0

    def rescaled(self, scales: Array) -> Term:
        return Linear(self.b * scales, self.c)

    def expression(self, x: Any) -> Any:
        return self.b @ x + self.c


class SquaredNorm(ConstantHessian, ConicForm, Term):
    """Σ weight_i·(x_i - center_i)²/2."""

    any_arithmetic = True

    def __init__(self, weight: Any = 1.0, center: Any = 0.0) -> None:
        self.weight = arguments.as_coordinate_weights(weight)
        self._least, self._greatest = float(np.min(self.weight)), float(np.max(self.weight))
        self.center = arguments.as_coordinates(center, "center")
        self.dimension = arguments.common_length(weight=self.weight, center=self.center)
        self.matrix_shape = arguments.common_shape(weight, center)

    def value(self, x: Array) -> Scalar:
        offset = x - self.center
        return (self.weight * offset).dot(offset) / 2

    def subgradient(self, x: Array) -> Array:
        return self.weight * (x - self.center)

    def hessian_times(self, direction: Array) -> Array:
        return (self.weight * direction.astype(type(self._least)).T).T

    def slope(self, x: Array) -> float:
        return float(self._greatest * (norm(x) + norm(x - self.center)))

    @property
    def isotropic(self) -> Scalar | None:
        return self._least if self._least == self._greatest else None

    @property
    def diagonal(self) -> Scalar | Array:
        return self.weight

    @property
    def modulus(self) -> float:
        return float(self._least)

    @property
    def lipschitz(self) -> float:
        return float(self._greatest)

    def rescaled(self, scales: Array) -> Term:
        return SquaredNorm(self.weight * scales**2, self.center / scales)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.sum_squares(cp.multiply(np.sqrt(self.weight), x - self.center)) / 2
