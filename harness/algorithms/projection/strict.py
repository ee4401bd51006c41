"""The distance to an ε-strict subdifferential, exactly and in finitely many steps (Remark 5)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from harness.algorithms.projection.bounded import BoundedLeastSquares, beyond, beyond_one_segment
from harness.algorithms.projection.hull import WarmHull, least_norm_point
from harness.algorithms.projection.large import beyond_large_set
from harness.algorithms.qp.active_set import combine
from harness.algorithms.result import Counts
from problems.arithmetic import Arithmetic, Array, Scalar, norm
from problems.convex import sizes
from problems.convex.linear_map import LinearMap, dense, stacked
from problems.convex.norms import along_axis
from problems.convex.subgradient_set import Oracle, SubgradientSet, Zonotope

_ROUNDINGS = 16  # a generous count of those that add up in a distance


class Projector:
    """Measures distances to a sequence of similar sets, and reuses what it can of the last.

    Probing may take long, so `interrupt` is called all through it, and ends it by raising.
    """

    def __init__(
        self, arithmetic: Arithmetic, interrupt: Callable[[], None] = lambda: None
    ) -> None:
        self._arithmetic, self._interrupt = arithmetic, interrupt
        self._last_input: list[Array] = []
        self._last_residual: Array | None = None
        self._hull = WarmHull()

    def distance(
        self,
        target: Array,
        to: SubgradientSet,
        threshold: Scalar = None,
        counts: Counts | None = None,
    ) -> Scalar:
        """The distance; or, given a threshold, any bound that lies on the same side of it.

        The calls that probing makes are added to `counts`, as calls to g.
        """
        if to.nearest is not None and to.is_projected:
            offset = target - to.point
            distance = norm(offset - to.nearest(offset))
            return 0.0 if distance <= self._noise(target, to) else max(distance - to.radius, 0.0)
        if to.probes:
            to.on_probe = partial(self._before_probe, counts or Counts())
            return self._probed_distance(target, to, threshold)
        offset = target - to.point
        if to.hulls or to.segments or to.zonotopes:
            noise = self._noise(target, to)
            if threshold is not None:
                bound = self._lower_bound(target, to)
                if bound > threshold + noise:
                    return bound
            distance = self._projected_distance(offset, to, threshold, noise)
            if distance <= noise:  # inside the set: without this, no null step would ever pass
                return 0 * distance
        else:
            distance = norm(beyond(offset, to.box))
        return max(distance - to.radius, 0.0) if to.radius else distance

    def suggest(self, residual: Array) -> None:
        """A likely residual, whose direction may bound the next distance from below."""
        self._last_input, self._last_residual = [], residual

    def _noise(self, target: Array, to: SubgradientSet) -> Scalar:
        size = norm(target) + norm(to.point) + sum(norm(dense(hull[:1])[0]) for hull in to.hulls)
        # Segments may cancel each other. The length of a normal says nothing of how much is used.
        spans = sum(norm(rows.transposed_times(_finite(up))) for rows, _, up in to.zonotopes)
        size += min(spans, 100 * size)
        return self._arithmetic.number(_ROUNDINGS * self._arithmetic.eps) * size

    def _lower_bound(self, target: Array, to: SubgradientSet) -> Scalar:
        """From the hyperplane that separated the last target from the last set."""
        if self._last_residual is None or to.segments or not self._arithmetic.is_float:
            return 0
        if not (length := norm(self._last_residual)):
            return 0
        direction = self._last_residual / length
        return target.dot(direction) - to.support(direction) - to.radius

    def _projected_distance(
        self, offset: Array, to: SubgradientSet, threshold: Scalar, noise: Scalar
    ) -> Scalar:
        # Over a series of null steps ζ shrinks, but the set seldom changes.
        given = [offset, *(to.box or ()), *(np.append(s[0], s[1:]) for s in to.segments)]
        for hull in to.hulls:
            is_dense = isinstance(hull, np.ndarray)
            given += [hull] if is_dense else [hull.data, hull.indices, hull.indptr]
        given += [a for z in to.zonotopes for a in (z.rows.times(offset), z.lower, z.upper)]
        unchanged = len(given) == len(self._last_input) and all(
            new.shape == old.shape and (new == old).all()
            for new, old in zip(given, self._last_input, strict=True)
        )
        if self._last_residual is None or not unchanged:
            if (bound := self._bracketed(offset, to, threshold, noise)) is not None:
                return bound
            bar = None if threshold is None else float(threshold) + to.radius
            self._last_residual = residual(offset, to, self._arithmetic, bar)
            # A threshold may cut the search short, and then the residual serves no other.
            searched = _is_large(to) if to.hulls else _count(to) > sizes.FEW_SEGMENTS
            self._last_input = [] if searched and bar is not None else given
        return norm(self._last_residual)

    def _bracketed(
        self, offset: Array, to: SubgradientSet, threshold: Scalar, noise: Scalar
    ) -> float | None:
        """For one large hull, a bound that decides the threshold; None if none comes soon."""
        others = to.segments or to.zonotopes or to.radius or to.box is not None
        alone = len(to.hulls) == 1 and not others
        suited = alone and self._arithmetic.is_float and WarmHull.suits(to.hulls[0])
        if threshold is None or not suited:
            return None
        for lower, upper, normal in self._hull.brackets(to.hulls[0], offset):
            self.suggest(-normal)
            if upper < threshold - noise:
                return upper
            if lower > threshold + noise:
                return lower
        return None

    def _before_probe(self, counts: Counts, oracle: Oracle) -> None:
        self._interrupt()
        counts.g_values += oracle == "value"
        counts.g_gradients += oracle == "subgradient"

    def _probed_distance(self, target: Array, to: SubgradientSet, threshold: Scalar) -> Scalar:
        """Grow a hull for each term of unknown structure, always towards the target."""
        found = [first[None] for first, _ in to.probes]
        offset, distance, noise = target - to.point, np.inf, self._noise(target, to)
        for _ in range(10 * len(target) + 20):  # a face needs at most n + 1 vertices
            self._interrupt()
            towards = residual(offset, replace(to, hulls=to.hulls + found), self._arithmetic)
            previous, distance = distance, norm(towards)
            if distance <= noise + _ROUNDINGS * self._arithmetic.eps * norm(found[0][0]):
                return 0.0
            if distance >= previous or (threshold is not None and distance <= threshold):
                break
            unit = towards / distance
            farthest = [probe(unit) for _, probe in to.probes]
            if threshold is not None:
                # Probes are not exact, so this is no bound. But an overstated distance is safe.
                nearest = (target - sum(farthest)).dot(unit) - to.support(unit) - to.radius
                if nearest > max(2 * threshold, distance / 2):
                    break
            found = [np.vstack(pair) for pair in zip(found, farthest, strict=True)]
        return max(distance - to.radius, 0.0)


def _finite(bounds: Array) -> Array:
    return np.where(np.abs(bounds) == np.inf, 0, bounds)


def _count(to: SubgradientSet) -> int:
    """Its segments, with the box's edges."""
    edges = 0 if to.box is None else np.count_nonzero(to.box[0] < to.box[1])
    return int(edges) + len(to.segments) + sum(len(part.lower) for part in to.zonotopes)


