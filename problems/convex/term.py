"""Convex terms and their sums. Algorithms ask what a term offers, never which class it is."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cache, cached_property, partial, wraps
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from scipy import sparse

from problems.arithmetic import FLOAT64, Arithmetic, Array, Scalar, frozen, norm
from problems.convex.linear_map import LinearMap, Matrix
from problems.convex.subgradient_set import SubgradientSet
from problems.errors import InputError

# For one maximum: how far each nearly active piece lies below it, and by how much that piece's
# gradient differs from the subgradient that the term returns.
Choices: TypeAlias = list[tuple[float, Array]]

_T = TypeVar("_T", bound="Term")
_REMEMBERED_POINTS = 3
_PLAIN = frozenset({float, int, bool, tuple, type(None), np.ndarray})


class IntervalDual(NamedTuple):
    """Σ_i max(lower_i·r_i, upper_i·r_i) at r = map·x + offset: one dual number for each row."""

    map: LinearMap
    offset: Array
    lower: Array
    upper: Array


class Polyhedron(NamedTuple):
    """lower <= x <= upper and row_lower <= rows·x <= row_upper. Limits may be infinite."""

    lower: Array
    upper: Array
    rows: Matrix  # sparse
    row_lower: Array
    row_upper: Array

    @classmethod
    def box(cls, lower: Any, upper: Any, n: int) -> "Polyhedron":
        bounds = (np.full(n, bound, dtype=float) for bound in (lower, upper))
        return cls(next(bounds), next(bounds), sparse.csr_array((0, n)), np.empty(0), np.empty(0))


def shared(method: Callable[[_T, Array], Array]) -> Callable[[_T, Array], Array]:
    """Remember a product at the last few read-only points, so a step and its test share it."""

    @wraps(method)
    def remembering(term: _T, x: Array) -> Array:
        if x.flags.writeable:
            return method(term, x)
        recent = term.recent.setdefault(method.__name__, {})
        entry = recent.pop(id(x), None) or (x, frozen(method(term, x)))
        recent[id(x)] = entry  # holding x keeps its id from being reused
        if len(recent) > _REMEMBERED_POINTS:
            del recent[next(iter(recent))]
        return entry[1]

    return remembering


@cache
def _derived_attributes(kind: type) -> frozenset[str]:
    return frozenset(n for n in dir(kind) if isinstance(getattr(kind, n, None), cached_property))


class Term(ABC):
    """A convex function. Terms add with `+`.

    A subclass needs `value` and `subgradient`. Each trait that it adds opens up more solvers.
    At a kink, `subgradient` is the mean of the gradients of the tied pieces, so sign(0) = 0.
    """

    dimension: int | None = None  # None fits any
    smooth = False
    has_prox = False
    prox_is_rough = False  # its prox is a conic solve: slow, and good to a few digits
    has_dual = False  # it is max <y, Kx + b> over a simple set: see SupportFunction
    quadratic = False  # it has `hessian_times`
    polyhedral = False  # it is finite, and `as_maxima` has affine pieces
    is_least_squares = False  # it has the attributes of LeastSquares
    is_constraint = False
    any_arithmetic = False  # whether it also computes in decimals and rationals

    @abstractmethod
    def value(self, x: Array) -> Scalar: ...

    @abstractmethod
    def subgradient(self, x: Array) -> Array: ...

    @property
    def lipschitz(self) -> float | None:
        """The Lipschitz constant of the gradient, if the term is smooth and it is known."""
        return None

    @property
    def knows_lipschitz(self) -> bool:
        """Override it if `lipschitz` is dear to compute."""
        return self.quadratic or self.lipschitz is not None

    @property
    def modulus(self) -> float:
        """A known modulus of strong convexity."""
        return 0.0

    def difference(self, x: Array, z: Array) -> Scalar:
        """value(z) - value(x), without the cancellation that would hide a short step's descent."""
        after, before = self.value(z), self.value(x)
        # By convexity the difference lies between the two tangents' predictions.
        low, high = self.subgradient(x).dot(z - x), self.subgradient(z).dot(z - x)
        if abs(high - low) <= 8 * FLOAT64.eps * (abs(after) + abs(before)):
            return (low + high) / 2
        return after - before

    def derivative(self, x: Array, direction: Array) -> Scalar:
        """<subgradient(x), direction>, which some terms know more cheaply than the vector."""
        return self.subgradient(x).dot(direction)

    def prox(self, x: Array, t: Scalar) -> Array:
        """The minimiser of t·value(z) + ‖z - x‖²/2."""
        raise NotImplementedError(f"{self.name} has no prox")

    def expression(self, x: Any) -> Any:
        """The term in CVXPY, at the variable x: an expression, or a list of constraints."""
        raise NotImplementedError(f"{self.name} has no CVXPY form")

    @property
    def has_expression(self) -> bool:
        return type(self).expression is not Term.expression and self.has_entries

    @property
    def has_entries(self) -> bool:
        """False if it holds a matrix that is known only by its products."""
        return all(part.has_entries for part in self._held().values())

    def hessian_times(self, direction: Array) -> Array:
        raise NotImplementedError(f"{self.name} is not quadratic")

    @property
    def isotropic(self) -> Scalar | None:
        """The c for which the Hessian is c·I, if there is one."""
        return None

    @property
    def diagonal(self) -> Any:
        """If the Hessian is known to be diagonal, that: a number or a vector."""
        return self.isotropic

    def hessian(self, n: int) -> Array:
        return self.hessian_times(np.eye(n, dtype=int))

    @property
    def has_sparse_hessian(self) -> bool:
        return self.diagonal is not None

    def sparse_hessian(self, n: int) -> Matrix:
        return sparse.diags_array(np.full(n, self.diagonal, dtype=float), format="csr")

    def image(self, x: Array) -> Array:
        raise self._no_dual()

    def adjoint(self, y: Array) -> Array:
        raise self._no_dual()

    def project_dual(self, y: Array) -> Array:
        raise self._no_dual()

    def best_dual(self, x: Array) -> Array:
        raise self._no_dual()

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        raise self._no_dual()

    def spread(self, x: Array, y: Array) -> Scalar:
        """A tolerance at which `add_subdifferential` may count K'y in."""
        # Without known pieces that set is the ε-subdifferential itself.
        probed = type(self).add_subdifferential is Term.add_subdifferential
        return self.dual_gap(x, y) if probed else np.inf

    @property
    def squared_operator_norm(self) -> float:
        raise self._no_dual()

    def _no_dual(self) -> NotImplementedError:
        return NotImplementedError(f"{self.name} is not of the form max <y, Kx + b>")

    def as_maxima(self, n: int) -> Any:
        """The same function as a `Maxima`, a table of smooth pieces; None if it is not one."""
        return None

    def interval_dual(self, n: int) -> IntervalDual | None:
        return None

    @property
    def l1_weights(self) -> Any:
        """The w for which the term is Σ w_i·|x_i|, a number or a vector; else None."""
        return None

    def polyhedron(self, n: int) -> Polyhedron | None:
        """The set of a constraint, if it is polyhedral."""
        return None

    @property
    def is_bounded(self) -> bool:
        """Whether it is a constraint whose set is known to be bounded."""
        return False

    def maxima(self, n: int) -> int:
        """How many maxima the term sums, which is its number of shares of ζ."""
        return 0 if self.smooth else 1

    def slope(self, x: Array) -> float:
        """The size of the numbers from which a subgradient near x is computed."""
        return float(norm(self.subgradient(x))) + (self.lipschitz or 0) * float(norm(x))

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        """Add the gradients of the pieces within `tolerance` of each maximum (Definition 5.2)."""
        if self.smooth:
            into.add_point(self.subgradient(x))
        else:
            into.probes.append((self.subgradient(x), partial(self._probe, x, tolerance)))

    def _probe(self, x: Array, tolerance: float, direction: Array) -> Array:
        """A subgradient from far along `direction` that Proposition 2.4 carries back to x."""
        found, value = self.subgradient(x), self.value(x)
        slope = norm(found) or norm(self.subgradient(x + (norm(x) or tolerance) * direction)) or 1.0
        size = norm(x) + (abs(value) + 1e3 * tolerance) / slope or 1e-100
        length = max(tolerance / (8 * slope), FLOAT64.eps * size)
        rounding = 4 * FLOAT64.eps * abs(value)
        while length <= size:
            y = frozen(x + length * direction)
            candidate = self.subgradient(y)
            terms = candidate * (y - x)
            error = value - self.value(y) + terms.sum()
            if error > tolerance + rounding + 4 * FLOAT64.eps * np.abs(terms).sum():
                break
            found, length = candidate, 8 * length
        return found

    def choices(self, x: Array, tolerance: float) -> list[Choices] | None:
        """The maxima with several pieces within `tolerance`; None if the pieces are unknown."""
        return [] if self.smooth else None

    @property
    def name(self) -> str:
        return type(self).__name__

    @cached_property
    def recent(self) -> dict[str, dict[int, tuple[Array, Array]]]:
        return {}

    def fresh(self, arithmetic: Arithmetic = FLOAT64) -> Self:
        """A copy in `arithmetic` with nothing cached, so that every run pays for its own set-up."""
        twin = copy.copy(self)
        for name in _derived_attributes(type(self)) & vars(twin).keys():
            delattr(twin, name)
        for name, part in twin._held().items():
            setattr(twin, name, part.fresh(arithmetic))
        if not arithmetic.is_float:
            for name, data in list(vars(twin).items()):
                if sparse.issparse(data):
                    data = data.toarray()
                if isinstance(data, float):
                    setattr(twin, name, arithmetic.number(data))
                elif isinstance(data, np.ndarray) and data.dtype == float:
                    setattr(twin, name, arithmetic.array(data))
        return twin

    def _held(self) -> dict[str, Any]:
        """The maps and terms that it holds."""
        derived = _derived_attributes(type(self))
        return {
            name: part
            for name, part in vars(self).items()
            if type(part) not in _PLAIN  # spares the slow test below
            and isinstance(part, LinearMap | Term)
            and name not in derived
        }

    def __add__(self, other: "Term | Sum") -> "Sum":
        return Sum([self, other])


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
        self.quadratics = [term for term in self.terms if term.quadratic]
        # Neither smooth nor a constraint.
        self.kinked = [term for term in self.nonsmooth_terms if not term.is_constraint]

    def __add__(self, other: "Term | Sum") -> "Sum":
        return Sum([self, other])

    @cached_property
    def _polyhedra(self) -> dict[int, Polyhedron | None]:
        return {}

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
        return all(term.knows_lipschitz for term in self.smooth_terms)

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

    @cached_property
    def diagonal(self) -> Any:
        """If the smooth terms have a diagonal Hessian, that: a number or a vector."""
        parts = [term.diagonal for term in self.smooth_terms]
        return None if any(part is None for part in parts) else sum(parts)

    @cached_property
    def has_entries(self) -> bool:
        return all(term.has_entries for term in self.terms)

    @property
    def has_prox(self) -> bool:
        """Whether the nonsmooth part as a whole has a prox."""
        return len(self.nonsmooth_terms) <= 1 and all(t.has_prox for t in self.nonsmooth_terms)

    @property
    def prox_is_rough(self) -> bool:
        return any(term.prox_is_rough for term in self.nonsmooth_terms)

    def prox(self, x: Array, t: Scalar) -> Array:
        """The prox of the nonsmooth part."""
        return self.nonsmooth_terms[0].prox(x, t) if self.nonsmooth_terms else x

    def polyhedron(self, n: int) -> Polyhedron | None:
        """The constraint set, if there is one and it is polyhedral."""
        if self.constraints and n not in self._polyhedra:
            self._polyhedra[n] = self.constraints[0].polyhedron(n)
        return self._polyhedra.get(n)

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
