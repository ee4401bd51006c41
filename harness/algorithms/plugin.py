"""What users' own methods and inner solvers share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar

import numpy as np

from problems.arithmetic import Arithmetic, Array, frozen
from problems.convex import Sum
from problems.convex.base import REMEMBERED_POINTS
from problems.errors import InputError, require
from problems.options import import_target

_AT_POINTS = (
    *("value", "difference", "subgradient", "smooth_gradient"),
    *("strict_subdifferential", "active_subdifferential"),
)


@dataclass(frozen=True, kw_only=True)
class Plugin:
    """`target` is a dotted name, or from Python the function itself; `options` are its keywords."""

    name: ClassVar[str] = "custom"
    group: ClassVar[str]
    target: str | None = None
    options: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        require(self.target, f"{self.group}=custom needs {self.group}.target=module.name")

    def function(self) -> Callable[..., Any]:
        return self.target if callable(self.target) else import_target(self.target, self.group)

    def generate(self, argument: Any) -> Iterator[Any]:
        answers = self.function()(argument, **(self.options or {}))
        require(
            isinstance(answers, Iterator),
            f"{self.group}.target must be a generator function: it has to yield, not return",
        )
        return answers


class Snapshots:
    """Terms share products only at read-only points. This finds one for each writable point.

    Points are matched by value, so a plug-in may change its arrays in place.
    """

    def __init__(self) -> None:
        self._recent: list[Array] = []

    def of(self, x: Any) -> Any:
        if not isinstance(x, np.ndarray):
            return x
        point, is_fixed = x, not x.flags.writeable and not _views_writable(x)
        if not is_fixed:
            equal = (old for old in self._recent if old.dtype == x.dtype and np.array_equal(old, x))
            point = next(equal, x)
            point = frozen(x.copy()) if point is x else point
        others = [old for old in self._recent if old is not point]
        self._recent = [point, *others[:REMEMBERED_POINTS]]
        return point

    def of_oracle(self, oracle: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            answer = oracle(*map(self.of, arguments), **keywords)
            # What a term remembers is read-only, and the plug-in may want to change it.
            is_kept = isinstance(answer, np.ndarray) and not answer.flags.writeable
            return answer.copy() if is_kept else answer

        return call

    def of_sum(self, total: Sum) -> Sum:
        twin = Sum([total])
        for name in _AT_POINTS:
            setattr(twin, name, self.of_oracle(getattr(total, name)))
        return twin


def _views_writable(x: Array) -> bool:
    return isinstance(x.base, np.ndarray) and x.base.flags.writeable


def checked_point(answer: Any, shape: tuple[int, ...], arithmetic: Arithmetic, who: str) -> Array:
    """A read-only copy as a vector, so that the plug-in may go on changing its own array."""
    try:
        point = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{who} a {type(answer).__name__}, not an array of numbers") from None
    require(point.shape in (shape, (prod(shape),)), f"{who} shape {point.shape}, not {shape}")
    require(np.isfinite(point).all(), f"{who} a point that holds NaN or infinity")
    return frozen(arithmetic.array(answer if point.ndim == 1 else np.ravel(answer)))