def residual(
    offset: Array, to: SubgradientSet, arithmetic: Arithmetic, threshold: Scalar = None
) -> Array:
    """`offset` minus its projection onto the sum of the set's hulls, segments and box.

    Given a threshold, any residual will do whose length is on the same side of it. Among hundreds
    of segments the search has a budget, so the length may be too great, but never too small.
    """
    if not to.hulls:
        box = to.box if to.box is not None and (to.box[0] < to.box[1]).any() else None
        one = len(to.segments) + sum(len(part.lower) for part in to.zonotopes) == 1
        if one and (box is None or arithmetic.is_float):
            direction, low, high = _listed(to)[0]
            if direction.any():
                return beyond_one_segment(offset, box, direction, low, high)
        if arithmetic.is_float and (count := _count(to)) > sizes.FEW_SEGMENTS:
            search = BoundedLeastSquares(offset, box, _merged(to))
            if search.solve(threshold) or count > sizes.MODERATE:
                return search.residual
    elif arithmetic.is_float and _is_large(to):
        decides = partial(_decides, offset, to, threshold)
        from_centre = offset - sum(hull.mean(axis=0) for hull in to.hulls)
        if decides(from_centre):
            return from_centre
        found, settled = beyond_large_set(offset, to.hulls, _merged(to, with_box=True), decides)
        if settled or _count(to) + sum(hull.shape[0] for hull in to.hulls) > sizes.MODERATE:
            return found
    segments = _listed(to)
    if to.box is not None:
        lower, upper = to.box
        wide = np.flatnonzero(lower < upper).tolist()
        segments += [(along_axis(offset, i, 1), lower[i], upper[i]) for i in wide]
    if len(to.hulls) == 1 and not segments and arithmetic.is_float:
        return -least_norm_point(dense(to.hulls[0]) - offset)
    combination = combine([dense(hull) for hull in to.hulls], segments, offset)
    return offset - combination.solve(arithmetic.eps).dot(combination.vectors)


def _decides(offset: Array, to: SubgradientSet, threshold: Scalar, found: Array) -> bool:
    """Whether this residual, of some point of the set, shows on which side the distance lies."""
    if threshold is None:
        return False
    if (length := norm(found)) <= threshold:
        return True
    return bool((offset + to.point).dot(found) - to.support(found) > threshold * length)


def _is_large(to: SubgradientSet) -> bool:
    if any(map(sparse.issparse, to.hulls)):
        return True
    return len(to.hulls) + _count(to) > sizes.MANY_HULLS and len(to.point) > sizes.MANY_HULLS


def _listed(to: SubgradientSet) -> list[tuple[Array, Scalar, Scalar]]:
    segments = list(to.segments)
    for rows, lower, upper in to.zonotopes:
        segments += zip(rows.toarray(), lower, upper, strict=True)
    return segments


def _merged(to: SubgradientSet, with_box: bool = False) -> Zonotope:
    parts = list(to.zonotopes)
    if with_box:
        lower, upper = to.box or np.zeros((2, len(to.point)))
        wide = np.flatnonzero(lower < upper)
        axes = sparse.eye_array(len(lower), format="csr")[wide]
        parts.append(Zonotope(LinearMap.unchecked(axes), lower[wide], upper[wide]))
    if to.segments:
        directions, lower, upper = map(np.array, zip(*to.segments, strict=True))
        parts.append(Zonotope(LinearMap.unchecked(directions), lower, upper))
    if len(parts) == 1:
        return parts[0]
    maps, lowers, uppers = zip(*parts, strict=True)
    rows = LinearMap.unchecked(stacked(list(maps)))
    return Zonotope(rows, np.concatenate(lowers), np.concatenate(uppers))
