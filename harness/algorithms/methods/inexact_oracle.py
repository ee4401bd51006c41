"""Step 1 of tPLDCA with errors: u with dist(u, ∂_ε h(x)) <= d, using most of both allowances."""

import numpy as np

from harness.algorithms.run import Run
from problems.arithmetic import Array, Scalar, norm

_SHARE = 0.99  # of each allowance; the rest is room for rounding
_TRIALS = 6  # each costs a subgradient, and any of them gives a valid u
_MOST_GROWTH = 4.0  # of the length in one trial, as a kink of h may lie just ahead


class InexactOracle:
    def __init__(self, run: Run, seed: int) -> None:
        self._run, self._rng = run, np.random.default_rng(seed)

    def __call__(self, x: Array, epsilon: Scalar, distance: Scalar) -> Array:
        u = self._epsilon_subgradient(x, _SHARE * float(epsilon))
        return u + self._random_vector(_SHARE * float(distance)) if distance else u

    def _random_vector(self, length: float) -> Array:
        direction = self._rng.standard_normal(len(self._run.x0))
        return self._run.arithmetic.array(direction * (length / norm(direction)))

    def _epsilon_subgradient(self, x: Array, epsilon: float) -> Array:
        """A subgradient from a random point, as far off as Proposition 2.4 permits."""
        run, length = self._run, epsilon**0.5
        best, used = run.h_subgradient(x), 0.0
        if not epsilon:
            return best
        direction = self._random_vector(1.0)
        for _ in range(_TRIALS):
            y = x + run.arithmetic.number(length) * direction
            candidate = run.h_subgradient(y)
            run.counts.h_values += 1
            error = float(candidate.dot(y - x) - run.h.difference(x, y))
            if used < error <= epsilon:
                best, used = candidate, error
            if used >= epsilon / 2:  # most of the allowance
                break
            # For a smooth h the error grows with the square of the length. Aim just below ε.
            growth = (0.9 * epsilon / error) ** 0.5 if error > 0 else _MOST_GROWTH
            length *= min(growth, _MOST_GROWTH)
        return best
