"""The distance to a convex hull by trying its faces: slow, exact, and unlike the harness's own."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np

from problems.arithmetic import Array, eliminate, sqrt


def hull_distance(point: Array, vertices: Sequence[Array] | Array) -> Fraction:
    shifted = np.array(sorted({tuple(vertex - point) for vertex in vertices}), dtype=object)
    for size in range(1, len(point) + 2):
        for face in combinations(shifted, size):
            nearest = _nearest_within(np.array(face))
            if nearest is not None and min(shifted.dot(nearest)) >= nearest.dot(nearest):
                return sqrt(nearest.dot(nearest))
    raise AssertionError("by Carathéodory's theorem, some face holds the nearest point")


def _nearest_within(face: Array) -> Array | None:
    """The point of the face's affine hull that is nearest to 0, if it lies in the face."""
    base, edges = face[0], face[1:] - face[0]
    if not len(edges):
        return base
    try:
        weights = eliminate(edges.dot(edges.T), -edges.dot(base))
    except ZeroDivisionError:  # a flat face, which smaller ones cover
        return None
    return base + weights.dot(edges) if min(weights) >= 0 and sum(weights) <= 1 else None
