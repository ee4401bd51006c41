"""A finite active-set method for least squares over simplices and intervals, in any arithmetic.

It generalises Wolfe's nearest-point algorithm from one convex hull to a Minkowski sum of hulls
and segments. With a linear term it also solves the dual of a polyhedral subproblem.

It stays because no library takes decimals or rationals, and in float64 it is five times as fast as
PIQP on a few small hulls.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq

from problems.arithmetic import Array, Scalar, eliminate

INTERVAL = -1  # the group of a weight that is on no simplex


@dataclass
class Combination:
    """min ‖target - Σ w_j vectors_j‖²/2 - Σ w_j rewards_j.

    Weights with the same `group` lie on a simplex. Those in the group INTERVAL lie between
    `lower` <= 0 and `upper` >= 0. For a norm other than the Euclidean, `weighted` holds the
    vectors times its matrix.
    """

    vectors: Array
    group: Array
    lower: Array
    upper: Array
    target: Array
    weighted: Array
    rewards: Array | int = 0

    def solve(self, eps: float) -> Array:
        """The optimal weights. `eps` is the arithmetic's rounding unit."""
        self._weights = self.vectors[:, 0] - self.vectors[:, 0]
        # Free weights are optimal among themselves, and their vectors affinely independent.
        self._free = np.zeros(len(self.group), dtype=bool)
        self._members = [np.flatnonzero(self.group == g) for g in range(self.group.max() + 1)]
        slopes = self._slopes()
        for members in self._members:
            first = members[slopes[members].argmax()]
            self._weights[first] += 1
            self._free[first] = True
        lengths = np.abs(self.weighted).sum(axis=1).astype(float)
        size = float(np.abs(self.target).max() + np.abs(self.vectors).max())
        # The rounding in each slope. A smaller gain is none.
        noise = 2 * eps * (size * lengths + float(np.max(np.abs(self.rewards))))
        for _ in range(20 * len(self.group) + 20):  # only rounding can make it cycle
            slopes = self._slopes()
            bases = self._bases()
            on_simplex = self.group != INTERVAL
            reduced = slopes - np.where(on_simplex, slopes[bases], 0)
            can_move = np.where(reduced > 0, self._weights < self.upper, self._weights > self.lower)
            gains = np.abs(reduced) * (can_move & ~self._free)
            gains = gains * (gains > np.maximum(noise, noise[bases]))
            entering = int(gains.argmax())
            if not gains[entering] or not self._enter(entering, 1 if reduced[entering] > 0 else -1):
                break
        return self._weights

    def _slopes(self) -> Array:
        return self.weighted.dot(self.target - self._weights.dot(self.vectors)) + self.rewards

    def _bases(self) -> Array:
        """For each weight on a simplex, the free one that absorbs its changes."""
        bases = np.arange(len(self.group))
        for members in self._members:
            free = members[self._free[members]]
            bases[members] = free[self._weights[free].argmax()]
        return bases

    def _direction(self, entering: int, sign: int) -> Array:
        """Move `entering`, and let the free weights cancel as much of its effect as they can."""
        bases, on_simplex = self._bases(), self.group != INTERVAL
        is_base = on_simplex & (bases == np.arange(len(bases)))
        moving = np.append(np.flatnonzero(self._free & ~is_base), entering)

        def edges(rows: Array) -> Array:
            return rows[moving] - rows[bases[moving]] * on_simplex[moving, None]

        direction, plain = self._weights - self._weights, edges(self.vectors)
        direction[entering] += sign
        if len(moving) > 1:
            if self.weighted is self.vectors and plain.dtype == float:
                others, own = plain[:-1].T, plain[-1]
                shares = lstsq(others, own, lapack_driver="gelsy", check_finite=False)[0]
            else:
                products = edges(self.weighted)[:-1].dot(plain.T)
                shares = eliminate(products[:, :-1], products[:, -1])
            direction[moving[:-1]] = -sign * shares
        linked = moving[on_simplex[moving]]
        np.subtract.at(direction, bases[linked], direction[linked])
        return direction

    def _enter(self, entering: int, sign: int) -> bool:
        """Free one weight, and fix those that reach a bound. False if rounding bars the way."""
        moved = False
        while True:
            direction = self._direction(entering, sign)
            rate = direction.dot(self._slopes())
            if rate <= 0:
                self._free[entering] = moved
                return moved
            curvature = direction.dot(self.weighted).dot(direction.dot(self.vectors))
            room, blocker = self._room(direction)
            if curvature > 0 and rate / curvature < room:
                self._weights += direction * (rate / curvature)
                self._free[entering] = True
                return True
            if room == np.inf:
                return False
            self._weights += direction * room
            bound = (self.upper if direction[blocker] > 0 else self.lower)[blocker]
            self._weights[blocker] = 0 * self._weights[blocker] + bound
            self._free[blocker], moved = False, True
            if blocker == entering:
                return True
            own = self.group[entering]
            if own != INTERVAL and not self._free[self._members[own]].any():
                self._free[entering] = True
                return True

    def _room(self, direction: Array) -> tuple[Scalar, int]:
        bounds = np.where(direction > 0, self.upper, self.lower)
        limited = np.flatnonzero((direction != 0) & (np.abs(bounds) != np.inf))
        if not len(limited):
            return np.inf, -1
        rooms = (bounds[limited] - self._weights[limited]) / direction[limited]
        first = rooms.argmin()
        return max(rooms[first], 0), int(limited[first])


def combine(
    hulls: list[Array], segments: list[tuple[Array, Scalar, Scalar]], target: Array
) -> Combination:
    """The problem of finding the point of Σ hulls + Σ segments that is nearest to `target`."""
    vertices = sum(len(hull) for hull in hulls)
    vectors = np.vstack([*hulls, *(segment[0] for segment in segments)])
    group = np.repeat(np.arange(len(hulls)), [len(hull) for hull in hulls])
    group = np.append(group, np.full(len(segments), INTERVAL)).astype(int)
    lower = np.array([0] * vertices + [part[1] for part in segments], dtype=target.dtype)
    upper = np.array([np.inf] * vertices + [part[2] for part in segments], dtype=target.dtype)
    if segments and target.dtype == float:
        # Rounding is judged by the vectors' size, and a segment's is arbitrary.
        sizes = np.abs(vectors).max(axis=1)
        wanted = max(np.abs(target).max(), sizes[:vertices].max(initial=0))
        shifts = (np.frexp(wanted)[1] - np.frexp(sizes)[1]) * (group == INTERVAL)
        vectors = np.ldexp(vectors, shifts[:, None])
        lower, upper = np.ldexp(lower, -shifts), np.ldexp(upper, -shifts)
    return Combination(vectors, group, lower, upper, target, weighted=vectors)
