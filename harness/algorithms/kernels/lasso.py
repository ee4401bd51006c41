"""Compiled parts of a lasso solver: its optimality conditions, and descent on a stored Hessian."""

import numpy as np

from harness.algorithms.kernels import READ
from problems.arithmetic import Array
from problems.compiled import kernel


@kernel(f"i8[::1]({READ}, {READ}, {READ}, {READ}, {READ})")
def doubtful(z: Array, estimate: Array, error: Array, target: Array, weights: Array) -> Array:
    """Where a gradient that is known only to within `error` leaves `shortest` open."""
    places, count = np.empty(len(z), np.int64), 0
    for j in range(len(z)):
        places[count] = j
        may_move = (z[j] != 0) | (abs(estimate[j] - target[j]) + error[j] > weights[j])
        count += may_move & (error[j] > 0)
    return places[:count]


@kernel(f"f8[::1]({READ}, {READ}, {READ}, {READ})")
def shortest(z: Array, gradient: Array, target: Array, weights: Array) -> Array:
    """The shortest vector in gradient - target + ∂(Σ weights_j·|z_j|)."""
    result = np.empty(len(z))
    for j in range(len(z)):
        slope = gradient[j] - target[j]
        low = weights[j] if z[j] > 0 else -weights[j]
        high = -weights[j] if z[j] < 0 else weights[j]
        result[j] = slope + min(max(-slope, low), high)
    return result


@kernel("i8(f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8, i8)")
def epochs(
    gram: Array,
    diagonal: Array,
    gradient: Array,
    z: Array,
    weights: Array,
    ridge: Array,
    tolerance: float,
    most: int,
) -> int:
    """Lowers, in place, a quadratic with Hessian gram + diag(ridge), plus Σ weights_j·|z_j|.

    `gradient` is the quadratic's, and is kept current. It returns the epochs that it took until no
    step moved its own slope by over `tolerance`.
    """
    size = len(z)
    for epoch in range(most):
        worst = 0.0
        for j in range(size):
            rising = z[j] - (gradient[j] + weights[j]) / diagonal[j]
            falling = z[j] - (gradient[j] - weights[j]) / diagonal[j]
            new = max(rising, 0.0) + min(falling, 0.0)
            change = new - z[j]
            if change != 0.0:
                z[j] = new
                for i in range(size):
                    gradient[i] += change * gram[j, i]
                gradient[j] += change * ridge[j]
                worst = max(worst, abs(change) * diagonal[j])
        if worst <= tolerance:
            return epoch + 1
    return most
