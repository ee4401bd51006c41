"""Compiled loops. They are imported only when needed, as numba takes 0.4 s to load."""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from problems.arithmetic import FLOAT64, Array
from problems.convex.linear_map import Matrix

READ = "Array(f8, 1, 'C', readonly=True)"  # numba's type for a vector that is only read


@cache
def compiled(name: str) -> Any:
    """A module of kernels. Ask for it in `load` first, before the clock starts."""
    return import_module(f"{__name__}.{name}")


class Model(NamedTuple):
    """What the kernels in `rows` minimise, with one entry for each chosen row."""

    start: Array
    slopes: Array
    diagonal: Array
    ridge: Array
    weights: Array
    lower: Array
    upper: Array


def floored(diagonal: Array) -> Array:
    """The kernels divide by it. A row of zeros then goes straight to a bound or a kink."""
    return np.maximum(diagonal, FLOAT64.eps**2 * diagonal.max() or 1e-300)


def as_rows(matrix: Matrix) -> tuple[Array, Array, Array]:
    """A matrix as those kernels read it. One that is stored by rows is not copied."""
    if isinstance(matrix, np.ndarray):
        starts = matrix.shape[1] * np.arange(len(matrix) + 1)
        return np.ascontiguousarray(matrix).ravel(), np.empty(0, np.uint32), starts
    rows: Any = matrix.tocsr()
    columns = rows.indices.astype(np.int32, copy=False).view(np.uint32)
    return np.ascontiguousarray(rows.data), columns, rows.indptr.astype(np.int64)
