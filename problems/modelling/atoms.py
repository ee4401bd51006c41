"""Nonlinear atoms, applied to many arguments at once. Any that has no class here is `Foreign`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array


class Atom(ABC):
    """It maps each `width` entries of its argument to one value. Equal atoms are run together."""

    width: int
    curvature = 1  # or -1, if it is concave
    smooth = True  # False if one subgradient is a poor picture of its kinks
    has_edge = False  # whether its domain has one

    @property
    def degree(self) -> float | None:
        """If it raises each entry to a power."""
        return None

    @abstractmethod
    def values(self, argument: Array) -> Array: ...

    def slopes(self, argument: Array) -> Array:
        """Of each value, by its own entries of the argument."""
        raise NotImplementedError

    def second_derivatives(self, argument: Array) -> Array | None:
        """If they are known, and each value has one entry of the argument."""
        return None

    def nonnegative(self, size: int) -> Array:
        """The entries of an argument of this size that its domain keeps from being negative."""
        return np.full(size, self.has_edge)

    @abstractmethod
    def expression(self, argument: Any) -> Any: ...

    def off_edge(self, argument: Array, margins: Array) -> Array:
        """Where to take a slope that is infinite on the edge of the domain."""
        return argument

    def jacobian(self, argument: Array) -> sparse.csr_array:
        places = np.arange(len(argument) + 1)
        return sparse.csr_array((self.slopes(argument).ravel(), places[:-1], places[:: self.width]))

    def inputs_of(self, outputs: Array) -> Array:
        """The entries of the argument that these values depend on."""
        return (outputs[:, None] * self.width + np.arange(self.width)).ravel()

    def rows(self, argument: Any) -> Any:
        return argument.reshape((argument.size // self.width, self.width), order="C")


@dataclass(frozen=True)
class Norm(Atom):
    width: int

    def values(self, argument: Array) -> Array:
        return np.linalg.norm(self.rows(argument), axis=1)

    def slopes(self, argument: Array) -> Array:
        rows = self.rows(argument)
        if (at_origin := ~rows.any(axis=1)).any():
            # Any unit vector will do, whereas 0 would leave two coinciding points stuck together.
            drawn = np.random.default_rng(0).standard_normal(rows.shape)
            rows = np.where(at_origin[:, None], drawn, rows)
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    def expression(self, argument: Any) -> Any:
        import cvxpy as cp

        return cp.norm(self.rows(argument), 2, axis=1)


@dataclass(frozen=True)
class Abs(Atom):
    width = 1
    smooth = False

    def values(self, argument: Array) -> Array:
        return np.abs(argument)

    def slopes(self, argument: Array) -> Array:
        return np.sign(argument)

    def expression(self, argument: Any) -> Any:
        import cvxpy as cp

        return cp.abs(argument)


@dataclass(frozen=True)
class Largest(Atom):
    """The sum of the k largest."""

    width: int
    k: int = 1
    smooth = False

    def values(self, argument: Array) -> Array:
        return np.sort(self.rows(argument))[:, -self.k :].sum(axis=1)

    def slopes(self, argument: Array) -> Array:
        rows = self.rows(argument)
        cut = np.sort(rows)[:, [-self.k]]
        above, tied = rows > cut, rows == cut
        return above + tied * ((self.k - above.sum(axis=1)) / tied.sum(axis=1))[:, None]

    def expression(self, argument: Any) -> Any:
        import cvxpy as cp

        rows = self.rows(argument)
        if self.k == 1:
            return cp.max(rows, axis=1)
        return cp.hstack([cp.sum_largest(rows[i], self.k) for i in range(rows.shape[0])])


@dataclass(frozen=True)
class Squares(Atom):
    """The sum of squares."""

    width: int

    @property
    def degree(self) -> float | None:
        return 2.0 if self.width == 1 else None

    def values(self, argument: Array) -> Array:
        return self.rows(argument**2).sum(axis=1)

    def slopes(self, argument: Array) -> Array:
        return 2 * argument

    def expression(self, argument: Any) -> Any:
        import cvxpy as cp

        if argument.size == self.width:
            return cp.hstack([cp.sum_squares(argument)])
        return cp.sum(self.rows(cp.square(argument)), axis=1)


class QuadraticForm(Atom):
    """a'Qa, for a positive semidefinite Q."""

    def __init__(self, Q: Any) -> None:
        self.Q, self.width = (Q + Q.T) / 2, Q.shape[0]

    def values(self, argument: Array) -> Array:
        return np.array([argument @ (self.Q @ argument)])

    def slopes(self, argument: Array) -> Array:
        return 2 * (self.Q @ argument)

    def expression(self, argument: Any) -> Any:
        import cvxpy as cp

        return cp.hstack([cp.quad_form(argument, self.Q, assume_PSD=True)])


@dataclass(frozen=True)
class Power(Atom):
    """On the positive numbers, or on all if `even`. Power 0 stands for the logarithm."""

    p: float
    even: bool = False
    width = 1

    @property
    def curvature(self) -> int:  # type: ignore[override]
        return -1 if 0 <= self.p < 1 else 1

    @property
    def has_edge(self) -> bool:  # type: ignore[override]
        return not self.even

    def _inside(self, argument: Array) -> Array:
        """The domain is a constraint of its own, which rounding may break."""
        return argument if self.even else np.maximum(argument, 0)

    @property
    def degree(self) -> float | None:
        return self.p or None

    def values(self, argument: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self._inside(argument) ** self.p if self.p else np.log(self._inside(argument))

    def slopes(self, argument: Array) -> Array:
        with np.errstate(divide="ignore"):
            return (self.p or 1.0) * self._inside(argument) ** (self.p - 1)

    def second_derivatives(self, argument: Array) -> Array:
        with np.errstate(divide="ignore"):
            return (self.p or 1.0) * (self.p - 1) * self._inside(argument) ** (self.p - 2)

    def off_edge(self, argument: Array, margins: Array) -> Array:
        return np.where(argument > 0, argument, margins) if 0 < self.p < 1 else argument

    def expression(self, argument: Any) -> Any:
        import cvxpy as cp

        # CVXPY's second-order cones hold only a power that is a small fraction.
        is_fraction = float(Fraction(self.p).limit_denominator(32)) == self.p
        return cp.power(argument, self.p, approx=is_fraction) if self.p else cp.log(argument)
