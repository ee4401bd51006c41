"""The QP behind an exact step, and the test that an answer to it must pass."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite, sqrt
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from harness.algorithms.result import RunEnded, Status
from problems.arithmetic import Array, norm
from problems.convex.linear_map import Matrix

Hessian: TypeAlias = Matrix  # or a number, for a multiple of I


class QpFailure(ArithmeticError):
    """A solver has no answer, or a wrong one."""


def no_solution() -> RunEnded:
    return RunEnded(Status.UNBOUNDED, "the subproblem is unbounded below, so f is too")


class Data(NamedTuple):
    """What changes from one solve to the next. The limits are on d, then on rows·d, or absent."""

    p: Array
    gaps: Array
    lower: Array
    upper: Array


class PrimalDualStep(NamedTuple):
    step: Array
    weights: Array  # of the pieces
    normals: Array  # the limits' multipliers, positive at an upper limit


@dataclass
class Programme:
    """min d'Hd/2 + p'd + Σ_i max_j (slopes_j·d - gaps_j), within limits on d and rows·d.

    Piece j belongs to maximum owners_j, in rising order. `rows` is None if there are no limits.
    Solvers may assume that slopes and p are near 1.
    """

    H: Hessian
    slopes: Matrix
    owners: Array
    rows: Matrix | None

    @property
    def n(self) -> int:
        return self.slopes.shape[1]

    @cached_property
    def firsts(self) -> Array:
        """Where each maximum's pieces begin."""
        maxima = self.owners[-1] + 1 if len(self.owners) else 0
        return np.searchsorted(self.owners, np.arange(maxima))

    @cached_property
    def dense_hessian(self) -> Array:
        """Of a programme that is not sparse."""
        return self.H if np.ndim(self.H) else self.H * np.eye(self.n)

    @cached_property
    def sparse_hessian(self) -> Matrix:
        return sparse.csr_array(self.H if np.ndim(self.H) else self.H * sparse.eye_array(self.n))

    @cached_property
    def limited(self) -> Matrix:
        """The rows of all limits, sparse."""
        if self.rows is None:
            return sparse.csr_array((0, self.n))
        return sparse.vstack([sparse.eye_array(self.n), sparse.csr_array(self.rows)], format="csr")

    def best_of_each(self, scores: Array) -> Array:
        """In each maximum, the first piece with the highest score."""
        return np.lexsort((-scores, self.owners))[self.firsts]

    def depths(self, data: Data, step: Array) -> Array:
        """How far each piece lies below its maximum after the step."""
        values = self.slopes.dot(step) - data.gaps
        if not len(values):
            return values
        return np.maximum.reduceat(values, self.firsts)[self.owners] - values

    def after(self, data: Data, step: Array) -> Data:
        """The same programme, seen from the end of the step."""
        at = 0.0 if self.rows is None else np.append(step, self.rows @ step)
        p = data.p + self._hessian_times(step)
        return Data(p, self.depths(data, step), data.lower - at, data.upper - at)

    def _hessian_times(self, step: Array) -> Array:
        return self.H * step if isinstance(self.H, float) else self.H.dot(step)

    def error(self, data: Data, answer: PrimalDualStep) -> float:
        """The worst violation of the optimality conditions, relative to the numbers in them."""
        step, weights, normals = answer
        subgradient = self.slopes.T.dot(weights)
        gradient = self._hessian_times(step) + data.p + subgradient  # the Lagrangian's
        slope_scale, length_scale = 1 + norm(data.p) + norm(subgradient), 1 + norm(step)
        # Of complementarity and of the limits, as a length.
        violation = weights.dot(self.depths(data, step)) / sqrt(len(self.firsts) or 1)
        if self.rows is not None:
            at = np.append(step, self.rows @ step)
            gradient += normals[: self.n] + normals[self.n :] @ self.rows
            below, above = at - data.lower, data.upper - at
            slack = np.minimum(np.where(normals > 0, above, below), length_scale)
            complementarity = (np.abs(normals) * slack).max() / slope_scale
            violation = max(violation, -below.min(), -above.min(), complementarity)
        stationarity = norm(gradient) / slope_scale
        if not isfinite(stationarity + violation):
            return inf
        return float(max(stationarity, violation / length_scale))

    def on_simplices(self, weights: Array) -> Array:
        weights = np.maximum(weights, 0)
        return weights / np.bincount(self.owners, weights)[self.owners] if len(weights) else weights
