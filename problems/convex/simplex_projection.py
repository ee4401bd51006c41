"""Euclidean projection onto a simplex, by sorting, in any arithmetic."""

import numpy as np

from problems.arithmetic import Array, Scalar


def project_rows_on_simplex(rows: Array, total: Scalar = 1) -> Array:
    """Each row's nearest point with non-negative entries that sum to `total`."""
    descending = np.sort(rows, axis=1)[:, ::-1]
    counts = np.arange(1, rows.shape[1] + 1).astype(rows.dtype)
    level = ((descending.cumsum(axis=1) - total) / counts).max(axis=1, keepdims=True)
    return np.maximum(rows, level) - level
