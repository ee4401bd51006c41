"""Inside a worker: one run, from its config to its record."""

import random
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

import problems.registry as families
from harness.algorithms import driver
from harness.algorithms.registry import make_inner, make_method
from harness.algorithms.result import Result, Status
from harness.sweep.config.spec import Part, Run, canonical_json
from harness.sweep.store import fingerprint, schema
from harness.sweep.store.record import Record
from problems import Problem
from problems.errors import InputError
from problems.options import import_target

# A Result's `inner` is its trace, not the column of that name.
_RESULT_COLUMNS = sorted((Result.__dataclass_fields__.keys() & schema.RUNS) - {"x", "inner"})


class Solver:
    """Keeps the last objective that it built, since its runs arrive together."""

    def __init__(self, on_built: Callable[[int], None], on_start: Callable[[], None]) -> None:
        self._on_built, self._on_start = on_built, on_start
        self._inputs = fingerprint.Inputs()
        self._made: dict[tuple, Any] = {}
        self._built: tuple[tuple, Problem, dict[str, str]] | None = None

    def execute(self, run: Run, dry: bool) -> Record:
        """With `dry`, a run that could work is not made, and its status is empty."""
        blame_input, n = True, None
        try:
            for group, target in run.targets.items():
                import_target(target, group)
            blame_input = run.problem.name != "custom"
            problem, inputs = self._problem(run.problem)
            blame_input, n = False, problem.n
            self._on_built(problem.n)
            record = self._solve(run, problem, dry)
        except BaseException as error:  # a plug-in may call sys.exit, too
            bad_input = blame_input and isinstance(error, InputError)
            reason = str(error) if bad_input else f"{type(error).__name__}: {error}"
            row = run.row(status=Status.ERROR, reason=reason.removesuffix(": "), n=n)
            return Record(row, bad_input=bad_input)
        record.inputs = inputs
        return record

    def _problem(self, part: Part) -> tuple[Problem, dict[str, str]]:
        standard = part.options | {"x0": None, "start": 0}
        objective = part.name, canonical_json(standard)
        if self._built is None or self._built[0] != objective:
            self._built = None  # so that two large problems are never held at once
            names = map(self._inputs.name_file, families.input_files(part.name, part.options))
            inputs = {name: self._inputs.fingerprint(name) for name in names}
            if part.name == "custom":
                _seed_global_generators()
            self._built = objective, families.build(part.name, **deepcopy(standard)), inputs
        _, problem, inputs = self._built
        x0 = problem.seeded_start(start) if (start := part.options["start"]) else part.options["x0"]
        return problem if x0 is None else problem.starting_at(x0), inputs

    def _solve(self, run: Run, problem: Problem, dry: bool) -> Record:
        if run.targets:
            _seed_global_generators()
        method, inner = self._make(make_method, run.method), self._make(make_inner, run.inner)
        if dry:
            reason = driver.obstacle(problem, method, inner, run.precision)
            return Record(run.row(status=Status.UNSUPPORTED if reason else "", reason=reason))
        result = driver.run(
            problem, method, inner, run.stop, run.trace, run.precision, on_start=self._on_start
        )
        return _record(run, problem, result)

    def _make(self, factory: Callable[..., Any], part: Part) -> Any:
        if part.name == "custom":  # which may change the lists among its options
            return factory(part.name, **deepcopy(part.options))
        key = factory, part.name, part.params
        if key not in self._made:
            self._made[key] = factory(part.name, **part.options)
        return self._made[key]


def _seed_global_generators() -> None:
    """Or a plug-in that draws from them would depend on the worker's earlier runs."""
    random.seed(0)
    np.random.seed(0)


def _record(run: Run, problem: Problem, result: Result) -> Record:
    outcome: dict[str, Any] = {name: getattr(result, name) for name in _RESULT_COLUMNS}
    outcome |= {name: getattr(result.counts, name) for name in schema.COUNTS}
    outcome |= {"oracle_calls": result.counts.total, "f_star_kind": problem.f_star_kind}
    plain = {name: schema.RUNS[name](value) for name, value in outcome.items()}
    record = Record(run.row(n=problem.n, **plain))
    if result.x is not None:
        record.x = np.asarray(result.x, float).ravel()
    if result.outer:
        record.outer = np.array([(*step[:9], *(step.x or ())) for step in result.outer], float)
    if result.inner:
        record.inner = np.array(result.inner, float)
    return record
