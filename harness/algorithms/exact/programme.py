"""The QP behind an exact step, and the test that an answer to it must pass."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, norm
from problems.convex.linear_map import Matrix


class QpFailure(ArithmeticError):
    """A solver has no answer, or a wrong one."""


class Data(NamedTuple):
    """What changes from one solve to the next. The limits are on d, then on rows·d, or absent."""

    p: Array
    gaps: Array
    lower: Array
    upper: Array


class Answer(NamedTuple):
    step: Array
    weights: Array  # of the pieces
    normals: Array  # the limits' multipliers, positive at an upper limit


@dataclass
class Programme:
    """min d'Hd/2 + p'd + Σ_i max_j (slopes_j·d - gaps_j), within limits on d and rows·d.

    Piece j belongs to maximum owners_j, in rising order. H is a matrix, or a number for a multiple
    of I. `rows` is None if there are no limits. Solvers may assume that slopes and p are near 1.
    """

    H: Any
    slopes: Matrix
    owners: Array
    rows: Matrix | None

    @property
    def n(self) -> int:
        return self.slopes.shape[1]

    @cached_property
    def firsts(self) -> Array:
        """Where each maximum's pieces begin."""
        return np.searchsorted(
            self.owners, np.arange(self.owners[-1] + 1 if len(self.owners) else 0)
        )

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
        heights = self.slopes.dot(step) - data.gaps
        if not len(heights):
            return heights
        return np.maximum.reduceat(heights, self.firsts)[self.owners] - heights

    def after(self, data: Data, step: Array) -> Data:
        """The same programme, seen from the end of the step."""
        at = 0.0 if self.rows is None else np.append(step, self.rows @ step)
        return Data(
            data.p + self._bent(step), self.depths(data, step), data.lower - at, data.upper - at
        )

    def _bent(self, step: Array) -> Array:
        return self.H * step if isinstance(self.H, float) else self.H.dot(step)

    def error(self, data: Data, answer: Answer) -> float:
        """The worst violation of the optimality conditions, relative to the numbers in them."""
        step, weights, normals = answer
        force = self.slopes.T.dot(weights)
        balance, reach = self._bent(step) + data.p + force, 1 + norm(step)
        misfit = weights.dot(self.depths(data, step)) / sqrt(len(self.firsts) or 1)
        size = 1 + norm(data.p) + norm(force)
        if self.rows is not None:
            at = np.append(step, self.rows @ step)
            balance += normals[: self.n] + normals[self.n :] @ self.rows
            below, above = at - data.lower, data.upper - at
            slack = np.minimum(np.where(normals > 0, above, below), reach)
            misfit = max(misfit, -below.min(), -above.min(), (np.abs(normals) * slack).max() / size)
        unbalanced = norm(balance) / size
        return float(max(unbalanced, misfit / reach)) if isfinite(unbalanced + misfit) else inf

    def on_simplices(self, weights: Array) -> Array:
        weights = np.maximum(weights, 0)
        return weights / np.bincount(self.owners, weights)[self.owners] if len(weights) else weights
