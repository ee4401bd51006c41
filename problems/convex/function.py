"""A term made of the user's own callables."""

from collections.abc import Callable
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import arguments
from problems.convex.base import shared
from problems.convex.term import Term
from problems.errors import require


class Function(Term):
    """A finite convex function: give `gradient` if it is smooth, else `subgradient`.

    `prox(x, t)` and the gradient's `lipschitz` constant are optional, and open up more solvers.
    """

    def __init__(
        self,
        value: Callable[[Array], float],
        gradient: Callable[[Array], Any] | None = None,
        subgradient: Callable[[Array], Any] | None = None,
        prox: Callable[[Array, float], Any] | None = None,
        lipschitz: float | None = None,
    ) -> None:
        derivative = gradient or subgradient
        require(callable(value), "Function needs a callable value")
        require(
            callable(derivative) and None in (gradient, subgradient),
            "Function needs one callable: gradient if it is smooth, else subgradient",
        )
        self._value = value
        self._derivative: Any = derivative
        self._prox: Any = prox
        self._lipschitz = None if lipschitz is None else arguments.as_weight(lipschitz, "lipschitz")
        self.smooth, self.has_prox = gradient is not None, prox is not None

    # The callables get copies and their answers are copied, so they may work in place.
    @shared
    def _value_at(self, x: Array) -> Array:
        return np.array(self._value(x.copy()), dtype=float)

    def value(self, x: Array) -> Scalar:
        return self._value_at(x).item()

    @shared
    def subgradient(self, x: Array) -> Array:
        return _like(x, self._derivative(x.copy()), "gradient" if self.smooth else "subgradient")

    def prox(self, x: Array, t: Scalar) -> Array:
        return _like(x, self._prox(x.copy(), t), "prox")

    @property
    def lipschitz(self) -> float | None:
        return self._lipschitz if self.smooth else None


def _like(x: Array, answer: Any, what: str) -> Array:
    vector = np.array(answer, dtype=float, ndmin=1)
    require(vector.shape == x.shape, f"{what} returned shape {vector.shape}, not {x.shape}")
    return vector
