"""The user's own measures of a point. One that fails gives NaN and a note, and the run goes on."""

from collections.abc import Callable, Mapping
from math import nan
from typing import Any, TypeAlias

import numpy as np

from problems.arithmetic import Array
from problems.problem import Problem

Metric: TypeAlias = Callable[[Array, Problem], Any]


class Metrics:
    def __init__(self, metrics: Mapping[str, Metric], problem: Problem) -> None:
        self._metrics, self._problem = metrics, problem
        self._x: Array | None = None
        self._values: dict[str, float] = {}
        self.notes: dict[str, str] = {}  # on the first failure of each

    def at(self, x: Array) -> dict[str, float]:
        if x is not self._x:
            self._x, self._values = x, {name: self._measure(name, x) for name in self._metrics}
        return dict(self._values)

    def _measure(self, name: str, x: Array) -> float:
        try:
            # Each gets its own copy, which it may change.
            value = self._metrics[name](self._problem.shaped(x.astype(float)), self._problem)
            if np.ndim(value):
                fault = f"returned an array of shape {np.shape(value)}, not one number"
            elif value is None or isinstance(value, str) or np.iscomplexobj(value):
                fault = f"returned {value!r}, not a real number"
            else:
                return float(value)
        except (Exception, SystemExit) as error:
            fault = f"raised {type(error).__name__}: {error}"
        self.notes.setdefault(name, f"the metric {name} is NaN where it {fault}")
        return nan
