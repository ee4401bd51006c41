"""Solves (Q + μI)d = r for the Hessian Q of g's quadratic terms, factorising once."""

from typing import Any

import numpy as np
from scipy import sparse

from harness.algorithms.qp.programme import no_solution
from harness.algorithms.subproblem import Subproblem
from problems.arithmetic import Array, Scalar, eliminate, norm
from problems.convex import Sum
from problems.convex.views import ConstantHessian


def hessian(g: Sum, n: int) -> Array:
    return sum((term.hessian(n) for term in g.quadratics), np.zeros((n, n), dtype=int))


def stored_hessian(quadratics: list[ConstantHessian], n: int) -> Any:
    """As compactly as they allow: a number for a multiple of I, a sparse matrix, or a dense one."""
    total: Any = 0.0
    for term in quadratics:
        if term.isotropic is not None:
            total = plus(total, float(term.isotropic))
        else:
            total = plus(
                total, term.sparse_hessian(n) if term.has_sparse_hessian else term.hessian(n)
            )
    return total


def plus(first: Any, second: Any) -> Any:
    """The sum of two such Hessians."""
    if np.ndim(first) < np.ndim(second):
        first, second = second, first
    if np.ndim(first) > np.ndim(second):
        if not second:
            return first
        second = second * (sparse.eye_array if sparse.issparse(first) else np.eye)(first.shape[0])
    return first + second


def solve_quadratic(sub: Subproblem, right: Array) -> Array:
    """(Q + μI)⁻¹ times a vector; outside float64, also times a matrix."""
    if sub.g.isotropic is not None and (curvature := sub.g.isotropic + sub.mu):
        return right / curvature
    if sub.g.diagonal is not None and np.all(curvatures := sub.g.diagonal + sub.mu):
        return (right.T / curvatures).T
    if not sub.arithmetic.is_float:
        return sub.kept(_Inverse).of(sub).dot(right)
    if not sub.mu:
        return _solve_semidefinite(sub, right)
    # One eigendecomposition serves every μ > 0.
    eigenvalues, basis = sub.kept(_spectrum, sub)
    return basis.dot(right.dot(basis) / (eigenvalues + sub.mu))


def _spectrum(sub: Subproblem) -> tuple[Array, Array]:
    return _eigen(hessian(sub.g, len(sub.x)), 0.0)


def _scaled_spectrum(sub: Subproblem) -> tuple[Array, Array, Array]:
    """Of Q scaled to a unit diagonal, so that small is not taken for flat; and the scales."""
    Q = hessian(sub.g, len(sub.x))
    units = np.sqrt(np.where(Q.diagonal() > 0, Q.diagonal(), Q.max() or 1.0))
    eigenvalues, basis = _eigen(Q / np.outer(units, units), 1e-13)
    return eigenvalues, basis / units[:, None], units


def _solve_semidefinite(sub: Subproblem, right: Array) -> Array:
    eigenvalues, basis, units = sub.kept(_scaled_spectrum, sub)
    along, flat = right.dot(basis), eigenvalues == 0
    # Measured in the scaled variables, in which rounding moves each entry alike.
    size = norm(sub.u / units) + norm(right / units) + 1e-3 * sub.scale.gradient / units.max()
    if norm(along[flat]) > 1e-10 * size:
        raise no_solution()
    return basis.dot(along / np.where(flat, np.inf, eigenvalues))


def _eigen(matrix: Array, cut: float) -> tuple[Array, Array]:
    eigenvalues, basis = np.linalg.eigh(matrix)
    return np.where(eigenvalues > cut * eigenvalues[-1], eigenvalues, 0.0), basis


class _Inverse:
    """Of Q + μI for the latest μ, by elimination, for decimals and rationals."""

    def __init__(self) -> None:
        self._latest: tuple[Scalar, Array] | None = None

    def of(self, sub: Subproblem) -> Array:
        if self._latest is None or self._latest[0] != sub.mu:
            identity = sub.arithmetic.array(np.eye(len(sub.x)))
            matrix = hessian(sub.g, len(sub.x)) + sub.mu * identity
            self._latest = sub.mu, eliminate(matrix, identity)
        return self._latest[1]
