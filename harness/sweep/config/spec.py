"""One requested run: its canonical config, its id, and the columns that describe it."""

import hashlib
import json
from functools import lru_cache
from math import nan
from typing import Any, NamedTuple

from harness.algorithms.result import Stop, Trace
from harness.sweep.config.objects import Held
from problems.errors import InputError

GROUPS = ("problem", "method", "inner")
PARAMS = {"problem": "problem_params", "method": "params", "inner": "inner_params"}  # columns
TRACES: tuple[Trace, ...] = ("none", "outer", "inner")  # each holds all that the one before does
STANDARD_START = {"x0": None, "start": 0, "draw": 0}

_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"))


def canonical_json(value: Any) -> str:
    try:
        return _ENCODER.encode(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"options must be numbers, text, lists or mappings: {error}") from error


class Part(NamedTuple):
    """A problem, method or inner solver, with all of its options."""

    name: str
    options: dict[str, Any]
    params: str  # the options as canonical JSON
    label: str = ""  # empty if it goes by its name
    instance: str = ""  # these three are a problem's
    objective: str = ""
    f_star: tuple[float, str] | None = None  # with its kind, in place of the family's own

    @property
    def key(self) -> str:
        return f"{self.name}{self.params}{self.label}{self.f_star or ''}"


class PlannedRun(NamedTuple):
    run_id: str
    problem: Part
    method: Part
    inner: Part
    stop: Stop
    precision: str | int
    trace: Trace
    metrics: tuple[tuple[str, str], ...] = ()  # each one's name and function
    repeats: int = 1
    repeat: int = 0  # which of them this is

    @property
    def targets(self) -> dict[str, str]:
        """The target of each plug-in, by group."""
        parts = zip(GROUPS, (self.problem, self.method, self.inner), strict=True)
        return {group: part.options["target"] for group, part in parts if part.name == "custom"}

    @property
    def plugins(self) -> tuple[str, ...]:
        """The modules that the user's code comes from."""
        functions = filter(None, [self.stop.when, *dict(self.metrics).values()])
        targets: list[Any] = [*self.targets.values(), *functions]
        modules = {"__main__" if isinstance(t, Held) else t.rpartition(".")[0] for t in targets}
        return tuple(sorted(modules))

    def row(self, **outcome: Any) -> dict[str, Any]:
        """The run's row: what was asked for, and as much of the outcome as is known."""
        return {
            "run_id": self.run_id,
            "problem": self.problem.name,
            "instance": self.problem.instance,
            "objective": self.problem.objective,
            "start": self.problem.options["start"],
            "draw": self.problem.options["draw"],
            "method": self.method.name,
            "label": self.method.label or self.method.name,
            "inner": self.inner.name,
            "inner_label": self.inner.label or self.inner.name,
            "params": self.method.params,
            "problem_params": self.problem.params,
            "inner_params": self.inner.params,
            "stop_params": _stop_json(self.stop),
            "precision": str(self.precision),
            **self.stop.stated,
            "escape": bool(self.stop.escape),
            "trace": self.trace,
            "inner_solver": "",
            "f_star_kind": "",
            "stationarity": "unknown",
            "traceback": "",
            "repeats": 1,
            "seconds_low": nan,
            "seconds_high": nan,
            "metric_error": "",
            **outcome,
        }


def make_run(
    problem: Part, method: Part, inner: Part, stop: Stop, precision: str | int, *kept: Any
) -> PlannedRun:
    """The id leaves out the trace, metrics and repeats, which change only what is `kept`."""
    text = "\n".join([problem.key, method.key, inner.key, _stop_json(stop), str(precision)])
    run_id = hashlib.sha256(text.encode()).hexdigest()[:16]
    return PlannedRun(run_id, problem, method, inner, stop, precision, *kept)


@lru_cache(maxsize=256)
def _stop_json(stop: Stop) -> str:
    return canonical_json(stop.stated)
