"""Guesses where a sequence of DCA steps is heading. A guess counts only if it lowers f."""

from math import inf

import numpy as np

from harness.algorithms.run import Run
from problems.arithmetic import Array, frozen
from problems.errors import guarded

_MEMORY = 5  # steps


class Extrapolation:
    """Anderson's method while the steps shrink, and otherwise a boost along the last step."""

    def __init__(self, run: Run) -> None:
        self._run, self._boost = run, 1.0
        self._ends: list[Array] = []
        self._steps: list[Array] = []

    def beyond(self, x: Array, z: Array) -> Array:
        """A point at least as low as z, to which the step from x has led."""
        step = z - x
        self._ends, self._steps = [*self._ends[-_MEMORY:], z], [*self._steps[-_MEMORY:], step]
        if len(self._steps) < 2:
            return z
        move = self._anderson()
        if move.dot(step) > 0 and (y := self._if_lower(z, move)) is not None:
            return y
        del self._ends[:-2], self._steps[:-2]
        if (y := self._if_lower(z, self._boost * step)) is not None:
            self._boost *= 2
            return y
        self._boost = max(self._boost / 4, 0.5)
        return z

    def _anderson(self) -> Array:
        """From the last end to the mixture of the ends whose steps cancel best."""
        steps, ends = np.array(self._steps), np.array(self._ends)
        changes = steps[-1] - steps[:-1]
        gram = changes @ changes.T
        gram.flat[:: len(gram) + 1] *= 1 + 1e-10
        try:
            shares = np.linalg.solve(gram, changes @ steps[-1])
        except np.linalg.LinAlgError:
            return 0 * steps[-1]
        return shares @ (ends[:-1] - ends[-1])

    def _if_lower(self, z: Array, move: Array) -> Array | None:
        run, y = self._run, z + move
        if run.g.constraints:
            run.counts.g_proxes += 1
            y = run.g.project(y)
        return y if -inf < guarded(run.f_change, z, frozen(y)) < 0 else None
