"""What every convex term can do, and the defaults that follow from a value and a subgradient."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property, partial, wraps
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

import numpy as np
from scipy import sparse

from problems.arithmetic import FLOAT64, Arithmetic, Array, Scalar, frozen, norm
from problems.convex.subgradient_set import SubgradientSet

if TYPE_CHECKING:
    from problems.convex.sum import Sum

# For one maximum: how far each nearly active piece lies below it, and by how much that piece's
# gradient differs from the subgradient that the term returns.
Choices: TypeAlias = list[tuple[float, Array]]

_T = TypeVar("_T", bound="Term")
_REMEMBERED_POINTS = 3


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

    At a kink, `subgradient` is the mean of the gradients of the tied pieces, so sign(0) = 0.
    """

    dimension: int | None = None  # None fits any
    smooth = False
    has_prox = False
    is_constraint = False
    any_arithmetic = False  # whether it also computes in decimals and rationals
    has_expression = True

    @abstractmethod
    def value(self, x: Array) -> Scalar: ...

    @abstractmethod
    def subgradient(self, x: Array) -> Array: ...

    @property
    def lipschitz(self) -> float | None:
        """The Lipschitz constant of the gradient, if the term is smooth and it is known."""
        return None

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
        size = 1 + norm(x)
        length = max(tolerance / (1 + 4 * norm(found)), FLOAT64.eps * size)
        rounding = 4 * FLOAT64.eps * abs(value)
        while length <= size:
            y = x + length * direction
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
        if not arithmetic.is_float:
            for name, data in list(vars(twin).items()):
                if sparse.issparse(data):
                    data = data.toarray()
                if isinstance(data, float):
                    setattr(twin, name, arithmetic.number(data))
                elif isinstance(data, np.ndarray) and data.dtype == float:
                    setattr(twin, name, arithmetic.array(data))
        return twin

    def __add__(self, other: "Term | Sum") -> "Sum":
        from problems.convex.sum import Sum

        return Sum([self, other])


class SupportFunction(Term):
    """A term max <y, Kx + b> over a simple set of y: what dual methods need."""

    @abstractmethod
    def image(self, x: Array) -> Array:
        """Kx + b."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """K'y."""

    @abstractmethod
    def project_dual(self, y: Array) -> Array: ...

    @abstractmethod
    def best_dual(self, x: Array) -> Array:
        """A y that attains the maximum at x."""

    @property
    def squared_operator_norm(self) -> float:
        return 1.0

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        """The least known ε for which K'y is an ε-subgradient at x."""
        return self.value(x) - (y * self.image(x)).sum()
