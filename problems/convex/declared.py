"""The adapter that gives views to a term which only declares traits, as docs/terms.md describes."""

from collections.abc import Callable
from typing import Any, Protocol

from problems.arithmetic import Array, Scalar
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.views import (
    Choices,
    ConicForm,
    ConstantHessian,
    ConvexSet,
    QuadraticMinorant,
)


class Traits(Protocol):
    """All that is read of such a term. `Term` supplies the defaults, and None for a method."""

    name: str
    smooth: bool
    quadratic: bool
    lipschitz: float | None
    modulus: float
    value: Callable[[Array], Scalar]
    subgradient: Callable[[Array], Array]
    difference: Callable[[Array, Array], Scalar]
    slope: Callable[[Array], float]
    prox: Callable[[Array, Scalar], Array]
    hessian_times: Callable[[Array], Array]
    expression: Callable[[Any], Any]
    majorant_metric: Callable[[Array], Array]


class Declared(ConstantHessian, ConvexSet, ConicForm, QuadraticMinorant):
    """`Term` hands it out only as a view whose trait is declared."""

    def __init__(self, term: Traits) -> None:
        self._term = term

    def value(self, x: Array) -> Scalar:
        return self._term.value(x)

    def subgradient(self, x: Array) -> Array:
        return self._term.subgradient(x)

    def difference(self, x: Array, z: Array) -> Scalar:
        return self._term.difference(x, z)

    def slope(self, x: Array) -> float:
        return self._term.slope(x)

    def prox(self, x: Array, t: Scalar) -> Array:
        return self._term.prox(x, t)

    def contains(self, x: Array) -> bool:
        return self._term.value(x) == 0

    def hessian_times(self, direction: Array) -> Array:
        return self._term.hessian_times(direction)

    def expression(self, x: Any) -> Any:
        return self._term.expression(x)

    def majorant_metric(self, x: Array) -> Array:
        return self._term.majorant_metric(x)

    @property
    def name(self) -> str:
        return self._term.name

    @property
    def lipschitz(self) -> float | None:
        return self._term.lipschitz

    @property
    def knows_lipschitz(self) -> bool:
        return self._term.quadratic or self.lipschitz is not None

    @property
    def modulus(self) -> float:
        return self._term.modulus

    def curvatures(self, n: int) -> float | Array | None:
        return super().curvatures(n) if self._term.quadratic else None

    def maxima(self, n: int) -> int:
        return 0 if self._term.smooth else 1

    def choices(self, x: Array, tolerance: float) -> list[Choices] | None:
        return [] if self._term.smooth else None

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        if self._term.smooth:
            into.add_point(self.subgradient(x))
        else:
            into.add_probed(self, x, tolerance)
