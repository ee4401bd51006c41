"""A problem's own units near a point, against which criticality becomes a pure number.

They scale with f and with x, and do not move when either is shifted.
"""

from collections.abc import Iterator
from contextlib import suppress
from math import inf, isfinite
from typing import NamedTuple

import numpy as np
from scipy import optimize

from harness.algorithms.exact.routes import exact_solution
from harness.algorithms.result import Counts, RunEnded
from harness.algorithms.structure import Route, Structure
from harness.algorithms.subproblem import Subproblem
from problems.arithmetic import FLOAT64, Array, frozen, norm
from problems.convex import Sum, Term, sizes

_ROUNDINGS = 8  # units in the last place that a computed value or gradient may be off by
_COLLAPSED = 0.03  # of the units at the start or the last search: time to search for their zero
_FEW_ROUNDINGS = 1e-13  # of x's size: the shortest move that rounding does not blur
_LOST_IN_ROUNDING, _LOST = 100, 1e-6  # a gradient below both, times the noise and the start's, is 0


class Evidence(NamedTuple):
    """A subgradient of h at x lies within `distance` of the `epsilon`-subdifferential of g."""

    epsilon: float
    distance: float


NO_EVIDENCE = Evidence(inf, inf)


class Units(NamedTuple):
    """The sizes of values and of subgradients, and how much of each is rounding."""

    value: float
    gradient: float
    value_noise: float = 0.0
    gradient_noise: float = 0.0

    def measure(self, evidence: Evidence) -> float:
        """NaN if the distance is."""
        distance = _ratio(evidence.distance - self.gradient_noise, self.gradient)
        return max(distance, _ratio(evidence.epsilon - self.value_noise, self.value))


ABSOLUTE = Units(1.0, 1.0)


def _ratio(size: float, unit: float) -> float:
    return 0.0 if size <= 0 else size / unit if unit else size * inf


