"""Compiled steps on a quadratic whose Hessian is K·diag(metric)·K' + diag(ridge).

K = M - left·right' is known by its rows. Both solvers lower, in place, over the `chosen` rows,

    slopes·Δ + Δ'·Hessian·Δ/2 + Σ weights_i·|y_i|,   lower <= y <= upper,   Δ = y - start.

That is the dual of a sum of hinges, and also a lasso, whose rows are the data's columns. `moved`
holds metric·M'Δ, then left·Δ and cross·Δ, where cross = M·(metric·right). They return how many rows
they have read. Callees stay in this file, as numba's cache needs.
"""

from typing import Any

import numpy as np

from harness.algorithms.kernels import READ
from problems.arithmetic import Array
from problems.compiled import kernel

# M's entries, their columns (none if M is dense), and where each row starts.
_M = f"Tuple(({READ}, Array(u4, 1, 'C', readonly=True), i8[::1]))"
# M, metric, left, cross, and right·metric·right.
_K = f"Tuple(({_M}, {READ}, {READ}, {READ}, f8))"
# For each chosen row: start, slopes, the Hessian's diagonal, ridge, weights, lower and upper.
_MODEL = f"UniTuple({READ}, 7)"
_MOST_BLOCKS = 512  # of neighbouring rows, which a sweep reads in turn to spare the cache
_SUMS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
# Counting references to the arrays would double the cost of a short row.
_INNER = {**_SUMS, "forceinline": True, "_nrt": False}


@kernel(f"f8({_M}, i8, {READ})", **_INNER)
def _dot(M: Any, row: int, vector: Array) -> float:
    entries, columns, starts = M
    first, size, total = np.uint64(starts[row]), np.uint64(starts[row + 1] - starts[row]), 0.0
    if len(columns):
        for entry in range(first, first + size):
            total += entries[entry] * vector[columns[entry]]
    else:
        for column in range(size):
            total += entries[first + column] * vector[column]
    return total


@kernel(f"f8({_K}, i8, f8[::1])", **_INNER)
def _force(K: Any, row: int, moved: Array) -> float:
    """Entry `row` of K·diag(metric)·K'Δ."""
    M, _, left, cross, square = K
    rank_one = left[row] * (square * moved[-2] - moved[-1]) - cross[row] * moved[-2]
    return _dot(M, row, moved) + rank_one


@kernel(f"void({_K}, i8, f8, f8[::1])", **_INNER)
def _move(K: Any, row: int, change: float, moved: Array) -> None:
    (entries, columns, starts), metric, left, cross, _ = K
    first, size = np.uint64(starts[row]), np.uint64(starts[row + 1] - starts[row])
    if len(columns):
        for entry in range(first, first + size):
            moved[columns[entry]] += change * entries[entry] * metric[columns[entry]]
    else:
        for column in range(size):
            moved[column] += change * entries[first + column] * metric[column]
    moved[-2] += change * left[row]
    moved[-1] += change * cross[row]


@kernel(f"f8[::1]({_M}, i8[::1], {READ})", **_SUMS)
def products(M: Any, chosen: Array, vector: Array) -> Array:
    """The chosen entries of M·vector."""
    result = np.empty(len(chosen))
    for i, row in enumerate(chosen):
        result[i] = _dot(M, row, vector)
    return result


@kernel(f"f8[::1]({_M}, i8[::1], {READ})", **_SUMS)
def squares(M: Any, chosen: Array, metric: Array) -> Array:
    """The chosen entries on the diagonal of M·diag(metric)·M'."""
    entries, columns, starts = M
    result = np.empty(len(chosen))
    for i, row in enumerate(chosen):
        first, size, total = np.uint64(starts[row]), np.uint64(starts[row + 1] - starts[row]), 0.0
        if len(columns):
            for entry in range(first, first + size):
                total += entries[entry] ** 2 * metric[columns[entry]]
        else:
            for column in range(size):
                total += entries[first + column] ** 2 * metric[column]
        result[i] = total
    return result


@kernel(f"Tuple((f8[::1], u4[::1], i8[::1]))({_M}, i8[::1])")
def packed(M: Any, chosen: Array) -> tuple[Array, Array, Array]:
    """The chosen rows of a sparse M, side by side in memory."""
    entries, columns, starts = M
    firsts, places = starts[chosen], np.zeros(len(chosen) + 1, np.int64)
    for i, row in enumerate(chosen):
        places[i + 1] = places[i] + starts[row + 1] - firsts[i]
    new_entries, new_columns = np.empty(places[-1]), np.empty(places[-1], np.uint32)
    for i in range(len(chosen)):
        first, place = np.uint64(firsts[i]), np.uint64(places[i])
        for k in range(np.uint64(places[i + 1] - places[i])):
            new_entries[place + k], new_columns[place + k] = entries[first + k], columns[first + k]
    return new_entries, new_columns, places


