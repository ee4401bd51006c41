"""Convex terms and their sums. Algorithms ask a term for a view, never which class it is."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar, cast

import numpy as np

from problems.arithmetic import FLOAT64, Arithmetic, Array, Scalar, norm
from problems.convex import views
from problems.convex.base import ConvexFunction
from problems.convex.declared import Declared, Traits
from problems.convex.linear_map import LinearMap
from problems.convex.maxima import Maxima
from problems.convex.subgradient_set import SubgradientSet
from problems.errors import InputError


class _Mapped(Protocol):
    map: LinearMap

    def fresh(self) -> Self: ...


_V = TypeVar("_V")
_M = TypeVar("_M", bound=_Mapped)


class Term(ConvexFunction):
    """A convex function. Terms add with `+`.

    A subclass needs `value` and `subgradient`. It opens up more solvers by inheriting views, or by
    declaring the traits below. Each `as_...` is that view, or None if the term does not offer it.
    """

    dimension: int | None = None  # None fits any
    any_arithmetic = False  # whether it also computes in decimals and rationals
    smooth = False
    has_prox = False
    quadratic = False
    is_constraint = False
    if not TYPE_CHECKING:  # so that checked code reaches these only through a view
        lipschitz, modulus, expression, majorant_metric = None, 0.0, None, None

    def slope(self, x: Array) -> float:
        lipschitz = smooth.lipschitz if (smooth := self.as_smooth) else None
        return float(norm(self.subgradient(x))) + (lipschitz or 0) * float(norm(x))

    def slope_bounds(self, n: int) -> float | Array | None:
        """About the steepest that it gets in each variable, if its slopes are bounded."""
        return None

    def rescaled(self, scales: Array) -> "Term | None":
        """The same function of x/scales, if it has a form that keeps its views."""
        return None

    @property
    def pieces(self) -> views.Pieces:
        """Every term has this view. If it does not know its pieces, they are probed for."""
        return self if isinstance(self, views.Pieces) else self._declared

    @property
    def as_smooth(self) -> views.Smooth | None:
        if not self.smooth:
            return None
        return self if isinstance(self, views.Smooth) else self._declared

    @property
    def as_quadratic(self) -> views.ConstantHessian | None:
        if not self.quadratic:
            return None
        return self if isinstance(self, views.ConstantHessian) else self._declared

    @property
    def as_prox(self) -> views.Proximable | None:
        if not self.has_prox:
            return None
        return self if isinstance(self, views.Proximable) else self._declared

    @property
    def as_set(self) -> views.ConvexSet | None:
        if not self.is_constraint:
            return None
        return self if isinstance(self, views.ConvexSet) else self._declared

    @property
    def as_conic(self) -> views.ConicForm | None:
        if cast(Traits, self).expression is None or not self.has_entries:
            return None
        return self if isinstance(self, views.ConicForm) else self._declared

    @property
    def as_minorant(self) -> views.QuadraticMinorant | None:
        if cast(Traits, self).majorant_metric is None:
            return None
        return self if isinstance(self, views.QuadraticMinorant) else self._declared

    @property
    def as_dual(self) -> views.DualForm | None:
        return self if isinstance(self, views.DualForm) else None

    @property
    def as_loss(self) -> views.Loss | None:
        return self if isinstance(self, views.Loss) else None

    @property
    def as_squared_loss(self) -> views.SquaredLoss | None:
        return self if isinstance(self, views.SquaredLoss) else None

    def as_maxima(self, n: int) -> Maxima | None:
        """The same function as a table of smooth pieces."""
        return self if isinstance(self, Maxima) else None

    @property
    def _declared(self) -> Declared:
        return Declared(cast(Traits, self))

    def __add__(self, other: "Term | Sum") -> "Sum":
        return Sum([self, other])


def with_scaled_columns(term: _M, scales: Array) -> _M:
    """`rescaled`, for a term that reads x only through its `map`."""
    twin = term.fresh()
    twin.map = term.map.scaled_columns(scales)
    return twin


def offered(found: Iterable[_V | None]) -> list[_V]:
    """The views among these that exist."""
    return [view for view in found if view is not None]


class Sum:
    """Terms, sorted by what they can do. An empty sum is zero."""

    def __init__(self, parts: Iterable["Term | Sum"] = ()) -> None:
        self.terms: list[Term] = []
        for part in parts:
            if isinstance(part, Term):
                self.terms.append(part)
            elif isinstance(part, Sum):
                self.terms += part.terms
            else:
                raise InputError(f"{part!r} is not a convex term; wrap callables in Function")
        self.smooth_terms = offered(term.as_smooth for term in self.terms)
        self.quadratics = offered(term.as_quadratic for term in self.terms)
        self.nonsmooth_terms = [term for term in self.terms if not term.smooth]
        self.constraints = [term for term in self.terms if term.is_constraint]
        # Neither smooth nor a constraint.
        self.kinked = [term for term in self.nonsmooth_terms if not term.is_constraint]
        # A Problem merges its sets into one.
        self.feasible_set = self.constraints[0].as_set if self.constraints else None
        self._maxima: dict[int, int] = {}

    def __add__(self, other: "Term | Sum") -> "Sum":
        return Sum([self, other])

    @property
    def finite(self) -> "Sum":
        """Without its constraints."""
        return Sum(t for t in self.terms if not t.is_constraint) if self.constraints else self

    def fresh(self, arithmetic: Arithmetic = FLOAT64) -> "Sum":
        return Sum(term.fresh(arithmetic) for term in self.terms)

    def value(self, x: Array) -> Scalar:
        return sum(term.value(x) for term in self.terms)

    def difference(self, x: Array, z: Array) -> Scalar:
        """value(z) - value(x), without cancellation."""
        return sum(term.difference(x, z) for term in self.terms)

    def subgradient(self, x: Array) -> Array:
        return _total_subgradient(self.terms, x)

    def smooth_gradient(self, x: Array) -> Array:
        return _total_subgradient(self.smooth_terms, x)

    @cached_property
    def _pieces(self) -> list[views.Pieces]:
        return [term.pieces for term in self.nonsmooth_terms]

    def maxima(self, n: int) -> int:
        if n not in self._maxima:  # each inner iterate's test asks
            self._maxima[n] = sum(pieces.maxima(n) for pieces in self._pieces)
        return self._maxima[n]

    def strict_subdifferential(self, x: Array, epsilon: Scalar) -> SubgradientSet:
        """Definition 5.2, with ε shared equally among the maxima. It lies inside ∂_ε g(x)."""
        return self.active_subdifferential(x, epsilon / max(self.maxima(len(x)), 1))

    def active_subdifferential(self, x: Array, tolerance: Scalar) -> SubgradientSet:
        """∂g(x), if in each maximum every piece within `tolerance` counts as active."""
        result = SubgradientSet(self.smooth_gradient(x))
        for pieces in self._pieces:
            pieces.add_subdifferential(x, tolerance, result)
        return result

    @property
    def knows_lipschitz(self) -> bool:
        """Whether `lipschitz` is known, without the cost of computing it."""
        return all(term.knows_lipschitz for term in self.smooth_terms)

    @cached_property
    def lipschitz(self) -> float | None:
        """Of the smooth terms' gradient; None if unknown."""
        constants = [term.lipschitz for term in self.smooth_terms]
        return None if None in constants else sum(offered(constants), 0.0)

    @cached_property
    def modulus(self) -> float:
        return sum((term.modulus for term in self.smooth_terms), 0.0)

    @property
    def smooth_part_is_quadratic(self) -> bool:
        return len(self.quadratics) == len(self.smooth_terms)

    @cached_property
    def isotropic(self) -> Scalar | None:
        """The c for which the smooth terms have Hessian c·I, if there is one."""
        parts = offered(term.isotropic for term in self.quadratics)
        return sum(parts) if len(parts) == len(self.smooth_terms) else None

    @cached_property
    def diagonal(self) -> Scalar | Array | None:
        """If the smooth terms have a diagonal Hessian, that: a number or a vector."""
        parts = offered(term.diagonal for term in self.quadratics)
        return sum(parts) if len(parts) == len(self.smooth_terms) else None

    @cached_property
    def duals(self) -> list[views.DualForm]:
        """Of the kinked terms that have one. An iterate's dual variables come in this order."""
        return offered(term.as_dual for term in self.kinked)

    @property
    def is_polyhedral(self) -> bool:
        """Whether all its kinks are those of affine pieces."""
        return all(term.pieces.polyhedral for term in self.kinked)

    @cached_property
    def has_entries(self) -> bool:
        return all(term.has_entries for term in self.terms)

    @property
    def has_prox(self) -> bool:
        """Whether the nonsmooth part as a whole has a prox."""
        return len(self._proxes) == len(self.nonsmooth_terms) <= 1

    @cached_property
    def _proxes(self) -> list[views.Proximable]:
        return offered(term.as_prox for term in self.nonsmooth_terms)

    @property
    def prox_is_rough(self) -> bool:
        return any(term.prox_is_rough for term in self._proxes)

    def prox(self, x: Array, t: Scalar) -> Array:
        """The prox of the nonsmooth part."""
        if not self.has_prox:
            names = " + ".join(term.name for term in self.nonsmooth_terms)
            raise InputError(f"{names} has no prox")
        return self._proxes[0].prox(x, t) if self._proxes else x

    def polyhedron(self, n: int) -> views.Polyhedron | None:
        """The constraint set, if there is one and it is polyhedral."""
        return self.feasible_set.polyhedron(n) if self.feasible_set else None

    def bounds(self, n: int) -> tuple[Array, Array]:
        """The lower and upper bounds on single entries."""
        if self.feasible_set is None:
            return np.full(n, -np.inf), np.full(n, np.inf)
        return self.feasible_set.bounds(n)

    def project(self, x: Array) -> Array:
        """The nearest point of dom g."""
        return self.feasible_set.prox(x, 1) if self.feasible_set else x

    @property
    def has_expression(self) -> bool:
        return all(term.as_conic for term in self.terms)

    def in_cvxpy(self, x: Any) -> tuple[Any, list[Any]]:
        """Its finite part as an expression, and its constraints."""
        import cvxpy as cp

        value, constraints = cp.Constant(0.0), []
        for term in self.terms:
            if (conic := term.as_conic) is None:
                raise InputError(f"{term.name} has no CVXPY form")
            if term.is_constraint:
                constraints += conic.expression(x)
            else:
                value = value + conic.expression(x)
        return value, constraints


def _total_subgradient(terms: Iterable[ConvexFunction], x: Array) -> Array:
    total = None
    for term in terms:
        total = term.subgradient(x) if total is None else total + term.subgradient(x)
    if total is None:
        return np.zeros(len(x)) if x.dtype == float else x - x
    return total
