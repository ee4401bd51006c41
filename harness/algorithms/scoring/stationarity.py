"""Whether a way leads down from a critical point. None does exactly if ∂h(x) lies inside ∂g(x)."""

from collections.abc import Iterator
from itertools import islice, product
from math import prod
from typing import NamedTuple

import numpy as np

from harness.algorithms.projection.strict import residual
from harness.algorithms.result import Counts, Stationarity
from harness.algorithms.scoring.units import Evidence, Units
from problems.arithmetic import FLOAT64, Array, frozen, norm
from problems.convex import Sum
from problems.convex.subgradient_set import SubgradientSet

_MOST_VERTICES = 128  # of ∂h(x), up to which all are tried
_MOST_LISTED = 10_000  # variables up to which a term is asked for one vector for each tied piece
# Budgets of the search among too many vertices. If it finds nothing, the answer is "unknown".
_RANDOM_STARTS, _SINGLE_STARTS, _ALTERNATIONS = 6, 24, 4
_WAYS_COMPARED = 4  # each costs a line search, and any of them leads down


class WayDown(NamedTuple):
    stationarity: Stationarity
    lower: Array | None = None  # a point with a lower f, if the word is "critical"


class Examination:
    """Of a point x that `evidence` shows to be critical. Its oracle calls go into `counts`."""

    def __init__(
        self, g: Sum, h: Sum, x: Array, x0: Array, evidence: Evidence, units: Units, counts: Counts
    ) -> None:
        self._g, self._h, self._x, self._counts = g, h, x, counts
        self._slopes = [term.slope(x) for term in h.kinked]
        self._slope = units.gradient + sum(self._slopes) + sum(t.slope(x) for t in g.kinked)
        self._length = units.value / self._slope if self._slope else 0.0
        # x is known only to within this radius, so pieces that meet inside it count as tied.
        error = units.measure(evidence) * self._length
        if g.isotropic:  # then DCA's next step is known, which matters where the length vanishes
            step = evidence.distance / g.isotropic
            error = max(error, min(step, units.measure(evidence) * float(norm(x - x0))))
        self._radius = 10 * error + 32 * FLOAT64.eps * float(norm(x))
        self._epsilon = max(
            2 * self._slope * self._radius, evidence.epsilon / max(g.maxima(len(x)), 1)
        )
        self._outside = 10 * evidence.distance + 1e-6 * self._slope + units.gradient_noise
        self._real_drop = 2 * self._epsilon + units.value_noise

    def way_down(self, projects: bool) -> WayDown:
        """`projects` says whether projecting onto ∂g(x) is affordable."""
        ties = self._ties()
        if not (ties.probes or ties.radius or _count_groups(ties)):
            return WayDown("d_stationary")
        if not projects or (near := self._g.active_subdifferential(self._x, self._epsilon)).probes:
            return WayDown("unknown")
        vertices = _deciding_vertices(ties, near)
        if vertices is None:
            directions = self._searched(ties, near)
        else:
            gaps = sorted((self._beyond(u, near) for u in vertices), key=norm, reverse=True)
            directions = (gap for gap in gaps if norm(gap) > self._outside)
        tried = [self._line_search(direction) for direction in islice(directions, _WAYS_COMPARED)]
        if not tried:
            return WayDown("unknown" if vertices is None else "d_stationary")
        change, point = min(tried, key=lambda pair: pair[0])
        return WayDown("critical", point) if change < -self._real_drop else WayDown("unknown")

    def _ties(self) -> SubgradientSet:
        """∂h(x). A term that cannot describe its own leaves a probe in it."""
        x = self._x
        ties = SubgradientSet(self._h.smooth_gradient(x))
        for term, slope in zip(self._h.kinked, self._slopes, strict=True):
            tolerance, known = 2 * slope * self._radius, len(ties.probes)
            term.pieces.add_subdifferential(x, tolerance, ties)
            unlisted = len(ties.probes) > known and len(x) <= _MOST_LISTED
            if unlisted and (choices := term.pieces.choices(x, tolerance)) is not None:
                ties.add_point(ties.probes.pop()[0])
                ties.hulls += [np.array([shift for _, shift in pieces]) for pieces in choices]
        return ties

    def _beyond(self, u: Array, near: SubgradientSet) -> Array:
        """From the nearest point of ∂g(x) to u. Along it, f falls at the rate of its length."""
        self._counts.projections += 1
        gap = u - near.point
        if near.hulls or near.segments or near.zonotopes:
            gap = residual(gap, near, FLOAT64)
        elif near.box is not None:
            gap = gap - gap.clip(*near.box)
        return gap * max(1 - near.radius / (norm(gap) or 1.0), 0.0)

    def _searched(self, ties: SubgradientSet, near: SubgradientSet) -> Iterator[Array]:
        """Alternate between the subgradient of h farthest along a direction, and its gap.

        Each round lengthens the gap, and picks a piece in every tied maximum at once.
        """
        x, rng = self._x, np.random.default_rng(0)
        starts = [rng.standard_normal(len(x)) for _ in range(_RANDOM_STARTS)]
        for group in islice(_groups(ties), _SINGLE_STARTS):
            starts += list(group[:4] - group.mean(axis=0))
        for direction in starts:
            longest = 0 * x
            for _ in range(_ALTERNATIONS):
                if not (length := norm(direction)):
                    break
                self._counts.h_subgradients += 1
                nudge = direction * ((2 * len(x) ** 0.5 * self._radius or 1e-100) / length)
                direction = self._beyond(self._h.subgradient(x + nudge), near)
                if not norm(direction) > max(1.001 * norm(longest), self._outside):
                    break
                longest = direction
            if longest.any():
                yield longest

    def _line_search(self, direction: Array) -> tuple[float, Array]:
        """The greatest fall of f at steps that differ by factors of 4, and where it is."""
        g, x, unit = self._g, self._x, direction / norm(direction)

        def trial(t: float) -> tuple[float, Array]:
            self._counts.g_values += 1
            self._counts.h_values += 1
            z = frozen(g.project(x + t * unit))
            return float(g.difference(x, z) - self._h.difference(x, z)), z

        first = max(self._length, 100 * self._radius) or 1.0
        best = trial(first)
        for factor in (4.0, 0.25):
            t = first
            for _ in range(30):
                t *= factor
                found = trial(t)
                if found[0] < best[0] or np.isnan(best[0]):
                    best = found
                elif factor > 1 or best[0] < -self._real_drop or t < self._radius:
                    break
        return best


