"""The gradient A's of a loss, without the columns that provably cannot enter a lasso's support."""

from functools import cached_property

import numpy as np

from harness.algorithms.kernels import compiled
from problems.arithmetic import FLOAT64, Array, norm
from problems.convex import sizes
from problems.convex.views import Loss

_MOST_KEPT = 12  # whole products; each one kept adds to the cost of every estimate
_FEW = 4  # picking columns pays for up to one in this many


class Screen:
    """It keeps A'q for orthonormal q that span earlier s. The rest of s bounds its own effect.

    With s = Qc + e, Cauchy-Schwarz gives |A's - A'Qc|_j <= ‖column j‖·‖e‖. Iterates settle along
    a few directions, so e soon is short.
    """

    def __init__(self, loss: Loss, columns: tuple[Array, ...], weights: Array) -> None:
        """`columns` are A's, as the kernels read them, and `weights` are the ℓ1 norm's."""
        self._loss, self._columns, self._weights, (rows, n) = loss, columns, weights, loss.map.shape
        self._basis, self._images = np.empty((_MOST_KEPT, rows)), np.empty((_MOST_KEPT, n))
        self._kept = 0
        self._z: Array | None = None

    def gradient(self, z: Array, target: Array) -> Array:
        """Exact, except at zeros of z where it is surely within the weights of `target`."""
        if self._loss.map.data.size < sizes.ENTRIES_WORTH_SCREENING:
            return self._loss.subgradient(z)
        if z is not self._z:
            self._estimate_at(z)
        doubtful = compiled("lasso").doubtful(z, self._estimate, self._error, target, self._weights)
        if _FEW * len(doubtful) > len(z):
            self._complete()
        elif len(doubtful):
            entries = compiled("rows").products(self._columns, doubtful, self._slopes)
            self._estimate[doubtful], self._error[doubtful] = entries, 0
        return self._estimate

    @cached_property
    def _sizes(self) -> tuple[Array, Array]:
        """Each column's length, and the root of its number of entries."""
        return np.sqrt(self._loss.map.column_squares), np.sqrt(np.diff(self._columns[2]))

    def _estimate_at(self, z: Array) -> None:
        self._z, self._slopes = z, self._loss.row_slopes(z)
        basis, (lengths, roots) = self._basis[: self._kept], self._sizes
        self._shares = basis @ self._slopes
        self._left = self._slopes - self._shares @ basis
        self._estimate = self._shares @ self._images[: self._kept]
        # A sparse column meets only a few entries of e.
        reach = np.minimum(norm(self._left), roots * np.abs(self._left).max())
        self._error = lengths * (reach + 64 * FLOAT64.eps * norm(self._slopes))

    def _complete(self) -> None:
        if self._kept == _MOST_KEPT:
            self._kept, self._shares, self._left = 0, np.empty(0), self._slopes
        basis, images = self._basis[: self._kept], self._images[: self._kept]
        again = basis @ self._left  # Gram and Schmidt's second pass
        left = self._left - again @ basis
        image = self._loss.map.transposed_times(left)
        self._estimate = (self._shares + again) @ images + image
        self._error[:] = 0
        if (length := norm(left)) > 64 * FLOAT64.eps * norm(self._slopes):
            self._basis[self._kept], self._images[self._kept] = left / length, image / length
            self._kept += 1
