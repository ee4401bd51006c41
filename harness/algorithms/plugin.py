"""What users' own methods and inner solvers share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from problems.arithmetic import Arithmetic, Array, frozen
from problems.errors import require
from problems.options import import_target


@dataclass(frozen=True, kw_only=True)
class Plugin:
    """`target` is a dotted name, or from Python the function itself; `options` are its keywords."""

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


def checked_point(answer: Any, like: Array, arithmetic: Arithmetic, who: str) -> Array:
    """A read-only copy, so that the plug-in may go on changing its own array."""
    require(
        np.shape(answer) == like.shape, f"{who} yielded shape {np.shape(answer)}, not {like.shape}"
    )
    finite = np.isfinite(np.asarray(answer, dtype=float)).all()
    require(finite, f"{who} yielded a point that holds NaN or infinity")
    return frozen(arithmetic.array(answer))
