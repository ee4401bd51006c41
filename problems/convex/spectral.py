"""The largest eigenvalue of K'K, from products with K alone."""

from collections.abc import Callable

import numpy as np

from problems.arithmetic import Array, tidy

_DENSE_LIMIT = 300


def largest_eigenvalue(gram_times: Callable[[Array], Array], size: int) -> float:
    """Of the positive semidefinite operator `gram_times`; never an underestimate."""
    if size <= _DENSE_LIMIT:
        return tidy(max(np.linalg.eigvalsh(gram_times(np.eye(size)))[-1], 0.0))
    from scipy.sparse.linalg import LinearOperator, eigsh

    start = np.random.default_rng(0).standard_normal(size)
    if not gram_times(start).any():
        return 0.0
    operator = LinearOperator((size, size), matvec=gram_times, dtype=float)
    estimate = eigsh(operator, k=1, v0=start, tol=1e-3, return_eigenvectors=False)[0]
    return tidy(1.005 * estimate)  # Lanczos approaches from below
