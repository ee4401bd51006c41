"""What a term and its views have in common: values, subgradients, and products kept for reuse."""

import copy
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from functools import cache, cached_property, wraps
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse

from problems.arithmetic import FLOAT64, Arithmetic, Array, Scalar, frozen
from problems.convex.linear_map import LinearMap

_F = TypeVar("_F", bound="ConvexFunction")
_Product = TypeVar("_Product")
REMEMBERED_POINTS = 3  # x_k, the inner iterate, and one trial point
_PLAIN = frozenset({float, int, bool, tuple, type(None), np.ndarray})


class ConvexFunction(ABC):
    matrix_shape: tuple[int, ...] | None = None  # of the variable, if it is known to be a matrix

    @abstractmethod
    def value(self, x: Array) -> Scalar: ...

    @abstractmethod
    def subgradient(self, x: Array) -> Array:
        """At a kink, the mean of the gradients of the tied pieces, so sign(0) = 0."""

    @abstractmethod
    def slope(self, x: Array) -> float:
        """The size of the numbers from which a subgradient near x is computed."""

    def difference(self, x: Array, z: Array) -> Scalar:
        """value(z) - value(x), without the cancellation that would hide a short step's descent."""
        after, before = self.value(z), self.value(x)
        # By convexity the difference lies between the two tangents' predictions.
        low, high = self.subgradient(x).dot(z - x), self.subgradient(z).dot(z - x)
        if abs(high - low) <= 8 * FLOAT64.eps * (abs(after) + abs(before)):
            return (low + high) / 2
        return after - before

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def has_entries(self) -> bool:
        """False if it holds a matrix that is known only by its products."""
        return all(part.has_entries for part in _parts(self).values())

    def share_work(self, other: "ConvexFunction") -> None:  # noqa: B027  # few have any to share
        """Let both use what either computes at a point. It is for fresh copies in one run."""

    def fresh(self, arithmetic: Arithmetic = FLOAT64) -> Self:
        """A copy in `arithmetic` with nothing cached, so that every run pays for its own set-up."""
        twin = copy.copy(self)
        for name in _cached_attributes(type(self)) & vars(twin).keys():
            delattr(twin, name)
        for name, part in _parts(twin).items():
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

    @cached_property
    def _products(self) -> dict[str, dict[int, tuple[Array, Any]]]:
        """By the name of a `shared` method, and then by the identity of the point."""
        return defaultdict(dict)


def shared(method: Callable[[_F, Array], _Product]) -> Callable[[_F, Array], _Product]:
    """Remember a product at the last few read-only points, so a step and its test share it."""
    name = method.__name__

    @wraps(method)
    def remembering(function: _F, x: Array) -> _Product:
        if x.flags.writeable:
            return method(function, x)
        recent, key = function._products[name], id(x)
        entry = recent.pop(key, None)
        if entry is None or entry[0] is not x:  # ids do not survive pickling
            product: Any = method(function, x)
            entry = x, frozen(product) if isinstance(product, np.ndarray) else product
        recent[key] = entry  # holding x keeps its id from being reused
        if len(recent) > REMEMBERED_POINTS:
            del recent[next(iter(recent))]
        return entry[1]

    return remembering


def lend_products(lender: ConvexFunction, borrower: ConvexFunction, x: Array) -> None:
    """Give one copy of a function what another has already computed at x."""
    for name, entries in lender._products.items():
        if entry := entries.get(id(x)):
            recent = borrower._products[name]
            recent[id(x)] = entry
            if len(recent) > REMEMBERED_POINTS:
                del recent[next(iter(recent))]


def lend_constants(lender: ConvexFunction, borrower: ConvexFunction) -> None:
    """The same for arrays that hold at every point, such as the lengths of a matrix's columns."""
    parts = zip(_parts(lender).values(), _parts(borrower).values(), strict=True)
    for theirs, ours in [(lender, borrower), *parts]:
        kind: type = type(theirs)
        for name in _cached_attributes(kind) & vars(theirs).keys():
            if isinstance(known := vars(theirs)[name], np.ndarray):
                vars(ours).setdefault(name, known)


@cache
def _cached_attributes(kind: type) -> frozenset[str]:
    members = (member for base in kind.__mro__ for member in vars(base).items())
    latest = dict(reversed(list(members)))  # a subclass may override one by a plain attribute
    return frozenset(name for name, value in latest.items() if isinstance(value, cached_property))


def _parts(function: ConvexFunction) -> dict[str, LinearMap | ConvexFunction]:
    """The maps and functions that it was given."""
    cached = _cached_attributes(type(function))
    return {
        name: part
        for name, part in vars(function).items()
        if type(part) not in _PLAIN  # spares the slow test below
        and isinstance(part, LinearMap | ConvexFunction)
        and name not in cached
    }
