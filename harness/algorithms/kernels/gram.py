"""Compiled coordinate descent on a lasso whose Hessian is at hand."""

from problems.arithmetic import Array
from problems.compiled import kernel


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
