"""Tries to refute a verdict of `converged`, from values of the terms and constraints alone."""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from harness.algorithms.scoring.meter import Meter, as_floats
from problems.arithmetic import FLOAT64, Array, frozen
from problems.convex import Term, sizes
from problems.convex.feasible.relations import constraint_rows
from problems.convex.linear_map import Matrix
from problems.convex.scales import irregular_signs
from problems.errors import InputError, guarded
from problems.problem import Problem

_SHORT = 1e-5  # of a length: curvature hardly shows over such a step, and rounding does not yet
_LONGER = 1e-3  # for where it does
_EVIDENT = 100  # times rtol, of f's own variation: a fall that no critical point could hide
_EVERY_AXIS = 8  # variables up to which each is tried alone
_GROWTH, _MOST_TRIALS = 4, 30  # of a line search, which so spans 18 orders of magnitude
_ROUNDING = 1e3 * FLOAT64.eps  # of a value that is summed from many parts
_WRONG = 0.05  # of a slope: an error that neither rounding nor finite differences explain


def objection(
    stated: Problem, meter: Meter, lengths: Array, fall: float, rtol: float | None
) -> str:
    """Why the meter's point is not critical, or "". f has fallen by `fall` since the start.

    A subgradient that contradicts its own function's values raises an InputError.
    """
    around = Surroundings(meter, lengths)
    _check_subgradients(around)
    if reason := _differs_from_statement(stated, meter, around):
        return reason
    for direction in _directions(around) if rtol else ():
        if gain := _evident_gain(around, direction, fall, _EVIDENT * (rtol or 0)):
            return f"a step from it lowers f by {gain:.3g}"
    return ""


class Surroundings:
    """Values near the meter's point x. `lengths` are the variables' scales there."""

    def __init__(self, meter: Meter, lengths: Array) -> None:
        self.x, self.lengths, (self.g, self.h) = as_floats(meter.point), lengths, meter.floats
        self.dc, units = meter.problem.dc_constraints, meter.units
        # Around the minimum of |x| or x² the scales vanish, and the units come from the start.
        slope = units.gradient or sum(term.slope(self.x) for term in self.g.kinked) or inf
        self.reach = max(units.value / slope / lengths.max(), 1.0)
        self.terms = self.g.finite.terms + self.h.terms
        self._signs = np.array([-1.0 if term in self.h.terms else 1.0 for term in self.terms])
        self.kinks_of_h = np.array([term in self.h.kinked for term in self.terms], dtype=bool)
        self.values = self._values(self.x)
        self.noise = _ROUNDING * np.abs(self.values).sum()
        self._bounds = self.g.bounds(len(self.x))
        self._excesses = [constraint.excesses(self.x) for constraint in self.dc]

    def _values(self, z: Array) -> Array:
        return np.array([guarded(term.value, z) for term in self.terms], dtype=float)

    def changes(self, z: Array) -> Array:
        """Of each term, from x to z. NaN outside its domain."""
        return self._values(frozen(z)) - self.values

    def change_of_f(self, changes: Array) -> float:
        return float(self._signs @ changes)

    def along(self, direction: Array, t: float) -> Array:
        """x + t·direction, brought back into the convex set where that is cheap."""
        z, feasible = self.x + t * direction, self.g.feasible_set
        if feasible is None or feasible.prox_is_rough:
            return np.clip(z, *self._bounds)
        try:
            return feasible.prox(z, 1.0)
        except ArithmeticError:
            return self.x

    def is_feasible(self, z: Array, mirrored: bool = False) -> bool:
        """As much as x is. With `mirrored`, whichever tangents stand for the h_i at x."""
        if self.g.feasible_set and not self.g.feasible_set.contains(z):
            return False
        for (left, right, equal), allowed in zip(self.dc, self._excesses, strict=True):
            h_i = right.values(z)
            if mirrored:  # by convexity, this lies below every tangent
                h_i = 2 * right.values(self.x) - right.values(2 * self.x - z)
            excess = left.values(z) - h_i
            if not ((np.abs(excess) if equal else excess) <= allowed).all():
                return False
        return True


def _directions(around: Surroundings) -> Iterator[Array]:
    """Each moves no variable by more than its scale."""
    x, lengths = around.x, around.lengths
    downhill = lengths * (around.h.subgradient(x) - around.g.subgradient(x))
    if 0 < (steepest := np.abs(downhill).max()) < inf:
        yield lengths * downhill / steepest
    if len(x) <= _EVERY_AXIS:
        yield from np.diag(lengths)
        yield from -np.diag(lengths)
    elif len(x) < sizes.LARGE:
        yield lengths * irregular_signs(len(x))


