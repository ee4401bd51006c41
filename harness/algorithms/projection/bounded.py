"""The nearest point of a box plus many segments, in float64: bounded least squares.

The box is not listed as segments. Whatever of a residual lies within it is simply cancelled.
"""

import numpy as np
from scipy.linalg import lstsq
from scipy.sparse.linalg import LinearOperator, lsqr

from harness.algorithms.momentum import Momentum
from problems.arithmetic import FLOAT64, Array, norm
from problems.convex import sizes
from problems.convex.linear_map import dense
from problems.convex.subgradient_set import Zonotope, highest

Bounds = tuple[Array, Array] | None

# A budget: where it does not suffice, the caller goes on exactly or accepts an upper bound.
_ROUNDS = 8
_NEWTON_STEPS = 8  # in each round
_FIRST_ORDER_STEPS = 40  # in each round too
_KRYLOV_STEPS = 30  # in a Newton step, which then costs about as much as the first-order steps
_RANK_CUT = 1e-13  # the relative singular value below which segments count as dependent
_ORTHOGONAL = 1e-9  # a cosine with the residual that changes its length by less than rounding


def beyond(vector: Array, box: Bounds) -> Array:
    """`vector` minus its projection onto the box."""
    return vector if box is None else vector - np.minimum(np.maximum(vector, box[0]), box[1])


def beyond_one_segment(
    offset: Array, box: Bounds, direction: Array, low: float, high: float
) -> Array:
    """The residual for a box plus one segment, such as a simplex's normal cone, by bisection.

    Along the segment the squared distance is quadratic between the knots where an entry of the
    residual meets the box. It stays because tPLDCA on a ball or a simplex takes 2.5 to 3 times as
    long with `BoundedLeastSquares`, and 30 to 50 times with PIQP.
    """
    if box is None:
        along = offset.dot(direction) / direction.dot(direction)
        return offset - min(max(along, low), high) * direction
    moving = direction != 0
    knots = ((offset - np.array(box))[:, moving] / direction[moving]).ravel()
    knots = np.unique(np.append(knots[np.isfinite(knots)], 0.0))
    reach = knots[-1] - knots[0] + norm(offset) / norm(direction)
    knots = np.concatenate([[knots[0] - reach], knots, [knots[-1] + reach]])

    def pull(t: float) -> float:
        return beyond(offset - t * direction, box).dot(direction)

    left, right = 0, len(knots) - 1
    while right - left > 1:
        middle = (left + right) // 2
        left, right = (middle, right) if pull(knots[middle]) > 0 else (left, middle)
    # From the stretch's own equation, as its ends may be too far away to interpolate between.
    at = offset - (knots[left] + knots[right]) / 2 * direction
    held = np.minimum(np.maximum(at, box[0]), box[1])
    active = direction * (held != at)
    along = (offset - held).dot(active) / active.dot(active) if active.any() else knots[right]
    return beyond(offset - min(max(along, low), high) * direction, box)


class BoundedLeastSquares:
    """Projected Newton steps, between which accelerated gradient steps find the bounds that hold.

    `residual` always comes from a point of the set, so its length never understates the distance.
    It stays because it is 1.5 to 12 times as fast as PIQP on 10 to 2,000 unstructured segments.
    """

    def __init__(self, offset: Array, box: Bounds, segments: Zonotope) -> None:
        self._offset, self._box = offset, box
        self._rows, self._lower, self._upper = segments
        squares = self._rows.row_squares
        self._lengths = np.sqrt(np.where(squares > 0, squares, 1.0))
        self._is_small = self._rows.has_entries and np.prod(self._rows.shape) <= sizes.FEW_ENTRIES
        self._stiffness = 1.0
        self._y = np.zeros(len(squares))
        self.residual = self._residual_at(self._y)

    def solve(self, threshold: float | None) -> bool:
        """Whether it reached the nearest point, or one that settles the side of the threshold."""
        for _ in range(_ROUNDS):
            clipped = False
            for _ in range(_NEWTON_STEPS if self._is_small else 1):
                pull = self._rows.times(self.residual)
                if self._is_settled(pull, threshold):
                    return True
                # After a step that met new bounds, first find the least on that face.
                inside = self._inside()
                free = inside if clipped and inside.any() else inside | self._movable(pull)
                if not self._newton_step(np.flatnonzero(free)):
                    break
                clipped = bool((free & ~self._inside()).any())
            self._accelerate()
        return self._is_settled(self._rows.times(self.residual), threshold)

    def _residual_at(self, y: Array) -> Array:
        return beyond(self._offset - self._rows.transposed_times(y), self._box)

    def _clipped(self, y: Array) -> Array:
        return np.minimum(np.maximum(y, self._lower), self._upper)

    def _inside(self) -> Array:
        return (self._lower < self._y) & (self._y < self._upper)

    def _movable(self, pull: Array) -> Array:
        return np.where(pull > 0, self._y < self._upper, self._y > self._lower)

    def _is_settled(self, pull: Array, threshold: float | None) -> bool:
        length = norm(self.residual)
        if threshold is not None:
            # No point of the set lies farther along the residual than this.
            room = highest(pull, self._lower - self._y, self._upper - self._y)
            if length <= threshold or length - room / length > threshold:
                return True
        noise = 8 * FLOAT64.eps * (norm(self._offset) + norm(self._y * self._lengths))
        slopes = np.abs(pull / self._lengths)[self._movable(pull)]
        return bool(length <= noise or slopes.max(initial=0) <= max(noise, _ORTHOGONAL * length))

    def _newton_step(self, free: Array) -> bool:
        """Least squares in the free weights, shortened until it descends when clipped."""
        outside = np.ones(len(self.residual), bool)
        if self._box is not None:
            outside = (self.residual != 0) | (self._box[0] == self._box[1])
        rows, lengths, move = self._rows.rows(free), self._lengths[free], np.zeros(len(self._y))
        if self._is_small:
            system = dense(rows.data)[:, outside].T / lengths
            shares = lstsq(system, self.residual[outside], _RANK_CUT, lapack_driver="gelsy")[0]
        else:
            system = LinearOperator(
                rows.shape[::-1],
                lambda v: rows.transposed_times(v / lengths) * outside,
                lambda r: rows.times(r * outside) / lengths,
                dtype=float,
            )
            shares = lsqr(system, self.residual, atol=1e-14, btol=0, iter_lim=_KRYLOV_STEPS)[0]
        move[free] = shares / lengths
        return any(self._accepts(self._clipped(self._y + move / 4**cut)) for cut in range(5))

    def _accepts(self, y: Array) -> bool:
        residual = self._residual_at(y)
        if better := (residual - self.residual).dot(residual + self.residual) < 0:
            self._y, self.residual = y, residual
        return bool(better)

    def _accelerate(self) -> None:
        y = start = self._y
        momentum, squares = Momentum(), self._lengths**2
        for _ in range(_FIRST_ORDER_STEPS):
            pull = self._rows.times(self._residual_at(start))
            while True:
                new = self._clipped(start + pull / (self._stiffness * squares))
                step = new - start
                effect = self._rows.transposed_times(step)
                if not effect.dot(effect) > 1.001 * self._stiffness * (squares * step).dot(step):
                    break
                self._stiffness *= 2
            weight = momentum.after_step(-(squares * step).dot(new - y))
            y, start = new, new + weight * (new - y)
        self._accepts(y)
