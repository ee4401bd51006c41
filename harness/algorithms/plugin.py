"""What users' own methods and inner solvers share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar

import numpy as np

from problems.arithmetic import Arithmetic, Array, frozen
from problems.errors import InputError, require
from problems.options import import_target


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


def checked_point(answer: Any, shape: tuple[int, ...], arithmetic: Arithmetic, who: str) -> Array:
    """A read-only copy as a vector, so that the plug-in may go on changing its own array."""
    try:
        point = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{who} a {type(answer).__name__}, not an array of numbers") from None
    require(point.shape in (shape, (prod(shape),)), f"{who} shape {point.shape}, not {shape}")
    require(np.isfinite(point).all(), f"{who} a point that holds NaN or infinity")
    return frozen(arithmetic.array(answer if point.ndim == 1 else np.ravel(answer)))