class Yardstick:
    """Finds the units of g - h, in float64.

    The gradient's unit is the total length of the subgradients that have to balance at a critical
    point. The value's is the total of how far each term is above its minimum. Some problems, such
    as |x| or x², look the same at every scale around their solution, where a unit vanishes. For
    those alone, once that point has been found and checked, the unit is taken at the start.
    """

    def __init__(self, g: Sum, h: Sum, x0: Array, eps: float, projected: bool) -> None:
        """`projected` says that distances come from exact projections."""
        self._g, self._h, self._x0, self._eps = g, h, x0, _ROUNDINGS * eps
        # A steep polyhedral penalty would swell the unit, so it counts only where it may be all
        # that there is: against a constraint's normal, or its own inexact dual variables.
        silent = (projected and not g.constraints) or bool(g.smooth_terms)
        kinks = [term for term in g.kinked if not (silent and term.pieces.polyhedral)]
        self._balancing = [*g.smooth_terms, *kinks, *h.terms]
        self._finite = [term for term in g.terms if term.smooth] + g.kinked + h.terms
        self._at_start: Units | None = None
        self._minimiser: Array | None = None  # a point nearby at which all subgradients vanish
        self._floor, self._searched = Units(0.0, 0.0), Units(inf, inf)

    def at(self, x: Array) -> Units:
        own, floor = self._own(x), self._floor
        gradient = max(own.gradient, floor.gradient)
        if self._minimiser is not None and self._at_start is not None:
            # By distance too, or a stiff direction would hide how far a soft one has to go.
            left = float(norm(x - self._minimiser))
            grown = own.gradient * float(norm(self._x0 - self._minimiser)) / left if left else inf
            gradient = max(gradient, min(grown, self._at_start.gradient))
        return Units(max(own.value, floor.value), gradient)

    def noise(self, x: Array) -> tuple[float, float]:
        """In ε, and in a distance between subgradients: what moving x by rounding would do."""
        g, size, slopes = self._g, float(norm(x)), 0.0
        for term in self._finite:
            curved = term.smooth and not (term.quadratic or term.as_loss)
            slopes += _probed_slope(term, x) if curved else term.slope(x)
        kinks = sum(abs(t.value(x)) + t.pieces.maxima(len(x)) * t.slope(x) * size for t in g.kinked)
        if g.constraints:
            kinks += self._own(x).gradient * size
        return self._eps * float(kinks), self._eps * slopes

    def widen(self, x: Array, units: Units) -> bool:
        """Take from the start any unit that vanishes where x is heading. False if none is new."""
        start, own = self._at_start or self._own(self._x0), self._own(x)
        self._at_start = start
        lost = own.gradient < min(_LOST_IN_ROUNDING * units.gradient_noise, _LOST * start.gradient)
        if lost:
            self._minimiser = x
        doubts_value = own.value < _COLLAPSED * min(start.value, self._searched.value)
        doubts_gradient = own.gradient < _COLLAPSED * min(start.gradient, self._searched.gradient)
        if not doubts_value and (lost or not doubts_gradient):
            return lost
        self._searched = own
        for minimiser in sorted(self._possible_minimisers(x), key=lambda point: norm(point - x)):
            # A unit vanishes at the minimiser if it is far larger a few roundings away.
            share = _FEW_ROUNDINGS * max(norm(x) / (norm(x - minimiser) or inf), 1.0)
            there = self._own(minimiser)
            beside = self._own(minimiser + min(share, 1.0) * (x - minimiser))
            no_value = there.value <= beside.value / 4
            no_gradient = there.gradient <= beside.gradient / 4
            is_explained = (doubts_value and no_value) or (doubts_gradient and no_gradient)
            if is_explained and self._descends_to(minimiser, x):
                self._floor = Units(start.value if no_value else there.value, there.gradient)
                self._minimiser = minimiser if no_gradient else None
                return True
        return lost

    def _own(self, x: Array) -> Units:
        g, terms = self._g, self._finite
        gradient = sum(float(norm(term.subgradient(x))) for term in self._balancing)
        extent = float(max(norm(x), norm(x - self._x0)))
        value = sum(excess(term, x, extent) for term in terms)
        # A term that is almost flat has its minimiser far beyond anything that the run has seen.
        slope = gradient + sum(t.pieces.maxima(len(x)) * t.slope(x) for t in g.kinked)
        return Units(min(value, slope * extent) if extent else value, gradient)

    def _possible_minimisers(self, x: Array) -> Iterator[Array]:
        g, h, n = self._g, self._h, len(x)
        yield frozen(g.project(np.zeros(n)))
        if max(n, g.maxima(n)) > sizes.MANY_ROWS:
            return
        u, way = h.subgradient(x), float(norm(x - self._x0))
        if Structure(g, n).route(proximal=False) not in (None, Route.CONIC):
            for target in (u, 0 * u) if u.any() else (u,):
                sub = Subproblem(g, x, target, 0.0, FLOAT64, Counts(), {})
                with suppress(RunEnded, ArithmeticError):
                    yield frozen(exact_solution(sub))
        if length := norm(downhill := u - g.subgradient(x)):
            with suppress(ArithmeticError, ValueError):  # a user's function, outside its domain
                yield self._least_on_line(x, downhill * (way / length))
                if not g.nonsmooth_terms:
                    root = optimize.root(
                        lambda y: g.subgradient(x + way * y) / length, 0 * x, tol=0
                    )
                    yield frozen(x + way * root.x)

    def _least_on_line(self, x: Array, reach: Array) -> Array:
        low, high = 0.0, 1.0
        for _ in range(80):
            middle = (low + high) / 2
            z = x + middle * reach
            falls = (self._g.subgradient(z) - self._h.subgradient(z)).dot(reach) < 0
            low, high = (middle, high) if falls else (low, middle)
        return frozen(self._g.project(x + high * reach))

    def _descends_to(self, minimiser: Array, x: Array) -> bool:
        """Whether no point on the way, at any scale, lies lower: as one does for x⁴ - x²."""
        g, h = self._g, self._h
        for power in range(0, 50, 2):
            z = frozen(g.project(minimiser + (x - minimiser) / 2**power))
            changes = float(g.difference(minimiser, z)), float(h.difference(minimiser, z))
            value_noise, gradient_noise = self.noise(z)
            noise = (
                1e-9 * max(map(abs, changes)) + value_noise + gradient_noise * norm(z - minimiser)
            )
            if not changes[0] - changes[1] >= -noise:
                return False
        return True


def excess(term: Term, x: Array, extent: float) -> float:
    """How far the term is above its minimum, apart from any linear part; 0 if that is unknown."""
    if term.as_loss:
        return float(term.value(x))
    if term.smooth:
        gradient = term.subgradient(x)
        if not (length := float(norm(gradient))):
            return 0.0
        unit, curvature = gradient / length, 0.0
        if quadratic := term.as_quadratic:
            curvature = float(unit.dot(quadratic.hessian_times(unit)))
        elif step := 1e-6 * extent:
            curvature = float(unit.dot(gradient - term.subgradient(x - step * unit))) / step
        return length**2 / (2 * curvature) if curvature * extent > 1e-6 * length else 0.0
    if dual := term.as_dual:
        return float(dual.dual_gap(x, dual.project_dual(0 * dual.best_dual(x))))
    table = term.as_maxima(len(x))
    return 0.0 if table is None else float(table.gaps(x).mean(axis=1).sum())


def _probed_slope(term: Term, x: Array) -> float:
    """‖gradient‖ + curvature·‖x‖, with the curvature from a tiny move of each entry."""
    share, gradient = 2.0**-44, term.subgradient(x)
    moved = term.subgradient(x * (1 + share * np.cos(np.arange(len(x)) ** 2)))
    change = float(norm(moved - gradient)) / share
    return float(norm(gradient)) + (change if isfinite(change) else 0.0)
