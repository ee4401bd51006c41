"""Nonlinear atoms, applied to many arguments at once. Any that has no class here is `Foreign`."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array

# At the edge of a domain a slope may be infinite, so it is taken this share of the way inside.
_EDGE = 1e-10
# Atoms of a symmetric matrix.
SYMMETRIC = ("log_det", "lambda_max", "lambda_sum_largest", "tr_inv", "von_neumann_entr")


class Atom(ABC):
    """It maps each `width` entries of its argument to one value. Equal atoms are run together."""

    width: int
    curvature = 1  # or -1, if it is concave
    smooth = True  # False if one subgradient is a poor picture of its kinks
    has_edge = False  # whether its domain has one

    @abstractmethod
    def values(self, argument: Array) -> Array: ...

    def slopes(self, argument: Array) -> Array:
        """Of each value, by its own entries of the argument."""
        raise NotImplementedError

    @abstractmethod
    def expression(self, argument: Any) -> Any: ...

    def jacobian(self, argument: Array) -> sparse.csr_array:
        places = np.arange(len(argument) + 1)
        return sparse.csr_array((self.slopes(argument).ravel(), places[:-1], places[:: self.width]))

    def rows(self, argument: Any) -> Any:
        return argument.reshape((argument.size // self.width, self.width), order="C")


@dataclass(frozen=True)
class Norm(Atom):
    width: int

    def values(self, argument: Array) -> Array:
        return np.linalg.norm(self.rows(argument), axis=1)

    def slopes(self, argument: Array) -> Array:
        rows = self.rows(argument)
        if (at_apex := ~rows.any(axis=1)).any():
            # Any unit vector will do, whereas 0 would leave two coinciding points stuck together.
            drawn = np.random.default_rng(0).standard_normal(rows.shape)
            rows = np.where(at_apex[:, None], drawn, rows)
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

    def values(self, argument: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self._inside(argument) ** self.p if self.p else np.log(self._inside(argument))

    def slopes(self, argument: Array) -> Array:
        inside = self._inside(argument)
        if 0 < self.p < 1:
            inside = np.maximum(inside, _EDGE * (inside.max() or 1.0))
        with np.errstate(divide="ignore"):
            return (self.p or 1.0) * inside ** (self.p - 1)

    def expression(self, argument: Any) -> Any:
        import cvxpy as cp

        return cp.power(argument, self.p) if self.p else cp.log(argument)


class Foreign(Atom):
    """Any atom, through CVXPY's own value and gradient. Its arguments lie end to end."""

    smooth = False

    def __init__(self, atom: Any, curvature: int) -> None:
        import cvxpy as cp

        self._fixed = [cp.Constant(arg.value) if arg.is_constant() else None for arg in atom.args]
        self._variables = [cp.Variable(arg.shape) for arg in atom.args if not arg.is_constant()]
        self._atom = atom.copy(self._merged(self._variables))
        self._ends = np.cumsum([variable.size for variable in self._variables])
        self.width, self.curvature, self.kind = self._ends[-1], curvature, type(atom).__name__
        self.has_edge = any(not limit.expr.is_constant() for limit in self._atom.domain)

    def _merged(self, varying: list[Any]) -> list[Any]:
        rest = iter(varying)
        return [next(rest) if fixed is None else fixed for fixed in self._fixed]

    def _shaped(self, argument: Any) -> list[Any]:
        parts = zip(self._ends, self._variables, strict=True)
        return [argument[end - v.size : end].reshape(v.shape, order="C") for end, v in parts]

    def _set(self, argument: Array) -> None:
        for variable, value in zip(self._variables, self._shaped(argument), strict=True):
            variable.value = (value + value.T) / 2 if self.kind in SYMMETRIC else value

    def _attempts(self, argument: Array) -> list[Array]:
        edge = _EDGE * (np.abs(argument).max() or 1.0)
        return [argument, np.where(np.abs(argument) <= 100 * edge, edge, argument)]

    def values(self, argument: Array) -> Array:
        for point in self._attempts(argument):
            self._set(point)
            with np.errstate(all="ignore"):
                try:
                    values = np.ravel(self._atom.value).astype(float)
                except np.linalg.LinAlgError:
                    values = np.full(self._atom.size, np.nan)
            if np.isfinite(values).all():
                break
        return np.where(np.isfinite(values), values, self.curvature * np.inf)

    def jacobian(self, argument: Array) -> sparse.csr_array:
        for point in self._attempts(argument):
            self._set(point)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    gradients = self._atom.grad
                except np.linalg.LinAlgError:
                    continue
            if all(gradients[variable] is not None for variable in self._variables):
                return sparse.hstack([self._by_rows(gradients[v], v) for v in self._variables])
        return sparse.csr_array(np.full((self._atom.size, self.width), np.nan))

    def _by_rows(self, gradient: Any, variable: Any) -> sparse.csr_array:
        """CVXPY's gradient is the transpose, and numbers entries column by column."""
        if not sparse.issparse(gradient):
            gradient = np.reshape(gradient, (variable.size, self._atom.size))
        rows, columns = (
            np.arange(part.size).reshape(part.shape, order="F").ravel()
            for part in (self._atom, variable)
        )
        return sparse.csr_array(gradient.T)[rows][:, columns]

    def expression(self, *arguments: Any) -> Any:
        parts = zip(arguments, self._variables, strict=True)
        shaped = [part.reshape(variable.shape, order="C") for part, variable in parts]
        return self._atom.copy(self._merged(shaped)).flatten(order="C")