def _count_groups(ties: SubgradientSet) -> int:
    edges = 0 if ties.box is None else int((ties.box[0] < ties.box[1]).sum())
    return edges + len(ties.hulls) + sum(len(part.lower) for part in ties.zonotopes)


def _groups(ties: SubgradientSet) -> Iterator[Array]:
    """The set's vertices are its point plus one row of each of these."""
    yield from ties.hulls
    for rows, lower, upper in ties.zonotopes:
        for i in range(len(lower)):
            yield np.outer([lower[i], upper[i]], rows.transposed_times(np.eye(1, len(lower), i)[0]))
    if ties.box is not None:
        lower, upper = ties.box
        for i in np.flatnonzero(lower < upper).tolist():
            yield np.outer([lower[i], upper[i]], np.eye(1, len(lower), i)[0])


def _deciding_vertices(ties: SubgradientSet, near: SubgradientSet) -> list[Array] | None:
    """Points of ∂h(x) of which one is outside ∂g(x) if any is; None if they are too many."""
    if ties.probes or ties.radius:
        return None
    plain = not (near.hulls or near.segments or near.zonotopes)
    if plain and ties.box is not None and not (ties.hulls or ties.zonotopes):
        lower, upper = near.box or (0.0, 0.0)
        least, greatest = (ties.point + end - near.point for end in ties.box)
        return [near.point + np.where(lower - least > greatest - upper, least, greatest)]
    if 2 ** min(_count_groups(ties), 60) > _MOST_VERTICES:
        return None
    groups = list(_groups(ties))
    if prod(map(len, groups)) > _MOST_VERTICES:
        return None
    return [sum(rows, ties.point) for rows in product(*groups)]
