"""One requested run: its canonical config, its id, and the columns that describe it."""

import hashlib
import json
from dataclasses import asdict
from functools import lru_cache
from typing import Any, NamedTuple

from harness.algorithms.result import Stop, Trace
from problems.errors import InputError

GROUPS = ("problem", "method", "inner")
PARAMS = {"problem": "problem_params", "method": "params", "inner": "inner_params"}  # columns
TRACES: tuple[Trace, ...] = ("none", "outer", "inner")  # each holds all that the one before does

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
    instance: str = ""  # only a problem has labels
    objective: str = ""


class Run(NamedTuple):
    run_id: str
    problem: Part
    method: Part
    inner: Part
    stop: Stop
    precision: str | int
    trace: Trace

    @property
    def targets(self) -> dict[str, str]:
        """The dotted name of each plug-in, by group."""
        parts = zip(GROUPS, (self.problem, self.method, self.inner), strict=True)
        return {group: part.options["target"] for group, part in parts if part.name == "custom"}

    @property
    def plugins(self) -> tuple[str, ...]:
        """The modules that the plug-ins come from."""
        return tuple(sorted({str(name).rpartition(".")[0] for name in self.targets.values()}))

    def row(self, **outcome: Any) -> dict[str, Any]:
        """The run's row: what was asked for, and as much of the outcome as is known."""
        return {
            "run_id": self.run_id,
            "problem": self.problem.name,
            "instance": self.problem.instance,
            "objective": self.problem.objective,
            "start": self.problem.options["start"],
            "method": self.method.name,
            "inner": self.inner.name,
            "params": self.method.params,
            "problem_params": self.problem.params,
            "inner_params": self.inner.params,
            "precision": str(self.precision),
            **vars(self.stop),
            "trace": self.trace,
            "inner_solver": "",
            "f_star_kind": "",
            **outcome,
        }


def identify(problem: Part, method: Part, inner: Part, stop: Stop, precision: str | int) -> str:
    """The run's id. The trace is left out, as it changes what is kept and not what is computed."""
    parts = [f"{part.name}{part.params}" for part in (problem, method, inner)]
    text = "\n".join([*parts, _stop_json(stop), str(precision)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@lru_cache(maxsize=256)
def _stop_json(stop: Stop) -> str:
    return canonical_json(asdict(stop))
