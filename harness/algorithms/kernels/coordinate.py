"""Compiled coordinate descent. Each kernel stands alone, as numba's cache needs.

Both minimise s(z) - <pull, z> + mu·‖z‖²/2 + Σ weights_j·|z_j| over a working set, in place, until
no coordinate moves its own partial derivative by more than `tolerance`. They return the epochs.
"""

import numpy as np

from problems.arithmetic import Array
from problems.compiled import kernel


@kernel("i8(f8[:, ::1], f8[::1], f8[::1], f8[::1], f8, f8, i8)")
def gram_epochs(
    gram: Array,
    gradient: Array,
    z: Array,
    weights: Array,
    mu: float,
    tolerance: float,
    most: int,
) -> int:
    """`gradient` is that of the whole smooth part on the working set, and is kept current."""
    size = len(z)
    for epoch in range(most):
        worst = 0.0
        for j in range(size):
            curvature = gram[j, j] + mu
            free = curvature * z[j] - gradient[j]
            new = np.sign(free) * max(abs(free) - weights[j], 0.0) / curvature
            change = new - z[j]
            if change != 0.0:
                z[j] = new
                for i in range(size):
                    gradient[i] += change * gram[j, i]
                gradient[j] += change * mu
                worst = max(worst, abs(change) * curvature)
        if worst <= tolerance:
            return epoch + 1
    return most


@kernel(
    "i8(f8[::1], i8[::1], i8[::1], i8, f8,"
    " f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8, f8, i8)",
)
def sparse_epochs(
    data: Array,
    indices: Array,
    indptr: Array,
    rows: int,
    loss_weight: float,
    means: Array,
    curvatures: Array,
    gradient: Array,
    z: Array,
    weights: Array,
    mu: float,
    tolerance: float,
    most: int,
) -> int:
    """The working columns come in CSC form, with the `means` to subtract. `gradient` is at z."""
    start, fit, fit_mean = z.copy(), np.zeros(rows), 0.0  # fit = A(z - start)
    for epoch in range(most):
        worst = 0.0
        for j in range(len(z)):
            product = -rows * means[j] * fit_mean
            for entry in range(indptr[j], indptr[j + 1]):
                product += data[entry] * fit[indices[entry]]
            slope = gradient[j] + loss_weight * product + mu * (z[j] - start[j])
            curvature = curvatures[j] + mu
            free = curvature * z[j] - slope
            new = np.sign(free) * max(abs(free) - weights[j], 0.0) / curvature
            change = new - z[j]
            if change != 0.0:
                z[j] = new
                for entry in range(indptr[j], indptr[j + 1]):
                    fit[indices[entry]] += change * data[entry]
                fit_mean += change * means[j]
                worst = max(worst, abs(change) * curvature)
        if worst <= tolerance:
            return epoch + 1
    return most
