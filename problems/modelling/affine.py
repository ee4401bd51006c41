"""Affine vectors as lists of entries, which are far cheaper to combine than sparse matrices."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex.linear_map import Matrix

_NONE = np.empty(0, dtype=int)
_TIDY_FROM = 5000  # entries from which those at one place are added up
_SORTED_BY_SCIPY = 2000  # entries from which that is worth its long set-up
_TABLE_PAYS = 8  # possible places for each entry, up to which marking them beats sorting


class Affine:
    """Entry i is offset_i + Σ values·y[columns] over the places where rows = i."""

    def __init__(self, rows: Array, columns: Array, values: Array, offset: Array) -> None:
        self.rows, self.columns, self.values, self.offset = rows, columns, values, offset
        self.size = len(offset)

    @classmethod
    def constant(cls, offset: Array) -> "Affine":
        return cls(_NONE, _NONE, np.empty(0), offset)

    @classmethod
    def of(cls, matrix: Matrix, offset: Array) -> "Affine":
        if not sparse.issparse(matrix):
            rows, columns = matrix.nonzero()
            return cls(rows, columns, matrix[rows, columns], offset)
        listed = matrix.tocsr()
        rows = np.arange(len(offset)).repeat(np.diff(listed.indptr))
        return cls(rows, listed.indices.astype(int), listed.data, offset)

    @classmethod
    def picking(cls, columns: Array) -> "Affine":
        """y[columns], with 0 where a column is negative."""
        rows = np.flatnonzero(columns >= 0)
        return cls(rows, columns[rows], np.ones(len(rows)), np.zeros(len(columns)))

    @classmethod
    def total(cls, parts: Sequence["Affine"]) -> "Affine":
        rows = np.concatenate([part.rows for part in parts])
        return cls(rows, *_joined(parts), np.sum([part.offset for part in parts], axis=0))

    @classmethod
    def stack(cls, parts: Sequence["Affine"]) -> "Affine":
        if len(parts) <= 1:
            return parts[0] if parts else cls.constant(np.empty(0))
        starts = np.cumsum([0, *(part.size for part in parts)])
        rows = np.concatenate([part.rows + at for part, at in zip(parts, starts, strict=False)])
        return cls(rows, *_joined(parts), np.concatenate([part.offset for part in parts]))

    def scaled(self, factors: Array | float) -> "Affine":
        each = factors[self.rows] if isinstance(factors, np.ndarray) else factors
        return Affine(self.rows, self.columns, self.values * each, self.offset * factors)

    def only(self, entries: Array, with_offset: bool = True) -> "Affine":
        offset = self.offset * with_offset
        return Affine(self.rows[entries], self.columns[entries], self.values[entries], offset)

    def taken(self, sources: Array) -> "Affine":
        """The entries at `sources`, which may repeat."""
        order, starts, counts = self._by_row
        counts = counts[sources]
        rows = np.arange(len(sources)).repeat(counts)
        places = order[(starts[sources] - counts.cumsum() + counts)[rows] + np.arange(len(rows))]
        return Affine(rows, self.columns[places], self.values[places], self.offset[sources])

    def entries_in(self, rows: Array) -> int:
        return int(self._by_row[2][rows].sum())

    def placed(self, rows: Array, size: int) -> "Affine":
        """As these entries of a longer vector, whose others are 0."""
        offset = np.zeros(size)
        offset[rows] = self.offset
        return Affine(rows[self.rows], self.columns, self.values, offset)

    def summed(self, size: int) -> "Affine":
        """Consecutive entries, added up into `size` sums."""
        offset = self.offset.reshape(size, -1).sum(axis=1)
        return Affine(self.rows // (self.size // size), self.columns, self.values, offset)

    def is_bound(self, n: int) -> Array:
        """Whether each entry holds one of the first n columns, and nothing else."""
        return np.bincount(self.rows, 1 + (self.columns >= n), self.size) == 1

    def bounds(self, n: int) -> tuple[Array, Array]:
        """The bounds on single entries of x that `self <= 0` states."""
        alone = self.is_bound(n)[self.rows]
        lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
        for bounds, tighten, sign in ((lower, np.maximum, -1), (upper, np.minimum, 1)):
            own = alone & (sign * self.values > 0)
            tighten.at(bounds, self.columns[own], -self.offset[self.rows[own]] / self.values[own])
        return lower, upper

    def mixed(self, targets: Array, sources: Array, weights: Array, size: int) -> "Affine":
        """The product with the matrix that has `weights` at (targets, sources)."""
        offset = np.bincount(targets, weights * self.offset[sources], size)
        if self.entries_in(sources) < _TIDY_FROM:
            spread = self.taken(sources).scaled(weights)
            return Affine(targets[spread.rows], spread.columns, spread.values, offset)
        mixer = sparse.csr_array((weights, (targets, sources)), (size, self.size))
        product = (mixer @ self.matrix(self.columns.max() + 1)).tocoo()
        return Affine(product.row.astype(int), product.col.astype(int), product.data, offset)

    def matrix(self, width: int) -> sparse.csr_array:
        if len(self.rows) >= _SORTED_BY_SCIPY:
            result = sparse.csr_array((self.values, (self.rows, self.columns)), (self.size, width))
            result.eliminate_zeros()
            return result
        rows, columns, places = distinct_places(self.rows, self.columns, width)
        values = np.bincount(places, self.values, len(rows))
        return from_sorted_entries(rows, columns, values, (self.size, width))

    @cached_property
    def _by_row(self) -> tuple[Array, Array, Array]:
        counts = np.bincount(self.rows, minlength=self.size)
        return self.rows.argsort(kind="stable"), counts.cumsum() - counts, counts


def distinct_places(rows: Array, columns: Array, width: int) -> tuple[Array, Array, Array]:
    """Their rows and columns, row by row, and which of them each given place is."""
    keys = rows * width + columns
    if keys.max(initial=0) > _TABLE_PAYS * len(keys):
        keys, numbers = np.unique(keys, return_inverse=True)
    else:
        is_taken = np.bincount(keys) > 0
        keys, numbers = np.flatnonzero(is_taken), (is_taken.cumsum() - 1)[keys]
    rows, columns = np.divmod(keys, width)
    return rows, columns, numbers


def from_sorted_entries(
    rows: Array, columns: Array, values: Array, shape: tuple[int, int]
) -> sparse.csr_array:
    """Zeros are left out."""
    kept = values.nonzero()
    starts = rows[kept].searchsorted(np.arange(shape[0] + 1))
    return sparse.csr_array((values[kept], columns[kept], starts), shape, dtype=float)


def _joined(parts: Sequence[Affine]) -> tuple[Array, Array]:
    columns = np.concatenate([part.columns for part in parts])
    return columns, np.concatenate([part.values for part in parts])
