"""Norms."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, islice, product
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, Scalar, norm
from problems.convex import arguments, sizes
from problems.convex.group_norms import GroupNorms
from problems.convex.linear_map import LinearMap
from problems.convex.polyhedral import AbsAffine
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.support import SupportFunction
from problems.convex.term import Term
from problems.convex.views import Choices, ConicForm, IntervalDual, Pieces
from problems.errors import require

_MOST_LISTED = 4 * 10**6  # entries in all the gradients of a list of pieces: 32 MB


def along_axis(like: Array, index: int, length: Scalar) -> Array:
    vector = like - like
    vector[index] = length
    return vector


class L1(Pieces, ConicForm, SupportFunction):
    """Σ weight_i·|x_i - center_i|."""

    has_prox = True
    polyhedral = True
    any_arithmetic = True

    def __init__(self, weight: Any = 1.0, center: Any = 0.0) -> None:
        self.weight = arguments.as_coordinate_weights(weight)
        self.center = arguments.as_coordinates(center, "center")
        self.dimension = arguments.common_length(weight=self.weight, center=self.center)
        self.matrix_shape = arguments.common_shape(weight, center)

    def value(self, x: Array) -> Scalar:
        return (self.weight * np.abs(x - self.center)).sum()

    def subgradient(self, x: Array) -> Array:
        return self.weight * np.sign(x - self.center)

    def difference(self, x: Array, z: Array) -> Scalar:
        return (self.weight * (np.abs(z - self.center) - np.abs(x - self.center))).sum()

    def prox(self, x: Array, t: Scalar) -> Array:
        offset, reach = x - self.center, t * self.weight
        return self.center + (offset - np.minimum(np.maximum(offset, -reach), reach))

    def maxima(self, n: int) -> int:
        return n

    def slope(self, x: Array) -> float:
        return float(np.ravel(self.weight).max())

    def slope_bounds(self, n: int) -> float | Array:
        return self.weight

    def rescaled(self, scales: Array) -> Term:
        return L1(self.weight * scales, self.center / scales)

    def _gaps(self, x: Array) -> Array:
        """How far the lower of each coordinate's two pieces lies below the upper."""
        return 2 * self.weight * np.abs(x - self.center)

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        kinked = self._gaps(x) <= tolerance
        into.add_point(np.where(kinked, 0, self.subgradient(x)))
        width = np.where(kinked, self.weight, 0)
        into.add_box(-width, width)

    def choices(self, x: Array, tolerance: float) -> list[Choices]:
        gaps, chosen = self._gaps(x), self.subgradient(x)
        weights = np.broadcast_to(self.weight, x.shape)
        return [
            [
                (float(gaps[i]) * (slope != chosen[i]), along_axis(x, i, slope - chosen[i]))
                for slope in (weights[i], -weights[i])
            ]
            for i in np.flatnonzero((gaps <= tolerance) & (weights > 0)).tolist()
        ]

    def as_maxima(self, n: int) -> AbsAffine:
        identity, offset, _, weights = self.interval_dual(n)
        return AbsAffine(identity.toarray() if n <= sizes.SMALL else identity, offset, weights)

    def interval_dual(self, n: int) -> IntervalDual:
        weights, center = (np.full(n, data, dtype=float) for data in (self.weight, self.center))
        identity = LinearMap.unchecked(sparse.eye_array(n, format="csr"))
        return IntervalDual(identity, -center, -weights, weights)

    @property
    def l1_weights(self) -> float | Array | None:
        return None if np.any(self.center) else self.weight

    def image(self, x: Array) -> Array:
        return x - self.center

    def project_dual(self, y: Array) -> Array:
        return np.minimum(np.maximum(y, -self.weight), self.weight)

    def best_dual(self, x: Array) -> Array:
        return self.subgradient(x)

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        return (self.subgradient(x) - y).dot(x - self.center)

    def spread(self, x: Array, y: Array) -> Scalar:
        return (self._gaps(x) * (y != self.subgradient(x))).max()

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.sum(cp.multiply(self.weight, cp.abs(x - self.center)))


class L2(Pieces, ConicForm, SupportFunction):
    """weight·‖x‖₂."""

    has_prox = True

    def __init__(self, weight: float = 1.0) -> None:
        self.weight = arguments.as_weight(weight)

    def value(self, x: Array) -> Scalar:
        return self.weight * norm(x)

    def subgradient(self, x: Array) -> Array:
        return self.weight * x / (norm(x) or 1.0)

    def difference(self, x: Array, z: Array) -> Scalar:
        return self.weight * (z + x).dot(z - x) / ((norm(z) + norm(x)) or 1.0)

    def prox(self, x: Array, t: Scalar) -> Array:
        return x * max(1 - t * self.weight / (norm(x) or 1.0), 0.0)

    def slope(self, x: Array) -> float:
        return self.weight

    def slope_bounds(self, n: int) -> float | Array:
        return self.weight

    def rescaled(self, scales: Array) -> Term:
        return GroupNorms(np.zeros(len(scales)), weight=self.weight).rescaled(scales)

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        if 2 * self.value(x) <= tolerance:
            into.radius += self.weight
        else:
            into.add_point(self.subgradient(x))

    def project_dual(self, y: Array) -> Array:
        return y - self.prox(y, 1.0)

    def best_dual(self, x: Array) -> Array:
        return self.subgradient(x)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return self.weight * cp.norm(x, 2)


