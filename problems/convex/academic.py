"""Maxima of curved pieces that only the academic test set uses."""

from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import sizes
from problems.convex.base import shared
from problems.convex.linear_map import Matrix
from problems.convex.maxima import Maxima
from problems.convex.term import Term
from problems.convex.views import ConicForm


def _banded_rows(entries: Array, firsts: Array, n: int) -> Matrix:
    """Row i holds entries[i], from column firsts[i] on."""
    count, width = entries.shape
    columns = firsts[:, None] + np.arange(width)
    if n > sizes.SMALL:
        starts = width * np.arange(count + 1)
        return sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=(count, n))
    result = np.zeros((count, n))
    result[np.arange(count)[:, None], columns] = entries
    return result


class ChainedCB(Maxima, ConicForm, Term):
    """weight times the sum, or the maximum, of CB(x_i, x_{i+1}) over i < n.

    CB(a, b) = max{a⁴ + b², (2 - a)² + (2 - b)², 2·exp(b - a)}.
    """

    def __init__(self, n: int, weight: float = 1.0, summed: bool = False) -> None:
        self.dimension, self.weight = n, float(weight)
        self.shape = (n - 1, 3) if summed else (1, 3 * (n - 1))

    @staticmethod
    def _parts(x: Array) -> tuple[Array, Array, Array]:
        a, b = x[:-1], x[1:]
        return a, b, 2 * np.exp(np.minimum(b - a, 300))  # far from any solution; must not overflow

    @shared
    def values(self, x: Array) -> Array:
        a, b, growth = self._parts(x)
        table = np.column_stack([a**4 + b**2, (2 - a) ** 2 + (2 - b) ** 2, growth])
        return self.weight * table.reshape(self.shape)

    def gradients(self, x: Array, rows: Array, columns: Array) -> Matrix:
        a, b, growth = self._parts(x)
        link, piece = np.divmod(rows * self.shape[1] + columns, 3)
        slopes = np.array([[4 * a**3, 2 * b], [2 * (a - 2), 2 * (b - 2)], [-growth, growth]])
        return _banded_rows(self.weight * slopes[piece, :, link], link, len(x))

    def changes(self, x: Array, z: Array, rows: Array, columns: Array) -> Array:
        if np.abs(z - x).max() < 1e-5:  # where the trapezoid rule's cubic error is below rounding
            return super().changes(x, z, rows, columns)
        return (self.values(z) - self.values(x))[rows, columns]

    def weighted_hessian(self, x: Array, weights: Array) -> Matrix:
        a, _, growth = self._parts(x)
        quartic, circle, exponential = self.weight * weights.reshape(-1, 3).T
        coupling = exponential * growth
        diagonal = np.zeros(len(x))
        diagonal[:-1] += 12 * quartic * a**2 + 2 * circle + coupling
        diagonal[1:] += 2 * quartic + 2 * circle + coupling
        if len(x) > sizes.SMALL:
            return sparse.diags_array([-coupling, diagonal, -coupling], offsets=[-1, 0, 1]).tocsr()
        return np.diag(diagonal) - np.diag(coupling, 1) - np.diag(coupling, -1)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        a, b = x[:-1], x[1:]
        links = cp.maximum(a**4 + b**2, (2 - a) ** 2 + (2 - b) ** 2, 2 * cp.exp(b - a))
        return self.weight * (cp.max(links) if self.shape[0] == 1 else cp.sum(links))


class GoldenHinges(Maxima, ConicForm, Term):
    """weight·Σ max(x_i² - x_i - 1, 0), whose kinks are at the golden ratio and its conjugate."""

    def __init__(self, n: int, weight: float) -> None:
        self.dimension, self.weight, self.shape = n, float(weight), (n, 2)

    @shared
    def values(self, x: Array) -> Array:
        return np.column_stack([self.weight * (x * x - x - 1), np.zeros(len(x))])

    def gradients(self, x: Array, rows: Array, columns: Array) -> Matrix:
        slopes = self.weight * (2 * x[rows] - 1) * (columns == 0)
        return _banded_rows(slopes[:, None], rows, len(x))

    def weighted_hessian(self, x: Array, weights: Array) -> Matrix:
        return _banded_rows(2 * self.weight * weights[:, :1], self.rows, len(x))

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return self.weight * cp.sum(cp.pos(cp.square(x) - x - 1))
