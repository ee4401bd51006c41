"""A term applied to a linear map."""

from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar, frozen
from problems.convex import arguments
from problems.convex.base import shared
from problems.convex.linear_map import LinearMap, dense
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.term import Sum, Term, with_scaled_columns
from problems.convex.views import Choices, ConicForm, DualForm, Smooth
from problems.errors import require


class Composed(Smooth, ConicForm, Term):
    """penalty(Ax + b). It is smooth, or has a dual, if the penalty is or has."""

    def __init__(self, penalty: Term, A: Any, b: Any = None) -> None:
        require(isinstance(penalty, Term), f"penalty must be one convex term, not {penalty!r}")
        require(not penalty.is_constraint, f"{penalty.name} is a constraint, not a penalty")
        self.penalty, self.map = penalty, LinearMap(A)
        rows, self.dimension = self.map.shape
        why = f"A has {rows} rows"
        require(
            penalty.dimension in (None, rows),
            f"{penalty.name} has dimension {penalty.dimension}, but {why}",
        )
        self.b = arguments.as_vector(b, "b", rows, why)
        self.smooth = penalty.smooth

    @shared
    def _inner(self, x: Array) -> Array:
        return frozen(self.map.times(x) + self.b)

    def value(self, x: Array) -> Scalar:
        return self.penalty.value(self._inner(x))

    def subgradient(self, x: Array) -> Array:
        return self.map.transposed_times(self.penalty.subgradient(self._inner(x)))

    def difference(self, x: Array, z: Array) -> Scalar:
        return self.penalty.difference(self._inner(x), self._inner(z))

    @property
    def lipschitz(self) -> float | None:
        known = smooth.lipschitz if (smooth := self.penalty.as_smooth) else None
        return None if known is None else known * self.map.squared_norm

    @property
    def knows_lipschitz(self) -> bool:
        return Sum([self.penalty]).knows_lipschitz

    def slope(self, x: Array) -> float:
        return self.penalty.slope(self._inner(x)) * float(self.map.row_squares.max()) ** 0.5

    def slope_bounds(self, n: int) -> Array | None:
        if (bounds := self.penalty.slope_bounds(len(self.b))) is None:
            return None
        rows = self.map.scaled(bounds) if isinstance(bounds, np.ndarray) else self.map
        return np.sqrt(rows.column_squares) * (bounds if rows is self.map else 1.0)

    def rescaled(self, scales: Array) -> Term:
        return with_scaled_columns(self, scales)

    def maxima(self, n: int) -> int:
        return self.penalty.pieces.maxima(len(self.b))

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        inner = SubgradientSet(np.zeros(len(self.b)))
        self.penalty.pieces.add_subdifferential(self._inner(x), tolerance, inner)
        if inner.segments or inner.zonotopes or inner.radius or inner.probes:
            into.add_probed(self, x, tolerance)
            return
        into.add_point(self.map.transposed_times(inner.point))
        for hull in inner.hulls:
            into.add_hull(self.map.transposed_times(dense(hull).T).T)
        if inner.box is not None and len(rows := np.flatnonzero(inner.box[0] < inner.box[1])):
            into.add_segments(self.map.rows(rows), inner.box[0][rows], inner.box[1][rows])

    def choices(self, x: Array, tolerance: float) -> list[Choices] | None:
        ties = self.penalty.pieces.choices(self._inner(x), tolerance)
        if ties is None:
            return None
        return [[(gap, self.map.transposed_times(shift)) for gap, shift in tie] for tie in ties]

    @property
    def as_dual(self) -> DualForm | None:
        return _ComposedDual(self, dual) if (dual := self.penalty.as_dual) else None

    @property
    def as_conic(self) -> ConicForm | None:
        return super().as_conic if self.penalty.as_conic else None

    def expression(self, x: Any) -> Any:
        return Sum([self.penalty]).in_cvxpy(self.map.in_cvxpy(x) + self.b)[0]


class _ComposedDual(DualForm):
    def __init__(self, term: Composed, of_penalty: DualForm) -> None:
        self._inner, self._map, self._dual = term._inner, term.map, of_penalty

    def image(self, x: Array) -> Array:
        return self._dual.image(self._inner(x))

    def adjoint(self, y: Array) -> Array:
        return self._map.transposed_times(self._dual.adjoint(y))

    def project_dual(self, y: Array) -> Array:
        return self._dual.project_dual(y)

    def best_dual(self, x: Array) -> Array:
        return self._dual.best_dual(self._inner(x))

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        return self._dual.dual_gap(self._inner(x), y)

    @property
    def squared_operator_norm(self) -> float:
        return self._dual.squared_operator_norm * self._map.squared_norm
