"""Fits terms to a matrix variable. The core holds it as a vector, row by row."""

import copy
from collections.abc import Callable
from math import prod
from typing import Any, cast

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex.base import shared
from problems.convex.declared import Traits
from problems.convex.feasible.maps import ConvexMap, Stack
from problems.convex.feasible.relations import Relation
from problems.convex.function import Function
from problems.convex.spectral import SpectralNorm
from problems.convex.term import Sum, Term
from problems.errors import require

Shape = tuple[int, ...]


def fitted_sum(total: Sum, shape: Shape) -> Sum:
    return Sum(_fitted_term(term, shape) for term in total.terms)


def fitted_constraint(given: Any, shape: Shape) -> Any:
    """Whatever is no constraint is left for `Problem` to refuse."""
    if isinstance(given, Term):
        return _fitted_term(given, shape)
    if not isinstance(given, Relation) or len(shape) == 1:
        return given
    return type(given)(_fitted_side(given.g, shape), _fitted_side(given.h, shape))


def _fitted_side(side: ConvexMap, shape: Shape) -> ConvexMap:
    if not isinstance(side, Stack):
        return side
    return Stack([fitted_sum(total, shape) for total in side.sums], side.offsets)


def _fitted_term(term: Term, shape: Shape) -> Term:
    if term.matrix_shape is not None:
        require(
            shape in (term.matrix_shape, (prod(term.matrix_shape),)),
            f"x0 has the shape {shape}, but {term.name} is for the shape {term.matrix_shape}",
        )
    elif isinstance(term, SpectralNorm):
        require(len(shape) == 2, f"{term.name} needs a matrix variable: give x0 as a matrix")
        term = copy.copy(term)
        term.matrix_shape = shape
    elif len(shape) == 2 and _is_users(term):
        return OnMatrices(term, shape)
    return term


def _is_users(term: Term) -> bool:
    """A subclass of any other of our terms inherits code that works on vectors."""
    ours = (kind for kind in type(term).__mro__ if kind.__module__.startswith("problems."))
    return next(ours) in (Term, Function)


class OnMatrices(Term):
    """A user's term of a matrix, with the same traits as a term of its entries."""

    def __init__(self, term: Term, shape: Shape) -> None:
        self._term, self.matrix_shape, self._shape = term, shape, shape
        self.dimension, self.any_arithmetic = term.dimension, term.any_arithmetic
        self.smooth, self.quadratic = term.smooth, term.quadratic
        self.has_prox, self.is_constraint = term.has_prox, term.is_constraint

    @property
    def _traits(self) -> Traits:
        return cast(Traits, self._term)

    @property
    def name(self) -> str:
        return self._term.name

    def _flat(self, answer: Any, what: str) -> Array:
        matrix = np.array(answer)
        cause = f"{self.name}'s {what} returned shape {matrix.shape}, not {self._shape}"
        require(matrix.shape == self._shape, cause)
        return matrix.ravel()

    @shared
    def _value(self, x: Array) -> Array:
        return np.array(self._term.value(x.reshape(self._shape)))

    def value(self, x: Array) -> Scalar:
        return self._value(x).item()

    @shared
    def subgradient(self, x: Array) -> Array:
        return self._flat(self._term.subgradient(x.reshape(self._shape)), "subgradient")

    def difference(self, x: Array, z: Array) -> Scalar:
        if type(self._term).difference is Term.difference:  # which works on vectors
            return super().difference(x, z)
        return self._term.difference(x.reshape(self._shape), z.reshape(self._shape))

    def prox(self, x: Array, t: Scalar) -> Array:
        return self._flat(self._traits.prox(x.reshape(self._shape), t), "prox")

    def hessian_times(self, direction: Array) -> Array:
        if direction.ndim == 2:
            return np.column_stack([self.hessian_times(column) for column in direction.T])
        product = self._traits.hessian_times(direction.reshape(self._shape))
        return self._flat(product, "hessian_times")

    @property
    def lipschitz(self) -> float | None:
        return self._traits.lipschitz

    @property
    def modulus(self) -> float:
        return self._traits.modulus

    @property
    def expression(self) -> Callable[[Any], Any] | None:
        if self._term.as_conic is None:
            return None
        return lambda x: self._traits.expression(x.reshape(self._shape, order="C"))
