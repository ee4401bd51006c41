"""Terms max <y, Kx + b> over a simple set of y: what dual solvers and the scorer work with."""

from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import arguments
from problems.convex.base import shared
from problems.convex.linear_map import LinearMap
from problems.convex.term import Term
from problems.convex.views import DualForm, Pieces, Proximable


class SupportFunction(DualForm, Proximable, Term):
    """max <y, Kx + b> over the y of a compact convex set. K defaults to the identity, b to 0.

    A subclass describes the set by `project_dual` and `best_dual`. The rest follows.
    """

    has_prox = False  # unless K is the identity
    map: Any = None  # K, as a LinearMap
    b: Any = 0

    def __init__(self, K: Any = None, b: Any = None) -> None:
        if K is None:
            self.has_prox = True
            self.b = arguments.as_coordinates(0 if b is None else b, "b")
            self.dimension = arguments.common_length(b=self.b)
        else:
            self.map = LinearMap(K, "K")
            rows, self.dimension = self.map.shape
            self.b = arguments.as_vector(b, "b", rows, f"K has {rows} rows")

    @shared
    def image(self, x: Array) -> Array:
        return (x if self.map is None else self.map.times(x)) + self.b

    def adjoint(self, y: Array) -> Array:
        return y if self.map is None else self.map.transposed_times(y)

    @property
    def squared_operator_norm(self) -> float:
        return 1.0 if self.map is None else self.map.squared_norm

    def spread(self, x: Array, y: Array) -> Scalar:
        # Without known pieces, the set that is probed is the ε-subdifferential itself.
        return np.inf if isinstance(self, Pieces) else self.dual_gap(x, y)

    def value(self, x: Array) -> Scalar:
        return (self.best_dual(x) * self.image(x)).sum()

    def subgradient(self, x: Array) -> Array:
        return self.adjoint(self.best_dual(x))

    def prox(self, x: Array, t: Scalar) -> Array:
        """By Moreau's identity, when K is the identity. Zeros of x + b come out exact."""
        scaled = self.image(x) / t
        return t * (scaled - self.project_dual(scaled)) - self.b
