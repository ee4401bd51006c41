"""Maxima of curved pieces that only the academic test set uses."""

from typing import Any

import numpy as np

from problems.arithmetic import Array
from problems.convex.maxima import Maxima
from problems.convex.term import shared


class ChainedCB(Maxima):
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

    def gradients(self, x: Array, rows: Array, columns: Array) -> Array:
        a, b, growth = self._parts(x)
        link, piece = np.divmod(rows * self.shape[1] + columns, 3)
        result, each = np.zeros((len(link), len(x))), np.arange(len(link))
        result[each, link] = np.array([4 * a**3, 2 * (a - 2), -growth])[piece, link]
        result[each, link + 1] = np.array([2 * b, 2 * (b - 2), growth])[piece, link]
        return self.weight * result

    def changes(self, x: Array, z: Array, rows: Array, columns: Array) -> Array:
        if np.abs(z - x).max() < 1e-5:  # where the trapezoid rule's cubic error is below rounding
            return super().changes(x, z, rows, columns)
        return (self.values(z) - self.values(x))[rows, columns]

    def hessian(self, x: Array, weights: Array) -> Array:
        a, _, growth = self._parts(x)
        quartic, circle, exponential = self.weight * weights.reshape(-1, 3).T
        coupling = exponential * growth
        diagonal = np.zeros(len(x))
        diagonal[:-1] += 12 * quartic * a**2 + 2 * circle + coupling
        diagonal[1:] += 2 * quartic + 2 * circle + coupling
        return np.diag(diagonal) - np.diag(coupling, 1) - np.diag(coupling, -1)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        a, b = x[:-1], x[1:]
        links = cp.maximum(a**4 + b**2, (2 - a) ** 2 + (2 - b) ** 2, 2 * cp.exp(b - a))
        return self.weight * (cp.max(links) if self.shape[0] == 1 else cp.sum(links))


class GoldenHinges(Maxima):
    """weight·Σ max(x_i² - x_i - 1, 0), whose kinks are at the golden ratio and its conjugate."""

    def __init__(self, n: int, weight: float) -> None:
        self.dimension, self.weight, self.shape = n, float(weight), (n, 2)

    @shared
    def values(self, x: Array) -> Array:
        return np.column_stack([self.weight * (x * x - x - 1), np.zeros(len(x))])

    def gradients(self, x: Array, rows: Array, columns: Array) -> Array:
        result = np.zeros((len(rows), len(x)))
        result[np.arange(len(rows)), rows] = self.weight * (2 * x[rows] - 1) * (columns == 0)
        return result

    def hessian(self, x: Array, weights: Array) -> Array:
        return np.diag(2 * self.weight * weights[:, 0])

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return self.weight * cp.sum(cp.pos(cp.square(x) - x - 1))
