"""The paper's definitions for a maximum of quadratics, apart from the harness's convex terms.

Values are exact rationals, except where a method says that it calls CVXPY.
"""

from fractions import Fraction
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from harness.paper.claims.hull import hull_distance
from problems.arithmetic import Array, Scalar
from problems.convex import MaxAffine, MaxQuadratic, Quadratic, Sum

CONIC_TOLERANCE = 1e-6  # to which a value from CVXPY is trusted
BY_DEFINITION = "The least ε is computed from Definition 2.2, by CVXPY."


def exact(values: Any) -> Array:
    """The very numbers that the floats hold."""
    return np.vectorize(Fraction, otypes=[object])(np.asarray(values, dtype=object))


class ExactPieces:
    """max_j (x'Q_j x/2 + b_j'x + c_j). One Q stands for all pieces."""

    def __init__(self, Q: Any, b: Any, c: Any) -> None:
        self.b, self.c = exact(b), exact(c)
        self.n = self.b.shape[1]
        self.Q = exact(Q).reshape(-1, self.n, self.n)
        self.is_polyhedral = not self.Q.any()

    def gradients(self, x: Array) -> Array:
        return self.b if self.is_polyhedral else self.Q.dot(x) + self.b

    def values(self, x: Array) -> Array:
        return (self.gradients(x) + self.b).dot(x) / 2 + self.c

    def value(self, x: Array) -> Fraction:
        return max(self.values(x))

    def gaps(self, x: Array) -> Array:
        values = self.values(x)
        return max(values) - values

    def strict_vertices(self, x: Array, epsilon: Scalar = 0) -> Array:
        """Definition 5.2. With ε = 0 their hull is ∂g(x)."""
        return self.gradients(x)[self.gaps(x) <= epsilon]

    def strict_distance(self, u: Array, x: Array, epsilon: Scalar = 0) -> Fraction:
        return hull_distance(u, self.strict_vertices(x, epsilon))

    def epsilon_distance(self, u: Array, x: Array, epsilon: Scalar) -> Scalar:
        """To ∂_ε g(x), for pieces that share their Q. By CVXPY unless g is polyhedral."""
        gaps = self.gaps(x)
        if not self.is_polyhedral:
            return self._conic_epsilon_distance(u, x, gaps, epsilon)
        # The simplex of weights is cut by Σ weight·gap <= ε, which adds a vertex to each cut edge.
        near, far = np.flatnonzero(gaps <= epsilon), np.flatnonzero(gaps > epsilon)
        cuts = [
            self.b[i] + (self.b[j] - self.b[i]) * ((epsilon - gaps[i]) / (gaps[j] - gaps[i]))
            for i in near
            for j in far
        ]
        return hull_distance(u, [*self.b[near], *cuts])

    def _conic_epsilon_distance(self, u: Array, x: Array, gaps: Array, epsilon: Scalar) -> float:
        problem, offset, scaled_gaps, reach = self._projection
        offset.value = (u - self.Q[0].dot(x)).astype(float)
        scaled_gaps.value, reach.value = (gaps / epsilon).astype(float), float(epsilon) ** 0.5
        return problem.solve("CLARABEL")

    @cached_property
    def _projection(self) -> tuple[Any, Any, Any, Any]:
        """The sum rule shares ε between the quadratic's ellipsoid and the maximum's polytope."""
        (root,) = self._roots
        weights, shift = cp.Variable(len(self.c), nonneg=True), cp.Variable(self.n)
        offset, gaps, reach = cp.Parameter(self.n), cp.Parameter(len(self.c)), cp.Parameter()
        member = reach * (root.T @ shift) + self.b.astype(float).T @ weights
        limits = [cp.sum(weights) == 1, cp.sum_squares(shift) / 2 + gaps @ weights <= 1]
        return cp.Problem(cp.Minimize(cp.norm(member - offset)), limits), offset, gaps, reach

    def least_epsilon(self, s: Array, x: Array) -> float:
        """The least ε with s in ∂_ε g(x), from Definition 2.2 by CVXPY. It may be infinite."""
        problem, slope = self._conjugate
        slope.value = s.astype(float)
        return problem.solve("CLARABEL") + float(self.value(x) - s.dot(x))

    @cached_property
    def _conjugate(self) -> tuple[Any, Any]:
        y, slope = cp.Variable(self.n), cp.Parameter(self.n)
        curved = cp.hstack([cp.sum_squares(root @ y) / 2 for root in self._roots])
        pieces = self.b.astype(float) @ y + self.c.astype(float)
        value = cp.max(pieces if self.is_polyhedral else pieces + curved)
        return cp.Problem(cp.Maximize(slope @ y - value)), slope

    @cached_property
    def _roots(self) -> Array:
        """R with R'R = Q."""
        values, vectors = np.linalg.eigh(self.Q.astype(float))
        values[values < 1e-12] = 0
        return np.sqrt(values)[:, :, None] * vectors.transpose(0, 2, 1)

    @cached_property
    def terms(self) -> Sum:
        """The same function as the harness holds it."""
        Q, b, c = (data.astype(float) for data in (self.Q, self.b, self.c))
        if len(Q) > 1:
            return Sum([MaxQuadratic(Q, b, c)])
        if len(c) == 1:
            return Sum([Quadratic(Q[0], b[0], c[0])])
        return Sum([MaxAffine(b, c)]) if self.is_polyhedral else Quadratic(Q[0]) + MaxAffine(b, c)


def absolute_value() -> ExactPieces:
    return ExactPieces([[0]], [[1], [-1]], [0, 0])
