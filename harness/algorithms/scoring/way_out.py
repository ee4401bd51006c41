"""Ways down from a point that is critical only by accident: at a kink, or with no slope."""

from collections.abc import Iterator

import numpy as np

from harness.algorithms.result import Counts
from harness.algorithms.scoring.meter import Meter
from harness.algorithms.scoring.multipliers import ModelSolution
from harness.algorithms.scoring.refutation import Surroundings
from harness.algorithms.scoring.stationarity import WayDown
from problems.arithmetic import Array
from problems.convex.feasible.maps import row_lengths
from problems.convex.scales import irregular_signs
from problems.convex.term import offered
from problems.errors import guarded

_NEARBY, _ACCURATE = 1e-3, 3e-5  # of a length; a conic solver's x is known to within the second
_NO_SLOPE = 1e-12  # of the steepest
_MOST_AXES = 8  # that are tried one by one
_KRYLOV_STEPS = 12  # each costs a gradient, and a rough direction of negative curvature will do


def under_constraints(meter: Meter, model: ModelSolution, rtol: float, counts: Counts) -> WayDown:
    """With no kink in h or in an active h_i, a critical point is d-stationary.

    At a kink, tangents from just beside it stand for other subgradients.
    """
    if _has_no_kink(meter):
        return WayDown("d_stationary")
    x, length = meter.point, meter.boundaries.length(meter.point)
    aside = length * irregular_signs(len(x)) * (1 + np.cos(np.arange(len(x))) / 2)
    near, far = (_turns(meter, share * aside) for share in (_ACCURATE, _NEARBY))
    # A smooth function turns in proportion to the step. A kink turns at once.
    if not (near > far / 3).any():
        return WayDown("d_stationary" if np.isfinite(near + far).all() else "unknown")
    around = Surroundings(meter, np.full(len(x), length))
    for side in (1, -1):
        counts.solves += 1
        found = model.solved(x, tangents_at=x + side * _ACCURATE * aside)
        if found is None:
            continue
        z = model.snapped(found.z, length)
        is_lower = around.change_of_f(around.changes(z)) < -_least_gain(meter, around, rtol)
        if is_lower and meter.boundaries.infeasibility(z) <= rtol:
            return WayDown("critical", z)
    return WayDown("unknown")


def _has_no_kink(meter: Meter) -> bool:
    """Nor the edge of a domain, in any part that may be linearised."""
    sides = [side for g, h, _ in meter.problem.dc_constraints for side in (g, h)]
    if meter.h.nonsmooth_terms or not all(side.smooth and not side.has_edge for side in sides):
        return False
    return not any(form.has_edge for form in offered(term.as_conic for term in meter.h.terms))


def _turns(meter: Meter, step: Array) -> Array:
    """How much the subgradients of h, and of the sides that are linearised, differ across x."""
    x, h = meter.point, meter.h
    turns = [np.abs(h.subgradient(x + step) - h.subgradient(x - step)).max(keepdims=True)]
    for left, right, equal in meter.problem.dc_constraints:
        slack = right.values(x) - left.values(x)
        for side in (left, right) if equal else (right,):
            ahead, behind = side.jacobian(x + step), side.jacobian(x - step)
            reach = np.abs(step).sum() * row_lengths(ahead)
            turns.append(row_lengths(ahead - behind) * (slack <= reach))
    return np.concatenate(turns)


def where_nothing_has_a_slope(
    meter: Meter, lengths: Array, rtol: float, counts: Counts
) -> Array | None:
    """A lower point, by values: along variables that no term has a slope in, or from a start."""
    x, (g, h) = meter.point, meter.floats
    if not h.terms:
        return None
    idle = np.ones(len(x), dtype=bool)
    for term in [*h.terms, *g.smooth_terms, *g.kinked]:
        slopes = np.abs(term.subgradient(x)) * lengths
        idle &= slopes <= _NO_SLOPE * slopes.max()
    for term in g.kinked:  # a kink of g outweighs any curvature
        idle &= ~np.asarray(term.slope_bounds(len(x)), dtype=bool) | (x == meter.problem.x0).all()
    if not idle.any():
        if (x != meter.problem.x0).any():
            return None
        idle[:] = True
    around = Surroundings(meter, lengths)
    least = _least_gain(meter, around, rtol)
    for direction in _directions(meter, lengths, idle, counts):
        for t in 4.0 ** -np.arange(6):
            counts.g_values += 1
            counts.h_values += 1
            z = around.along(lengths * direction, t)
            if around.change_of_f(around.changes(z)) < -least and around.is_feasible(z):
                return z
    return None


def _directions(meter: Meter, lengths: Array, idle: Array, counts: Counts) -> Iterator[Array]:
    """In the idle variables, cheapest first."""
    x = meter.point
    lower, upper = meter.g.bounds(len(x))
    inward = np.select([x <= lower, x >= upper], [1.0, -1.0])
    for side in (1, -1):
        yield np.where(inward, inward, side * irregular_signs(len(x))) * idle
    for axis in np.flatnonzero(idle)[:_MOST_AXES]:
        yield from (side * np.eye(1, len(x), axis)[0] for side in (1, -1))
    if (curved := _most_concave(meter, lengths * idle, counts)) is not None:
        yield from (curved, -curved)


def _most_concave(meter: Meter, lengths: Array, counts: Counts) -> Array | None:
    """In units of `lengths`, by Rayleigh-Ritz. From the saddle of xy, no axis leads down."""
    x, (g, h) = meter.point, meter.floats
    if not h.smooth_terms:
        return None

    def gradient(z: Array) -> Array:
        counts.g_gradients += 1
        counts.h_subgradients += 1
        of_g, of_h = (sum(guarded(t.subgradient, z) for t in s.smooth_terms) for s in (g, h))
        return lengths * (of_g - of_h)

    at_x, images = gradient(x), []
    vectors = [np.random.default_rng(0).standard_normal(len(x)) * (lengths > 0)]
    for _ in range(min(int((lengths > 0).sum()), _KRYLOV_STEPS)):
        basis = np.linalg.qr(np.transpose(vectors))[0]
        images.append(gradient(x + _NEARBY * lengths * basis[:, -1]) - at_x)
        if not np.isfinite(images[-1]).all():
            return None
        vectors.append(images[-1])
    hessian = np.array(images) @ basis
    curvatures, directions = np.linalg.eigh(hessian + hessian.T)
    direction = basis @ directions[:, 0]
    return direction / np.abs(direction).max() if curvatures[0] < 0 else None


def _least_gain(meter: Meter, around: Surroundings, rtol: float) -> float:
    """More than the tolerance allows a critical point to hide."""
    return around.noise + 10 * rtol * meter.units.value
