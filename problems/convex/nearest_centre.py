"""The pass that gives each point its nearest centre, compiled. Import this late."""

import numpy as np

from problems.arithmetic import Array
from problems.compiled import kernel

_BLOCK = 256  # points whose distances stay in the fastest cache
_GIVEN = "Array(f8, 2, 'C', readonly=True)"


@kernel(
    f"void({_GIVEN}, {_GIVEN}, i8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1])",
    fastmath={"contract"},
)
def assign(
    coordinates: Array,
    centres: Array,
    labels: Array,
    least: Array,
    second: Array,
    sizes: Array,
    pull: Array,
) -> None:
    """Fill in each point's first nearest centre and two least squared distances, and add it to that
    centre's size and `pull`. A point is a column of `coordinates`, so loops run along memory."""
    width, count = coordinates.shape
    distances = np.empty(_BLOCK)
    for start in range(0, count, _BLOCK):
        end = min(start + _BLOCK, count)
        label, best, next_best = labels[start:end], least[start:end], second[start:end]
        label[:], best[:], next_best[:] = 0, np.inf, np.inf
        for j in range(len(centres)):
            distances[:] = 0.0
            for axis in range(width):
                along, centre = coordinates[axis, start:end], centres[j, axis]
                for i in range(len(along)):
                    distances[i] += (along[i] - centre) ** 2
            for i in range(len(label)):
                distance, so_far = distances[i], best[i]
                label[i] = j if distance < so_far else label[i]
                next_best[i] = min(next_best[i], max(distance, so_far))
                best[i] = min(distance, so_far)
        # Unsigned, which spares the tests for negative indices.
        for point in range(np.uint64(start), np.uint64(end)):
            own = np.uint64(labels[point])
            sizes[own] += 1
            for axis in range(width):
                pull[own, axis] += centres[own, axis] - coordinates[axis, point]