class SumLargest(Pieces, ConicForm, SupportFunction):
    """weight times the sum of the k largest |x_i|. Each piece picks k entries and their signs."""

    has_prox = True

    def __init__(self, k: int, weight: float = 1.0) -> None:
        count = arguments.as_number(k, "k")
        require(count >= 1 and count == int(count), f"k must be a whole number >= 1, not {k}")
        self.k, self.weight = int(count), arguments.as_weight(weight)

    def value(self, x: Array) -> Scalar:
        first = max(len(x) - self.k, 0)
        return self.weight * np.partition(np.abs(x), first)[first:].sum()

    def _split(self, x: Array, width: float) -> tuple[Array, Array, int]:
        """Entries above the k-th largest, those within `width` of it, and the places left."""
        magnitudes, k = np.abs(x), min(self.k, len(x))
        leads = magnitudes - np.partition(magnitudes, -k)[-k]
        above = leads > width
        return above, np.abs(leads) <= width, k - int(above.sum())

    def best_dual(self, x: Array) -> Array:
        above, tied, places = self._split(x, 0.0)
        return self.weight * np.sign(x) * (above + tied * places / tied.sum())

    def project_dual(self, y: Array) -> Array:
        """Onto |y_i| <= weight and Σ|y_i| <= k·weight, by lowering all magnitudes alike."""
        magnitudes, total = np.abs(y), self.k * self.weight
        if np.minimum(magnitudes, self.weight).sum() <= total:
            return y.clip(-self.weight, self.weight)
        # The sum of the clipped magnitudes is linear in the level between these knots.
        knots = np.concatenate([magnitudes, magnitudes - self.weight])
        order = np.argsort(-knots, kind="stable")
        knots, rates = knots[order], np.where(order < len(y), 1, -1).cumsum()
        sums = np.append(0, (rates[:-1] * -np.diff(knots)).cumsum())
        level = np.interp(total, sums, knots)
        return np.copysign((magnitudes - level).clip(0, self.weight), y)

    def slope(self, x: Array) -> float:
        return self.weight

    def slope_bounds(self, n: int) -> float | Array:
        return self.weight

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        # Each of the k picked entries then costs at most tolerance/k.
        width = tolerance / (4 * self.k * self.weight or 1.0)
        _, near, places = self._split(x, width)
        if near.sum() == places and np.abs(x[near]).min() > width:
            into.add_point(self.subgradient(x))
        else:
            into.probes.append((self.subgradient(x), partial(self._farthest_piece, x, width)))

    def _farthest_piece(self, x: Array, width: float, direction: Array) -> Array:
        above, near, places = self._split(x, width)
        signs = np.where(np.abs(x) <= width, np.copysign(1, direction), np.sign(x))
        picked = np.argsort(np.where(near, -signs * direction, np.inf))[:places]
        above[picked] = True
        return self.weight * signs * above

    def choices(self, x: Array, tolerance: float) -> list[Choices] | None:
        """None also if so many pieces tie that they cannot be listed."""
        if not self.weight:
            return []
        width, most = tolerance / self.weight, max(_MOST_LISTED // max(len(x), 1000), 2)
        above, near, places = self._split(x, width)
        if comb(int(near.sum()), places) > most:
            return None
        pieces = np.array(list(islice(_pieces(x, above, near, places, width), most + 1)))
        if len(pieces) > most:
            return None
        values = self.weight * (pieces[:, near] * x[near])
        values = np.sort(values, axis=1).sum(axis=1)  # so that equal entries tie exactly
        gaps, shifts = values.max() - values, self.weight * pieces - self.subgradient(x)
        listed = [(float(gaps[j]), shifts[j]) for j in np.flatnonzero(gaps <= tolerance)]
        return [listed] if len(listed) > 1 else []

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        if self.k >= x.size:
            return self.weight * cp.norm1(x)
        return self.weight * cp.sum_largest(cp.abs(x), self.k)


def _pieces(x: Array, above: Array, near: Array, places: int, width: float) -> Iterator[Array]:
    """The signs of each piece that picks all `above`, and `places` of those `near`."""
    signs, either = np.where(x < 0, -1.0, 1.0), 2 * np.abs(x) <= width
    candidates = np.flatnonzero(near).tolist()
    for left_out in combinations(candidates, len(candidates) - places):
        picked = above | near
        picked[list(left_out)] = False
        free = np.flatnonzero(picked & either)
        for flips in product((1, -1), repeat=len(free)):
            piece = signs * picked
            piece[free] *= flips
            yield piece
