"""Checks that a matrix is symmetric and positive semidefinite, and bounds its spectrum."""

from typing import Any

import numpy as np

from problems.arithmetic import tidy
from problems.convex import sizes
from problems.convex.linear_map import LinearMap, lanczos, largest_eigenvalue
from problems.errors import InputError, require


def semidefinite(matrix: Any, name: str) -> tuple[LinearMap, tuple[float, float]]:
    """The symmetric map, and an interval that holds its eigenvalues.

    A large one that is not dense is tested by Lanczos' method, which may miss a negative
    eigenvalue of less than about a thousandth of the greatest.
    """
    given = LinearMap(matrix, name)
    require(given.shape[0] == given.shape[1], f"{name} must be square, not {given.shape}")
    Q, n = _symmetric(given, name), given.shape[0]
    if Q.is_dense or n <= sizes.MODERATE:
        least, greatest = np.linalg.eigvalsh(Q.toarray())[[0, -1]]
        found = least
    else:
        least, greatest = _gershgorin(Q)
        if greatest > least and (not Q.is_sparse or Q.data.nnz > n):
            greatest = min(greatest, largest_eigenvalue(Q.times, n))
        found = least if least >= 0 else greatest - lanczos(lambda x: greatest * x - Q.times(x), n)
    noise = (1e-12 if Q.is_stored else 1e-7) * abs(greatest)
    require(found >= -noise, f"{name} is not positive semidefinite: it has eigenvalue {found:.6g}")
    return Q, (tidy(least) if least > noise else 0.0, tidy(greatest))


def _symmetric(Q: LinearMap, name: str) -> LinearMap:
    if not Q.is_stored:
        x = np.random.default_rng(0).standard_normal(Q.shape[0])
        image = Q.times(x)
        skew = np.abs(image - Q.transposed_times(x)).max()
        require(skew <= 1e-6 * np.abs(image).max(), f"{name} is not symmetric")
        return Q
    entries = Q.data
    skew = abs(entries - entries.T)
    if not skew.max():
        return Q
    if skew.max() > 1e-10 * abs(entries).max():
        row, column = np.unravel_index(skew.argmax(), Q.shape)
        raise InputError(
            f"{name} is not symmetric: entry [{row}, {column}] is {entries[row, column]} "
            f"and entry [{column}, {row}] is {entries[column, row]}"
        )
    return LinearMap.unchecked((entries + entries.T) / 2)


def _gershgorin(Q: LinearMap) -> tuple[float, float]:
    if not Q.is_stored:
        return -np.inf, np.inf
    diagonal = Q.data.diagonal()
    radii = abs(Q.data).sum(axis=1) - np.abs(diagonal)
    return (diagonal - radii).min(), (diagonal + radii).max()
