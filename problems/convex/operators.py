"""Linear maps that are never stored: centred sparse data, and differences and blurs of pictures.

A picture is a vector of its rows, one after another. With reflecting edges, K'K is diagonal in the
cosine basis (DCT-II) for both of its maps, and `cosine_spectrum` is that diagonal.
"""

from math import ceil

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from problems.arithmetic import Array
from problems.convex.linear_map import KnownOperator, LinearMap, Matrix, RankOneUpdate

_REACH = 4  # standard deviations at which the Gaussian is cut off
_MOST_EXPANDED = 2_000_000  # entries up to which listing them for a QP solver is harmless


class LessRankOne(KnownOperator, LinearOperator):
    """matrix - left·right', which keeps a sparse matrix sparse when its columns are centred."""

    def __init__(self, matrix: Matrix, left: Array, right: Array) -> None:
        super().__init__(float, matrix.shape)
        self.matrix, self.left, self.right = matrix, left, right
        self.rank_one_update = RankOneUpdate(matrix, left, right)
        self._transposed = matrix.T
        squares = LinearMap.unchecked(matrix).row_squares
        self.row_squares = np.maximum(
            squares - 2 * left * (matrix @ right) + left**2 * right.dot(right), 0
        )
        if matrix.shape[0] * matrix.shape[1] <= _MOST_EXPANDED:
            self.tocsr = self._expanded

    def _matvec(self, x: Array) -> Array:
        return self.matrix @ x.ravel() - self.left * self.right.dot(x)

    def _rmatvec(self, y: Array) -> Array:
        return self._transposed @ y.ravel() - self.right * self.left.dot(y)

    def _expanded(self) -> Matrix:
        return sparse.csr_array(self.matrix - np.outer(self.left, self.right))


class Differences(KnownOperator, LinearOperator):
    """Forward differences down, then across: two pictures, each 0 along its far edge."""

    def __init__(self, height: int, width: int) -> None:
        super().__init__(float, (2 * height * width, height * width))
        self.sides = height, width
        down, across = (2 - 2 * np.cos(_frequencies(side)) for side in self.sides)
        self.cosine_spectrum = np.add.outer(down, across)
        self.squared_norm = float(self.cosine_spectrum.max())
        self.row_squares = 2.0 * (self._matvec(np.arange(self.shape[1], dtype=float)) != 0)

    def _matvec(self, x: Array) -> Array:
        picture, result = x.reshape(self.sides), np.empty((2, *self.sides))
        np.subtract(picture[1:], picture[:-1], out=result[0, :-1])
        np.subtract(picture[:, 1:], picture[:, :-1], out=result[1, :, :-1])
        result[0, -1] = result[1, :, -1] = 0
        return result.ravel()

    def _rmatvec(self, y: Array) -> Array:
        down, across = y.reshape(2, *self.sides)
        result = np.empty(self.sides)
        result[0], result[1:] = 0, down[:-1]
        result[:-1] -= down[:-1]
        result[:, 1:] += across[:, :-1]
        result[:, :-1] -= across[:, :-1]
        return result.ravel()

    def tocsr(self) -> Matrix:
        same = [sparse.eye_array(side) for side in self.sides]
        down, across = (
            _reflected(side, np.array([0.0, -1.0, 1.0]), reach=1) for side in self.sides
        )
        parts = [sparse.kron(down, same[1], "csr"), sparse.kron(same[0], across, "csr")]
        return sparse.vstack(parts, format="csr")


class Blur(KnownOperator, LinearOperator):
    """A Gaussian blur with a standard deviation of `spread` pixels. It is its own transpose."""

    squared_norm = 1.0

    def __init__(self, height: int, width: int, spread: float) -> None:
        super().__init__(float, (height * width, height * width))
        self.sides, reach = (height, width), ceil(_REACH * spread)
        offsets = np.arange(-reach, reach + 1)
        weights = np.exp(-((offsets / spread) ** 2) / 2)
        weights /= weights.sum()
        self._down, self._across = (_reflected(side, weights, reach) for side in self.sides)
        gains = [np.cos(np.outer(_frequencies(side), offsets)) @ weights for side in self.sides]
        self.cosine_spectrum = np.outer(*gains) ** 2
        down, across = (part.power(2).sum(axis=0) for part in (self._down, self._across))
        self.column_squares = np.outer(down, across).ravel()

    def _matvec(self, x: Array) -> Array:
        return (self._down @ (self._across @ x.reshape(self.sides).T).T).ravel()

    _rmatvec = _matvec

    def tocsr(self) -> Matrix:
        return sparse.kron(self._down, self._across, "csr")


def _frequencies(side: int) -> Array:
    return np.pi * np.arange(side) / side


def _reflected(side: int, weights: Array, reach: int) -> Matrix:
    """The filter with these weights, from -reach to reach, on a line mirrored at its ends."""
    rows = np.repeat(np.arange(side), len(weights))
    places = (rows + np.tile(np.arange(-reach, reach + 1), side)) % (2 * side)
    columns = np.minimum(places, 2 * side - 1 - places)
    matrix = sparse.csr_array((np.tile(weights, side), (rows, columns)), shape=(side, side))
    matrix.eliminate_zeros()
    return matrix
