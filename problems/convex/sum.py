"""A sum of convex terms: the form of both g and h."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from problems.arithmetic import FLOAT64, Arithmetic, Array, Scalar
from problems.convex.quadratic import QuadraticForm
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.term import Term
from problems.errors import InputError


class Sum:
    """Terms, sorted by what they can do. An empty sum is zero."""

    def __init__(self, parts: Iterable["Term | Sum"] = ()) -> None:
        self.terms: list[Term] = []
        for part in parts:
            if not isinstance(part, Term | Sum):
                raise InputError(f"{part!r} is not a convex term; wrap callables in Function")
            self.terms += part.terms if isinstance(part, Sum) else [part]
        self.smooth_terms = [term for term in self.terms if term.smooth]
        self.nonsmooth_terms = [term for term in self.terms if not term.smooth]
        self.constraints = [term for term in self.terms if term.is_constraint]
        self.quadratics = [term for term in self.terms if isinstance(term, QuadraticForm)]
        # Neither smooth nor a constraint.
        self.kinked = [term for term in self.nonsmooth_terms if not term.is_constraint]

    def __add__(self, other: "Term | Sum") -> "Sum":
        return Sum([self, other])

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

    def maxima(self, n: int) -> int:
        return sum(term.maxima(n) for term in self.nonsmooth_terms)

    def strict_subdifferential(self, x: Array, epsilon: Scalar) -> SubgradientSet:
        """Definition 5.2, with ε shared equally among the maxima. It lies inside ∂_ε g(x)."""
        return self.active_subdifferential(x, epsilon / max(self.maxima(len(x)), 1))

    def active_subdifferential(self, x: Array, tolerance: Scalar) -> SubgradientSet:
        """∂g(x), if in each maximum every piece within `tolerance` counts as active."""
        result = SubgradientSet(self.smooth_gradient(x))
        for term in self.nonsmooth_terms:
            term.add_subdifferential(x, tolerance, result)
        return result

    @property
    def knows_lipschitz(self) -> bool:
        """Whether `lipschitz` is known, without the cost of computing it."""
        return all(t in self.quadratics or t.lipschitz is not None for t in self.smooth_terms)

    @cached_property
    def lipschitz(self) -> float | None:
        """Of the smooth terms' gradient; None if unknown."""
        constants = [term.lipschitz for term in self.smooth_terms]
        return None if None in constants else sum(filter(None, constants), 0.0)

    @cached_property
    def modulus(self) -> float:
        return sum((term.modulus for term in self.smooth_terms), 0.0)

    @property
    def smooth_part_is_quadratic(self) -> bool:
        return len(self.quadratics) == len(self.smooth_terms)

    @cached_property
    def isotropic(self) -> Scalar | None:
        """The c for which the smooth terms have Hessian c·I, if there is one."""
        parts = [term.isotropic for term in self.quadratics]
        if not self.smooth_part_is_quadratic or any(part is None for part in parts):
            return None
        return sum(part for part in parts if part is not None)

    @property
    def has_prox(self) -> bool:
        """Whether the nonsmooth part as a whole has a prox."""
        return len(self.nonsmooth_terms) <= 1 and all(t.has_prox for t in self.nonsmooth_terms)

    def prox(self, x: Array, t: Scalar) -> Array:
        """The prox of the nonsmooth part."""
        return self.nonsmooth_terms[0].prox(x, t) if self.nonsmooth_terms else x

    def project(self, x: Array) -> Array:
        """The nearest point of dom g."""
        return self.constraints[0].prox(x, 1) if self.constraints else x


def _total_subgradient(terms: list[Term], x: Array) -> Array:
    if not terms:
        return np.zeros(len(x)) if x.dtype == float else x - x
    total = terms[0].subgradient(x)
    for term in terms[1:]:
        total = total + term.subgradient(x)
    return total