@kernel(f"i8({_K}, i8[::1], {READ}, f8[::1])", **_SUMS)
def move(K: Any, chosen: Array, changes: Array, moved: Array) -> int:
    """Brings `moved` up to date with these changes of y."""
    changed = np.flatnonzero(changes)
    for i in changed:
        _move(K, chosen[i], changes[i], moved)
    return len(changed)


@kernel(f"Tuple((i8, f8))({_K}, i8[::1], {_MODEL}, f8[::1], f8[::1], i8, f8, u8)", **_SUMS)
def sweeps(
    K: Any,
    chosen: Array,
    model: Any,
    y: Array,
    moved: Array,
    most: int,
    tolerance: float,
    seed: Any,
) -> tuple[int, float]:
    """Up to `most` sweeps of exact steps along coordinates, by blocks in a seeded random order.

    It also returns the most that a step of the last sweep moved its own slope, and stops once that
    is within `tolerance`.
    """
    start, slopes, diagonal, ridge, weights, lower, upper = model
    block = 1 + len(y) // _MOST_BLOCKS
    order, reads, worst = np.arange(0, len(y), block), 0, 0.0
    for _ in range(most):
        for place in range(1, len(order)):  # Fisher and Yates's shuffle, on Knuth's generator
            seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            other = ((seed >> np.uint64(32)) * np.uint64(place + 1)) >> np.uint64(32)
            order[place], order[other] = order[other], order[place]
        worst = 0.0
        for first in order:
            for i in range(first, min(int(first) + block, len(y))):
                slope = slopes[i] + _force(K, chosen[i], moved) + ridge[i] * (y[i] - start[i])
                if y[i] == 0 and abs(slope) <= weights[i]:
                    continue
                rising = y[i] - (slope + weights[i]) / diagonal[i]
                falling = y[i] - (slope - weights[i]) / diagonal[i]
                new = min(max(max(rising, 0.0) + min(falling, 0.0), lower[i]), upper[i])
                if new != y[i]:
                    _move(K, chosen[i], new - y[i], moved)
                    worst, y[i] = max(worst, abs(new - y[i]) * diagonal[i]), new
                    reads += 1
        reads += len(y)
        if worst <= tolerance:
            break
    return reads, worst


@kernel(f"i8({_K}, i8[::1], {_MODEL}, f8[::1], f8[::1], i8, f8)", **_SUMS)
def conjugate_gradients(
    K: Any, chosen: Array, model: Any, y: Array, moved: Array, budget: int, tolerance: float
) -> int:
    """On the face of y, for about `budget` reads. A coordinate that meets a bound or kink stays."""
    start, slopes, diagonal, ridge, weights, lower, upper = model
    free = np.flatnonzero((lower < y) & (y < upper) & ((y != 0) | (weights == 0)))
    size = len(free)
    if not 0 < 8 * size <= budget:  # too few steps to beat coordinates
        return 0
    low, high, scales = lower[free], upper[free], 1 / diagonal[free]
    residual, direction, trial = np.empty(size), np.zeros(size), np.empty(len(moved))
    for k, i in enumerate(free):
        slope = slopes[i] + _force(K, chosen[i], moved) + ridge[i] * (y[i] - start[i])
        residual[k] = -slope - np.sign(y[i]) * weights[i]
        if weights[i] and y[i] > 0:
            low[k] = max(low[k], 0.0)
        elif weights[i]:
            high[k] = min(high[k], 0.0)
    reads, last, bent = size, 0.0, np.empty(size)
    while reads < budget:
        product, worst = 0.0, 0.0
        for k in range(size):
            product += scales[k] * residual[k] ** 2
            worst = max(worst, abs(residual[k]) if scales[k] else 0.0)
        if worst <= tolerance or not product:
            break
        trial[:] = 0
        for k, i in enumerate(free):
            direction[k] = scales[k] * residual[k] + (product / last if last else 0) * direction[k]
            _move(K, chosen[i], direction[k], trial)
        curvature, room, blocking = 0.0, np.inf, -1
        for k, i in enumerate(free):
            bent[k] = _force(K, chosen[i], trial) + ridge[i] * direction[k]
            curvature += bent[k] * direction[k]
            if direction[k]:
                reach = ((high[k] if direction[k] > 0 else low[k]) - y[i]) / direction[k]
                if reach < room:
                    room, blocking = reach, k
        reads += 2 * size
        step = min(product / curvature, room) if curvature > 0 else room
        if step == np.inf:
            break
        for k, i in enumerate(free):
            y[i] = min(max(y[i] + step * direction[k], low[k]), high[k])
            residual[k] -= step * bent[k]
        for column in range(len(moved)):
            moved[column] += step * trial[column]
        last = product
        if step == room:
            y[free[blocking]] = high[blocking] if direction[blocking] > 0 else low[blocking]
            scales[blocking], last = 0.0, 0.0
    return reads
