"""What g is made of and how large it is: found once for a run, and read by every choice."""

from enum import Enum, auto
from functools import cached_property
from math import prod

from problems.arithmetic import FLOAT64, Arithmetic
from problems.convex import Sum, sizes
from problems.convex.term import offered
from problems.convex.views import IntervalDual, Polyhedron


class Route(Enum):
    """A way to solve a subproblem outright."""

    PROX = auto()
    LINEAR_SYSTEM = auto()
    DUAL_ACTIVE_SET = auto()  # for decimals and rationals
    QP = auto()  # one, or a sequence if pieces are curved
    CONIC = auto()


class Structure:
    """It has its own copy of g, so that what is computed to choose a solver helps no method.

    `is_scaled` says that the method keeps its variables' scales alike, so that no solver has to.
    """

    def __init__(
        self, g: Sum, n: int, arithmetic: Arithmetic = FLOAT64, is_scaled: bool = False
    ) -> None:
        self.g, self.n, self.arithmetic, self.is_scaled = g.fresh(), n, arithmetic, is_scaled
        self.maxima = g.maxima(n)

    @property
    def is_small(self) -> bool:
        """Whether solving outright beats stopping early."""
        return max(self.n, self.maxima) <= sizes.SMALL

    @property
    def is_worth_all_digits(self) -> bool:
        """Whether anyone would iterate down to rounding, and call only that exact."""
        return not self.arithmetic.is_float or self.n + self.maxima <= sizes.SMALL

    @property
    def has_moderate_qp(self) -> bool:
        # The maxima come first, as `qp_size` may read all of the data.
        return self.maxima <= sizes.LARGEST_DENSE and (self.qp_size or 0) <= sizes.LARGEST_DENSE

    @cached_property
    def has_costly_projections(self) -> bool:
        """Whether g has so many hinges that its dual variables have to spare the projections."""
        many = self.arithmetic.is_float and self.maxima > sizes.VERY_MANY_ROWS
        return many and not self.g.has_prox and self.interval_duals is not None

    @cached_property
    def polyhedron(self) -> Polyhedron | None:
        return self.g.polyhedron(self.n)

    @cached_property
    def interval_duals(self) -> list[IntervalDual] | None:
        """If g's nonsmooth part is nothing but hinges and absolute values: their rows."""
        found = offered(dual.interval_dual(self.n) for dual in self.g.duals)
        return found if found and len(found) == len(self.g.nonsmooth_terms) else None

    @cached_property
    def piece_counts(self) -> list[int] | None:
        """For each kinked term, if all are tables of smooth pieces."""
        tables = offered(term.as_maxima(self.n) for term in self.g.kinked)
        return [prod(t.shape) for t in tables] if len(tables) == len(self.g.kinked) else None

    @cached_property
    def qp_size(self) -> int | None:
        """The variables of each step's QP; None unless g is a quadratic plus maxima of pieces."""
        g, n = self.g, self.n
        if not (g.smooth_part_is_quadratic and g.has_entries):
            return None
        if g.constraints and self.polyhedron is None:
            return None
        if not g.is_polyhedral and self.piece_counts is None:
            return None
        if n > 2 * sizes.LARGEST_DENSE and not all(t.has_sparse_hessian for t in g.quadratics):
            return None
        has_few_maxima = 0 < 4 * self.maxima < n
        if has_few_maxima and g.is_polyhedral and not g.constraints and g.isotropic is not None:
            pieces = sum(self.piece_counts or [n])  # the QP then lies in the span of their slopes
            return pieces if 2 * pieces < n else n
        return n

    def route(self, proximal: bool = True) -> Route | None:
        """The best, if there is one. `proximal` says whether the subproblem has a proximal term."""
        g = self.g
        if g.isotropic is not None and g.has_prox and (proximal or g.isotropic):
            return Route.PROX
        if not self.arithmetic.is_float:
            is_qp = g.is_polyhedral and g.smooth_part_is_quadratic and not g.constraints
            if not (is_qp and (proximal or g.modulus)):
                return None
            return Route.DUAL_ACTIVE_SET if g.kinked else Route.LINEAR_SYSTEM
        if not g.has_entries:
            return None
        if len(g.quadratics) == len(g.terms) and self.n <= sizes.LARGEST_DENSE:
            return Route.LINEAR_SYSTEM
        if self.qp_size:
            return Route.QP
        return Route.CONIC if g.has_expression else None
