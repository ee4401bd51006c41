"""Linear equalities and inequalities, and the projection onto them."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, Scalar
from problems.backends.program import QuadraticProgram
from problems.convex import arguments, sizes
from problems.convex.constraints import Box, Constraint, between, normal_lengths, room
from problems.convex.feasible.maps import row_lengths
from problems.convex.linear_map import LinearMap
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.views import Polyhedron, Rows
from problems.errors import require

_ROUNDING = 1e-11  # of a projection, relative to the point: what PIQP can reach
_LARGEST_OPERATOR = 10**7  # entries up to which an operator is listed: 80 MB


class EmptySet(ArithmeticError):
    def __init__(self, cause: str = "no point meets all the convex constraints") -> None:
        super().__init__(cause)


class PolyhedralSet(Constraint):
    """`size` is that of the points to be expected, below which rounding is not relative."""

    def __init__(self, shape: Polyhedron, size: float = 0.0) -> None:
        self._shape, self._size, self.dimension = shape, size, len(shape.lower)
        self._lengths = row_lengths(shape.rows)
        self._lengths[self._lengths == 0] = 1.0
        # With rows of length one, slacks are distances.
        self._rows = LinearMap.unchecked(shape.rows).scaled(1 / self._lengths).data
        self._lower, self._upper = shape.row_lower / self._lengths, shape.row_upper / self._lengths
        self._box = Box(np.minimum(shape.lower, shape.upper), shape.upper)

    def polyhedron(self, n: int) -> Polyhedron:
        return self._shape

    def rows(self, x: Array) -> list[Rows]:
        return [Rows(rows, rows @ x + at_zero) for rows, at_zero in self._one_sided]

    @cached_property
    def _one_sided(self) -> list[Rows]:
        """Its rows at 0, which are slow to pick out."""
        return [rows for rows in super().rows(np.zeros(len(self._shape.lower))) if len(rows.values)]

    @property
    def is_bounded(self) -> bool:
        return self._box.is_bounded

    def _excesses(self, x: Array) -> tuple[float, Array]:
        """Over the bounds, and the distance beyond each row."""
        products, shape = self._rows @ x, self._shape
        outside = np.maximum(shape.lower - x, x - shape.upper).max(initial=0)
        return outside, np.maximum(self._lower - products, products - self._upper)

    def violation(self, x: Array) -> float:
        outside, beyond = self._excesses(x)
        return float((beyond * self._lengths).max(initial=outside))

    def distance(self, x: Array) -> float:
        outside, beyond = self._excesses(x)
        return float(beyond.max(initial=outside))

    def _rounding(self, x: Array) -> float:
        return _ROUNDING * (np.abs(x).max() + self._size)

    def contains(self, x: Array) -> bool:
        outside, beyond = self._excesses(x)
        return bool(outside <= 0 and beyond.max(initial=0) <= self._rounding(x))

    def reach(self, x: Array, direction: Array) -> float:
        products, rates = self._rows @ x, (self._rows @ direction) * (self._lower < self._upper)
        ways = room(self._upper - products, rates), room(products - self._lower, -rates)
        return min(self._box.reach(x, direction), *ways)

    def maxima(self, n: int) -> int:
        return n * bool(np.isfinite(self._shape[:2]).any()) + max(len(self._lower), 1)

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        self._box.add_subdifferential(x, tolerance, into)
        products, rounding = self._rows @ x, self._rounding(x)
        down, up = (
            normal_lengths(np.where(slack <= rounding, 0.0, slack), tolerance)
            for slack in (products - self._lower, self._upper - products)
        )
        if (near := down + up > 0).any():
            rows = self._rows if self._dense is None else self._dense
            into.add_segments(rows[near], -down[near], up[near])

    def expression(self, x: Any) -> Any:
        rows = between(self._rows @ x, self._lower, self._upper) if len(self._lower) else []
        return self._box.expression(x) + rows

    @cached_property
    def _dense(self) -> Array | None:
        rows, n = self._rows.shape
        return self._rows.toarray() if n * (n + rows) <= sizes.FEW_ENTRIES else None

    def prox(self, x: Array, t: Scalar) -> Array:
        if len(crossed := np.flatnonzero(self._shape.lower > self._shape.upper)):
            raise EmptySet(f"the bounds on entry {crossed[0] + 1} of x leave it no value")
        if self.distance(x) <= 0:
            return x
        # A long step leaves a rounding error, which a second, very short, one removes.
        for _ in range(3):
            if (step := self._step(x)) is None:
                break
            if self.contains(x := self._box.prox(x + step, 1.0)):
                return x
        if self._is_empty():
            raise EmptySet
        raise ArithmeticError("the projection onto the linear constraints failed")

    def _step(self, x: Array) -> Array | None:
        """To the nearest point. It is found in units of the distance, which suit any solver."""
        rounding = self._rounding(x)
        products, unit = self._rows @ x, max(self.distance(x), rounding)
        lower = np.append(self._shape.lower - x, self._lower - products) / unit
        upper = np.append(self._shape.upper - x, self._upper - products) / unit
        # Well within what `contains` allows, but no finer than a solver can meet.
        tolerance = max(1e-3 * rounding / unit, 1e-13)
        step = self._shortest(lower, upper, tolerance)
        return None if step is None else unit * step

    def _shortest(self, lower: Array, upper: Array, tolerance: float) -> Array | None:
        """The shortest d with lower <= (d, rows·d) <= upper."""
        # Late, so that stating a problem loads no solver.
        from problems.backends.daqp import Daqp

        n = self._rows.shape[1]
        if self._dense is not None:
            program = QuadraticProgram(np.eye(n), np.zeros(n), self._dense, lower, upper)
            found = Daqp(program, tolerance).solve()
            if found.status == "solved":
                return found.x
        from problems.backends.piqp import Piqp, PiqpTolerances

        identity = sparse.identity(n, format="csc")
        program = QuadraticProgram(identity, np.zeros(n), self._rows, lower, upper)
        absolute, relative = max(tolerance, 1e-11), 1e-12  # an interior point gets no closer
        found = Piqp(program, PiqpTolerances(absolute, relative, absolute, relative)).solve()
        usable = found.status in ("solved", "unfinished") and np.isfinite(found.x).all()
        return found.x if usable else None

    def _is_empty(self) -> bool:
        from scipy.optimize import milp

        limits = np.abs(np.concatenate([self._lower, self._upper]))
        unit = limits[np.isfinite(limits)].max(initial=0) or 1.0
        rows = (self._rows, self._lower / unit, self._upper / unit)
        bounds = (self._shape.lower / unit, self._shape.upper / unit)
        found = milp(np.zeros(self._rows.shape[1]), constraints=rows, bounds=bounds)
        return found.status == 2  # SciPy's code for infeasible


class LinearConstraint(PolyhedralSet):
    """lower <= Ax <= upper. A limit may be infinite or left out; equal limits make an equality."""

    def __init__(self, A: Any, lower: Any = None, upper: Any = None) -> None:
        matrix = LinearMap([A] if _is_vector(A) else A)
        rows, n = matrix.shape
        require(
            matrix.has_entries or rows * n <= _LARGEST_OPERATOR,
            "a projection needs the entries of A, and this operator is too large to list them",
        )
        limits = []
        for name, given, absent in (("lower", lower, -math.inf), ("upper", upper, math.inf)):
            limit = arguments.as_coordinates(absent if given is None else given, name, True)
            fits = np.size(limit) in (1, rows)
            require(fits, f"{name} has {np.size(limit)} entries, but A has {rows} rows")
            require(np.all(limit != -absent), f"{name} holds {-absent}, which nothing can meet")
            limits.append(np.full(rows, limit))
        crossed = np.flatnonzero(limits[0] > limits[1]) + 1
        require(not len(crossed), f"lower exceeds upper in row {crossed[:1].sum()}")
        free = np.full(n, -math.inf), np.full(n, math.inf)
        super().__init__(Polyhedron(*free, sparse.csr_array(matrix.by_rows), *limits))


def _is_vector(A: Any) -> bool:
    return isinstance(A, list | tuple | np.ndarray) and all(map(np.isscalar, A[:1])) and len(A) > 0


def intersected(shapes: list[Polyhedron]) -> Polyhedron:
    """As one, in which a row with a single entry has become a bound."""
    lower = np.max([shape.lower for shape in shapes], axis=0)
    upper = np.min([shape.upper for shape in shapes], axis=0)
    rows = sparse.vstack([shape.rows for shape in shapes], format="csr")
    rows.eliminate_zeros()
    low = np.concatenate([shape.row_lower for shape in shapes])
    high = np.concatenate([shape.row_upper for shape in shapes])
    counts = np.diff(rows.indptr)
    entries = rows.indptr[:-1][single := counts == 1]
    ends = np.sort([low[single] / rows.data[entries], high[single] / rows.data[entries]], axis=0)
    np.maximum.at(lower, rows.indices[entries], ends[0] + 0.0)
    np.minimum.at(upper, rows.indices[entries], ends[1] + 0.0)
    touching = (lower > upper) & np.isclose(lower, upper, rtol=1e-14, atol=0)
    lower[touching] = upper[touching]
    binding = np.where(counts, np.isfinite(low) | np.isfinite(high), (low > 0) | (high < 0))
    kept = binding & ~single
    return Polyhedron(lower, upper, rows[kept], low[kept], high[kept])
