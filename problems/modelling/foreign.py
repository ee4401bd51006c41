"""Atoms that have no class of ours, through CVXPY's own value, gradient and conic form."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse, special

from problems.arithmetic import Array
from problems.convex.scales import irregular
from problems.errors import InputError
from problems.modelling.atoms import Atom
from problems.modelling.evaluation import kind_of, nonnegative_arguments, numbered, value_of

# Atoms whose last argument is a symmetric matrix.
SYMMETRIC = ("log_det", "lambda_max", "lambda_sum_largest", "tr_inv", "MatrixFrac")
_SMOOTH = {
    *("exp", "entr", "xexp", "logistic", "log1p", "huber", "kl_div", "rel_entr"),
    *("log_sum_exp", "quad_over_lin", "log_det", "tr_inv", "MatrixFrac"),
}
_PROBE = 1e-4  # the step, relative to the argument, over which a gradient is checked
_DOUBT = 1e-3  # the share of the change over that step by which the check may fail


def _norm_slopes(atom: Any, a: Array) -> list[Array]:
    p, a = float(atom.p), a / (np.abs(a).max() or 1.0)
    norms = (np.abs(a) ** p).sum(atom.axis, keepdims=True) ** (1 / p)
    return [np.where(a == 0, 0.0, np.sign(a) * (np.abs(a) / norms) ** (p - 1))]


# The slopes by each argument, where CVXPY's are missing, wrong under broadcasting, overflow or are
# slow. They broadcast against the argument and the value.
_SLOPES: dict[str, Callable[..., list[Array]]] = {
    "exp": lambda _, a: [np.exp(a)],
    "entr": lambda _, a: [-np.log(a) - 1],
    "logistic": lambda _, a: [special.expit(a)],
    "kl_div": lambda _, a, b: [np.log(a / b), 1 - a / b],
    "rel_entr": lambda _, a, b: [np.log(a / b) + 1, -a / b],
    "log_sum_exp": lambda atom, a: [special.softmax(a, atom.axis)],
    "quad_over_lin": lambda atom, a, b: [2 * a / b, -((a / b) ** 2).sum(atom.axis, keepdims=True)],
    "Pnorm": _norm_slopes,
}
_SECOND_DERIVATIVES: dict[str, Callable[[Any, Array], Array]] = {
    "exp": lambda _, a: np.exp(a),
    "entr": lambda _, a: -1 / a,
    "logistic": lambda _, a: special.expit(a) * special.expit(-a),
    "log1p": lambda _, a: -1 / (1 + a) ** 2,
    "huber": lambda atom, a: 2.0 * (np.abs(a) < atom.M.value),
}


class Foreign(Atom):
    """The arguments that vary lie end to end. Curvature 0 stands for an affine atom."""

    def __init__(self, atom: Any, curvature: int) -> None:
        import cvxpy as cp

        self.curvature, self.kind = curvature, kind_of(atom)
        self._varying = [i for i, arg in enumerate(atom.args) if not arg.is_constant()]
        stand_ins: list[Any] = [
            cp.Constant(arg.value) if arg.is_constant() else cp.Variable(arg.shape)
            for arg in atom.args
        ]
        self._atom = atom.copy(stand_ins)
        self._fixed = [
            a.value.toarray() if sparse.issparse(a.value) else a.value for a in stand_ins
        ]
        sizes = [atom.args[i].size for i in self._varying]
        self._ends, self.width = np.cumsum(sizes), sum(sizes)
        self._nonnegative = np.isin(self._varying, nonnegative_arguments(atom)).repeat(sizes)
        self.has_edge = any(not limit.expr.is_constant() for limit in self._atom.domain)
        self.smooth = self.kind in _SMOOTH

    def _arguments(self, argument: Array) -> list[Array]:
        arguments = list(self._fixed)
        for i, part in zip(self._varying, np.split(argument, self._ends), strict=False):
            arguments[i] = part.reshape(self._atom.args[i].shape)
        if self.kind in SYMMETRIC:
            arguments[-1] = (arguments[-1] + arguments[-1].swapaxes(-1, -2)) / 2
        return arguments

    def values(self, argument: Array) -> Array:
        values = value_of(self._atom, self._arguments(argument)).ravel()
        return np.where(np.isnan(values), self.curvature * np.inf, values)

    def second_derivatives(self, argument: Array) -> Array | None:
        known = _SECOND_DERIVATIVES.get(self.kind)
        return None if known is None else known(self._atom, argument)

    def nonnegative(self, size: int) -> Array:
        return self._nonnegative

    def off_edge(self, argument: Array, margins: Array) -> Array:
        return np.where(self._nonnegative & (argument <= 0), margins, argument)

    def jacobian(self, argument: Array) -> sparse.csr_array:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if self.kind == "cummax":
                return _running_maximum(self._arguments(argument)[0], self._atom.axis)
            if self.kind in _SLOPES:
                return self._from_slopes(self._arguments(argument))
            values = self.values(argument)
            found = self._from_cvxpy(argument) if np.isfinite(values).all() else None
            if found is None:
                return sparse.csr_array(np.full((self._atom.size, self.width), np.nan))
            self._check(argument, values, found)
            return found

    def _from_slopes(self, arguments: list[Array]) -> sparse.csr_array:
        atom, parts = self._atom, []
        slopes, rows = _SLOPES[self.kind](atom, *arguments), numbered(atom)
        if hasattr(atom, "axis"):
            rows = rows.reshape(np.sum(arguments[0], atom.axis, keepdims=True).shape)
        for i, end in zip(self._varying, self._ends, strict=True):
            columns = numbered(atom.args[i], end - atom.args[i].size)
            parts.append([part.ravel() for part in np.broadcast_arrays(slopes[i], rows, columns)])
        entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((entries, (rows, columns)), (atom.size, self.width))

    def _from_cvxpy(self, argument: Array) -> sparse.csr_array | None:
        variables, arguments = self._atom.args, self._arguments(argument)
        for i in self._varying:
            variables[i].value = arguments[i]
        try:
            gradients = self._atom.grad
        except np.linalg.LinAlgError:
            return None
        except NotImplementedError:
            raise InputError(f"CVXPY has no gradient of the atom {self.kind}") from None
        parts = [(gradients[variables[i]], variables[i]) for i in self._varying]
        if any(gradient is None for gradient, _ in parts):
            return None
        return sparse.hstack([self._by_rows(*part) for part in parts], format="csr")

    def _by_rows(self, gradient: Any, variable: Any) -> sparse.csr_array:
        """CVXPY's gradient is the transpose, and numbers entries column by column."""
        if not sparse.issparse(gradient):
            gradient = np.reshape(gradient, (variable.size, self._atom.size))
        rows, columns = (
            np.arange(part.size).reshape(part.shape, order="F").ravel()
            for part in (self._atom, variable)
        )
        return sparse.csr_array(gradient.T)[rows][:, columns]

    def _check(self, argument: Array, values: Array, jacobian: sparse.csr_array) -> None:
        """A tangent lies under a convex function, over a step of any length and either way."""
        sizes = [np.abs(part).max() or 1.0 for part in np.split(argument, self._ends[:-1])]
        step = _PROBE * np.repeat(sizes, np.diff(self._ends, prepend=0))
        step = np.where(self._nonnegative, _PROBE * argument, step)  # stays in the domain
        step *= irregular(self.width)
        rounding = 1e-12 * np.abs(values)
        for move in (step, -step):
            change = self.values(argument + move) - values
            above = change - jacobian @ move
            error = -self.curvature * above if self.curvature else np.abs(above)
            doubt = _DOUBT * (abs(jacobian) @ np.abs(move)) + rounding
            if (error > doubt).any():
                raise InputError(f"CVXPY's gradient of the atom {self.kind} contradicts its values")

    def expression(self, *arguments: Any) -> Any:
        import cvxpy as cp

        whole = list(self._atom.args)
        for i, part in zip(self._varying, arguments, strict=True):
            whole[i] = part.reshape(whole[i].shape, order="C")
        if self.kind == "xexp":  # which is convex only for an argument known not to be negative
            whole = [cp.pos(whole[0])]
        if self.kind in ("kl_div", "rel_entr"):  # whose conic forms do not broadcast
            places = [np.broadcast_to(numbered(a), self._atom.shape).ravel() for a in whole]
            whole = [a.flatten(order="C")[at] for a, at in zip(whole, places, strict=True)]
        return self._atom.copy(whole).flatten(order="C")


def _running_maximum(table: Array, axis: int) -> sparse.csr_array:
    """The Jacobian of `cummax`: each value follows the last entry that set a record."""
    records = np.where(table == np.maximum.accumulate(table, axis), numbered(table), 0)
    columns = np.maximum.accumulate(records, axis).ravel()
    return sparse.csr_array(
        (np.ones(table.size), (np.arange(table.size), columns)), (table.size,) * 2
    )
