"""The point of least norm in a convex hull, in float64."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.optimize import nnls

from problems.arithmetic import Array, norm
from problems.convex import sizes

_MOST_EXCHANGES = 8  # after which it is likely to cycle, and NNLS takes over


def least_norm_point(vertices: Array) -> Array:
    """Non-negative least squares with a row of ones finds the hull's weights up to a factor."""
    count, n = vertices.shape
    system, right = np.ones((n + 1, count)), np.zeros(n + 1)
    system[:n], right[n] = vertices.T / (np.abs(vertices).max() or 1.0), 1.0
    weights = nnls(system, right, maxiter=30 * count)[0]
    return weights.dot(vertices) / weights.sum()


class WarmHull:
    """Brackets the least norm in a sequence of similar hulls, by block principal pivoting.

    That may cycle, and its normal equations lose digits. But each bracket comes from a point of
    the hull and a hyperplane that supports it, so it holds however they were found. It stays
    because with NNLS alone tPLDCA's test takes twice as long on a polyhedral g of 500 variables.
    """

    def __init__(self) -> None:
        self._support = np.empty(0)  # labels of the vertices that last had weight

    @staticmethod
    def suits(vertices: Array) -> bool:
        return isinstance(vertices, np.ndarray) and min(vertices.shape) >= sizes.LARGE_HULL

    def brackets(self, hull: Array, origin: Array) -> Iterator[tuple[float, float, Array]]:
        """Lower and upper bounds on dist(origin, hull), and the normal that gives the lower."""
        vertices, most = hull - origin, len(origin) + 1
        labels = hull[:, :4].sum(axis=1)  # rows come and go; a clash only spoils the warm start
        free = np.flatnonzero(np.isin(labels, self._support))
        if not 0 < len(free) <= most:
            free = np.argsort(vertices @ vertices.sum(axis=0))[:most]
        for _ in range(_MOST_EXCHANGES):
            face = vertices[free]
            if (weights := _affine_weights(face)) is None:
                return
            normal, kept = weights @ face, weights > 0
            products, length = vertices @ normal, float(norm(normal))
            self._support = labels[free[kept]]
            inside = weights[kept] @ face[kept] / weights[kept].sum()
            yield max(products.min(), 0.0) / (length or 1.0), float(norm(inside)), normal
            products[free] = np.inf
            violated, room = (products < length**2).sum(), most - kept.sum()
            entering = np.argsort(products)[: min(violated, room)]
            if kept.all() and not len(entering):
                return
            free = np.append(free[kept], entering)


def _affine_weights(face: Array) -> Array | None:
    """Those of the point of least norm in the rows' affine hull; None if the rows are dependent."""
    gram = face @ face.T
    shift = gram.trace() / face.size  # as the row of ones does, this makes the matrix definite
    factor, failed = dpotrf((gram + shift).T, overwrite_a=True, clean=False)
    if failed:
        return None
    weights = dpotrs(factor, np.full(len(face), shift))[0]
    weights += dpotrs(factor, shift * (1 - weights.sum()) - face @ (weights @ face))[0]
    return weights / weights.sum() if weights.sum() > 0 else None