def _evident_gain(around: Surroundings, direction: Array, fall: float, share: float) -> float:
    """By how much f falls along the direction, to first order; 0 unless that is evident."""
    for first in (_SHORT, _LONGER):
        ahead = around.changes(z := around.along(direction, first))
        if abs(around.change_of_f(ahead)) > around.noise:
            break
    if not (first_gain := _first_order_gain(around, z, ahead)) > around.noise:
        return 0.0
    if not around.is_feasible(z, mirrored=True):
        return 0.0
    t, gain, lowest = first, 0.0, 0.0
    for _ in range(_MOST_TRIALS):
        change = around.change_of_f(around.changes(z))
        if not (change < lowest and around.is_feasible(z)):
            break
        # From a saddle point f falls too, but by its curvature, which does not count.
        gain, lowest, t = min(-change, first_gain * t / first), change, _GROWTH * t
        z = around.along(direction, t)
    # The gain must be small against f's variation around x, and against that along this line or the
    # run's own fall. The second holds even if g and h are far larger than f.
    if gain <= around.noise + share * min(fall, gain):
        return 0.0
    on_line = _variation(around, direction, max(t / _GROWTH, 1.0))
    if gain > share * max(fall, on_line):
        return gain
    everywhere = _variation(around, around.lengths * irregular_signs(len(z)), around.reach)
    return gain if gain > share * max(everywhere, on_line) else 0.0


def _first_order_gain(around: Surroundings, z: Array, ahead: Array) -> float:
    """f(x) - f(z), less any part that a kink of h, or f's own concavity, accounts for."""
    if not (gain := -around.change_of_f(ahead)) > around.noise:
        return 0.0
    bends = ahead + around.changes(2 * around.x - z)
    of_kinks = bends[around.kinks_of_h].sum()
    return gain - of_kinks - max(-(around.change_of_f(bends) + of_kinks), 0.0)


def _variation(around: Surroundings, direction: Array, t: float) -> float:
    """The greatest change of f over that step, each way, or over as much as stays in its domain."""
    changes = [0.0]
    for side in (1, -1):
        ends = (around.along(direction, side * t * share) for share in 4.0 ** -np.arange(8))
        found = (abs(around.change_of_f(around.changes(end))) for end in ends)
        changes.append(next((change for change in found if change < inf), 0.0))
    return max(changes)


def _differs_from_statement(stated: Problem, meter: Meter, around: Surroundings) -> str:
    """The terms may be a translation, or a rescaling, of what the user wrote."""
    if not (meter.is_rescaled or stated.is_translated):
        return ""
    x, short = as_floats(meter.x), _SHORT * around.lengths * irregular_signs(len(around.x))
    f, violation = stated.stated(x)
    # They may differ by rounding, or by what a short step changes.
    rounding = 1e-6 * (np.abs(around.values).sum() + meter.units.value)
    change = np.nan_to_num(np.abs(around.changes(around.x + short)), nan=inf).sum()
    if abs(f - around.change_of_f(around.values)) > rounding + change:
        return f"the problem as stated has f = {f:.10g} there"
    if stated.is_translated and violation:
        nearby = max(stated.violation(x + side * short * meter.scales) for side in (0, 1, -1))
        if violation > _EVIDENT * nearby:
            return f"a constraint as stated is violated by {violation:.3g} there"
    return ""


def _check_subgradients(around: Surroundings) -> None:
    """Those that come from a user or from CVXPY. Each must lie between the two one-sided slopes.

    A step may cross the edge of an atom's domain, so such atoms check their own.
    """
    x, g = around.x, around.g
    for term in around.terms:
        is_foreign = term.pieces is not term and not _has_edge(term)
        if is_foreign and _contradicts(around, term.value, term.subgradient(x)):
            raise _wrong_subgradient(term.name)
    for left, right, _ in around.dc:
        for side in (left, right):
            if not side.has_edge and _contradicts(around, side.values, side.jacobian(x)):
                raise _wrong_subgradient("a side of a constraint")
    if g.prox_is_rough and not _has_edge(g.constraints[0]):
        gradients = constraint_rows(g, [], x).gradients
        if _contradicts(around, lambda z: constraint_rows(g, [], z).values, gradients):
            raise _wrong_subgradient("a constraint")


def _has_edge(term: Term) -> bool:
    return term.as_conic is not None and term.as_conic.has_edge


def _contradicts(around: Surroundings, values: Callable[[Array], Array], gradients: Matrix) -> bool:
    """Over a short step and a longer one, so that a function's own rounding is not blamed."""
    x, at_x = around.x, values(around.x)
    wrong = np.ones(np.shape(at_x), dtype=bool)
    for t in (_SHORT, _LONGER):
        step = t * around.lengths * irregular_signs(len(x))
        ahead, behind = guarded(values, x + step) - at_x, at_x - guarded(values, x - step)
        predicted, size = gradients @ step, abs(gradients) @ np.abs(step)
        least, greatest = np.minimum(ahead, behind), np.maximum(ahead, behind)
        error = np.maximum(least - predicted, predicted - greatest)
        rounding = _ROUNDING * (np.abs(at_x) + abs(gradients) @ np.abs(x))
        allowed = _WRONG * (size + np.abs(ahead - behind)) + rounding + _SHORT * t * np.abs(at_x)
        wrong &= error > allowed
        if not wrong.any():
            return False
    return True


def _wrong_subgradient(name: str) -> InputError:
    return InputError(
        f"the subgradient of {name} contradicts its values at the last point, so no verdict can be "
        "given; problems.check(problem) shows where"
    )
