"""Convex quadratics."""

from abc import abstractmethod
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar, norm
from problems.convex import arguments
from problems.convex.term import Term, shared


class QuadraticForm(Term):
    """A term with a constant Hessian."""

    smooth = True
    any_arithmetic = True

    @abstractmethod
    def hessian_times(self, direction: Array) -> Array: ...

    @property
    def isotropic(self) -> Scalar | None:
        """The c for which the Hessian is c·I, if there is one."""
        return None

    def hessian(self, n: int) -> Array:
        return self.hessian_times(np.eye(n, dtype=int))

    def difference(self, x: Array, z: Array) -> Scalar:
        # The trapezoid rule is exact for a quadratic.
        return (self.subgradient(x) + self.subgradient(z)).dot(z - x) / 2


class Quadratic(QuadraticForm):
    """x'Qx/2 + b'x + c, with Q symmetric and positive semidefinite."""

    def __init__(self, Q: Any, b: Any = None, c: float = 0.0) -> None:
        self.Q, self._spectrum = arguments.as_semidefinite(arguments.as_array(Q, "Q", 2), "Q")
        self.dimension = n = len(self.Q)
        self.b = arguments.as_vector(b, "b", n, f"Q is {n} by {n}")
        self.c = arguments.as_number(c, "c")
        self._is_isotropic = bool((self.Q[0, 0] * np.eye(n) == self.Q).all())

    def value(self, x: Array) -> Scalar:
        return (self.subgradient(x) + self.b).dot(x) / 2 + self.c

    @shared
    def subgradient(self, x: Array) -> Array:
        return self.Q.dot(x) + self.b

    def hessian_times(self, direction: Array) -> Array:
        return self.Q.dot(direction)

    def hessian(self, n: int) -> Array:
        return self.Q

    @property
    def isotropic(self) -> Scalar | None:
        return self.Q[0, 0] if self._is_isotropic else None

    @property
    def modulus(self) -> float:
        return self._spectrum[0]

    @property
    def lipschitz(self) -> float:
        return self._spectrum[1]

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.quad_form(x, self.Q, assume_PSD=True) / 2 + self.b @ x + self.c


class Linear(QuadraticForm):
    """b'x + c."""

    def __init__(self, b: Any, c: float = 0.0) -> None:
        self.b = arguments.as_array(b, "b", 1)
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

    def expression(self, x: Any) -> Any:
        return self.b @ x + self.c


class SquaredNorm(QuadraticForm):
    """weight·‖x - center‖²/2."""

    def __init__(self, weight: float = 1.0, center: Any = 0.0) -> None:
        self.weight = arguments.as_weight(weight)
        self.center = arguments.as_coordinates(center, "center")
        self.dimension = arguments.common_length(center=self.center)

    def value(self, x: Array) -> Scalar:
        offset = x - self.center
        return self.weight * offset.dot(offset) / 2

    def subgradient(self, x: Array) -> Array:
        return self.weight * (x - self.center)

    def hessian_times(self, direction: Array) -> Array:
        return self.weight * direction.astype(type(self.weight))

    def slope(self, x: Array) -> float:
        return float(self.weight * (norm(x) + norm(x - self.center)))

    @property
    def isotropic(self) -> Scalar:
        return self.weight

    @property
    def modulus(self) -> float:
        return float(self.weight)

    @property
    def lipschitz(self) -> float:
        return float(self.weight)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return self.weight * cp.sum_squares(x - self.center) / 2
