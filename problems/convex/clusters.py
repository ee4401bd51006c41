"""The concave side of minimum sum-of-squares clustering."""

from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, Scalar, frozen
from problems.convex.base import shared
from problems.convex.linear_map import dense
from problems.convex.norms import along_axis
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.term import Term
from problems.convex.views import Choices, ConicForm, Pieces, QuadraticMinorant

_COMPILED_FROM = 2000  # distances; below this, loading numba costs more than it ever saves


class Assignment(NamedTuple):
    """Where the points go, given the centres. In `sizes` and `pull`, ties split a point."""

    labels: Array
    least: Array  # each point's squared distance from its centre
    second: Array  # and from the next nearest
    sizes: Array
    pull: Array  # Σ (c_j - a_i) over each centre's points


class FartherCentres(Pieces, QuadraticMinorant, ConicForm, Term):
    """Σ_i max_l Σ_{j≠l} ‖c_j - a_i‖², where x lists the centres c_1..c_k one after another.

    The a_i are the rows of `points` plus `origin`. With `part_twins`, the first of several equal
    centres takes all their points; with equal shares they would move as one for ever.
    """

    def __init__(self, points: Any, k: int, origin: Any = 0.0, part_twins: bool = False) -> None:
        self.points, self.k, self.origin, self.part_twins = points, k, origin, part_twins
        rows, width = points.shape
        self.dimension = k * width
        offset = points.mean(axis=0)
        self.mean = origin + offset
        if sparse.issparse(points):
            self.scatter = float((points.data**2).sum() - rows * offset @ offset)
        else:
            self.scatter = float(((points - offset) ** 2).sum())
        self._is_compiled = not sparse.issparse(points) and rows * k >= _COMPILED_FROM
        if self._is_compiled:
            import_module("problems.convex.nearest_centre")  # before any run's clock starts

    def value(self, x: Array) -> Scalar:
        spread = ((x.reshape(self.k, -1) - self.mean) ** 2).sum()
        return self.points.shape[0] * spread + self.k * self.scatter - self.sum_of_squares(x)

    def sum_of_squares(self, x: Array) -> float:
        """Σ_i min_j ‖c_j - a_i‖², without the cancellation in g - h."""
        return float(self._assignment(x).least.sum())

    def subgradient(self, x: Array) -> Array:
        from_all = self.points.shape[0] * (x.reshape(self.k, -1) - self.mean)
        return 2 * (from_all - self._assignment(x).pull).ravel()

    def majorant_metric(self, x: Array) -> Array:
        """An empty cluster counts as one point, so that c stays below g's curvature."""
        rows, width = self.points.shape
        return np.repeat(2 * (rows - np.maximum(self._assignment(x).sizes, 1)), width)

    def shortcut(self, x: Array) -> Array | None:
        """x with each idle centre moved onto a far point, which lowers f; None if there is none."""
        found = self._assignment(x)
        if found.sizes.all() or not found.least.any():
            return None
        idle, centres = np.flatnonzero(found.sizes == 0), x.reshape(self.k, -1).copy()
        farthest = np.argsort(-found.least, kind="stable")[: len(idle)]
        centres[idle[: len(farthest)]] = dense(self.points[farthest]) + self.origin
        return centres.ravel()

    def labels(self, x: Array) -> Array:
        return self._assignment(x).labels.copy()

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        into.add_probed(self, x, tolerance)

    def choices(self, x: Array, tolerance: float) -> list[Choices]:
        found, centres = self._assignment(x), x.reshape(self.k, -1) - self.origin
        near = np.flatnonzero(found.second - found.least <= tolerance)
        if not len(near):
            return []
        distances, result = _distances(self.points[near], centres), []
        all_gaps = distances - distances.min(axis=1, keepdims=True)
        for i, gaps, shares in zip(near, all_gaps, self._shares(distances, centres), strict=True):
            offsets = 2 * (centres - dense(self.points[[i]]))
            result.append(
                [
                    (gaps[j], ((shares - along_axis(shares, j, 1)) * offsets.T).T.ravel())
                    for j in np.flatnonzero(gaps <= tolerance).tolist()
                ]
            )
        return result

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        if self.k == 1:
            return cp.Constant(0.0)
        width, lengths = self.points.shape[1], (self.points**2).sum(axis=1)
        centres = [x[j * width : (j + 1) * width] - self.origin for j in range(self.k)]
        distances = [cp.sum_squares(c) - 2 * self.points @ c + lengths for c in centres]
        return cp.sum(cp.maximum(*(sum(distances[:j] + distances[j + 1 :]) for j in range(self.k))))

    @shared
    def _assignment(self, x: Array) -> Assignment:
        centres, rows = x.reshape(self.k, -1) - self.origin, self.points.shape[0]
        if self._is_compiled:
            from problems.convex.nearest_centre import assign

            labels, least, second = np.empty(rows, np.int64), np.empty(rows), np.empty(rows)
            sizes, pull = np.zeros(self.k), np.zeros(centres.shape)
            assign(self._coordinates, frozen(centres), labels, least, second, sizes, pull)
            if len(tied := np.flatnonzero(least == second)):
                change = self._shares(_distances(self.points[tied], centres), centres)
                change[np.arange(len(tied)), labels[tied]] -= 1
                sizes += change.sum(axis=0)
                pull += _pull(self.points[tied], centres, change)
            return Assignment(labels, least, second, sizes, pull)
        distances = _distances(self.points, centres)
        labels, shares = distances.argmin(axis=1), self._shares(distances, centres)
        least = distances[np.arange(rows), labels]
        distances[np.arange(rows), labels] = np.inf
        pull = _pull(self.points, centres, shares)
        return Assignment(labels, least, distances.min(axis=1), shares.sum(axis=0), pull)

    @cached_property
    def _coordinates(self) -> Array:
        return frozen(np.ascontiguousarray(self.points.T, dtype=float))

    def _shares(self, distances: Array, centres: Array) -> Array:
        """Each point's share in each centre."""
        nearest = distances == distances.min(axis=1, keepdims=True)
        if self.part_twins and np.count_nonzero(nearest) > len(nearest):
            first = np.unique(centres, axis=0, return_index=True)[1]
            nearest[:, np.setdiff1d(np.arange(self.k), first)] = False
        return nearest / nearest.sum(axis=1, keepdims=True)


def _distances(points: Any, centres: Array) -> Array:
    """‖c_j - a_i‖², one row for each point."""
    if sparse.issparse(points):
        lengths = (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1)
        return np.maximum(lengths - 2 * (points @ centres.T), 0)
    from scipy.spatial.distance import cdist

    return cdist(points, centres, "sqeuclidean")


def _pull(points: Any, centres: Array, shares: Array) -> Array:
    """Σ_i shares_ij (c_j - a_i) for each j."""
    if sparse.issparse(points):
        return shares.sum(axis=0)[:, None] * centres - shares.T @ points
    return np.array([share @ (c - points) for share, c in zip(shares.T, centres, strict=True)])
