"""Inside a worker: one run, from its config to its record."""

import os
import random
import traceback
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import problems.registry as families
from harness.algorithms import driver
from harness.algorithms.result import Counts, InnerRow, OuterRow, Result, Status, Stop
from harness.algorithms.scoring.metrics import Metric
from harness.sweep.config import parts
from harness.sweep.config.objects import Held, released
from harness.sweep.config.spec import STANDARD_START, Part, PlannedRun, canonical_json
from harness.sweep.store import fingerprint, schema, solutions
from harness.sweep.store.record import Record
from harness.sweep.text import one_line
from problems import Problem
from problems.errors import InputError, require
from problems.options import import_target

# A Result's `inner` is its trace, not the column of that name.
_RESULT_COLUMNS = sorted((Result.__dataclass_fields__.keys() & schema.RUNS) - {"x", "inner"})


class Solver:
    """Keeps the last objective that it built, since its runs arrive together."""

    def __init__(self, on_built: Callable[[int], None], on_start: Callable[[], None]) -> None:
        self._on_built, self._on_start = on_built, on_start
        self._home = Path.cwd()  # gone back to after any plug-in's code, which may leave it
        self._inputs = fingerprint.Inputs()
        self._made: dict[tuple, Any] = {}
        self._built: tuple[tuple, Problem, dict[str, str]] | None = None

    def execute(self, run: PlannedRun, dry: bool) -> Record:
        """With `dry`, a run that could work is not made, and its status is empty."""
        blame_input, n = True, None
        try:
            for group, target in run.targets.items():
                if not isinstance(target, Held):
                    import_target(target, group)
                    os.chdir(self._home)
            when = run.stop.when and _function(run.stop.when, "stop", "when")
            metrics = {name: _function(target, "metrics", name) for name, target in run.metrics}
            os.chdir(self._home)
            blame_input = run.problem.name != "custom"
            problem, inputs = self._problem(run.problem)
            blame_input, n = False, problem.n
            self._on_built(problem.n)
            record = self._solve(run, problem, dry, replace(run.stop, when=when), metrics)
        except BaseException as error:  # a plug-in may call sys.exit, too
            bad_input = blame_input and isinstance(error, InputError)
            reason = str(error) if bad_input else f"{type(error).__name__}: {error}"
            row = run.row(status=Status.ERROR, reason=reason.removesuffix(": "), n=n)
            if run.plugins and bad_input:
                row["reason"] += _place_in_import(error)
            elif run.plugins:
                row["traceback"] = driver.users_traceback(error)
            return Record(row, bad_input=bad_input)
        finally:
            os.chdir(self._home)
        record.inputs = inputs
        return record

    def _problem(self, part: Part) -> tuple[Problem, dict[str, str]]:
        standard = part.options | STANDARD_START
        objective = part.name, canonical_json(standard)
        if self._built is None or self._built[0] != objective:
            self._built = None  # so that two large problems are never held at once
            options = released(standard)
            names = map(self._inputs.name_file, families.input_files(part.name, options))
            inputs = {name: self._inputs.fingerprint(name) for name in names}
            if part.name == "custom":
                _seed_global_generators()
            if isinstance(standard.get("target"), Held):
                made, own = options["target"], options["options"] or {}
                built = parts.as_problem(made(**own) if callable(made) else made)
            else:
                built = families.build(part.name, **options)
            self._built = objective, built, inputs
            os.chdir(self._home)
        _, problem, inputs = self._built
        problem = parts.started(problem, *(part.options[key] for key in STANDARD_START))
        if part.f_star:
            problem = copy(problem)
            problem.f_star, problem.f_star_kind = part.f_star
        return problem, inputs

    def _solve(
        self, run: PlannedRun, problem: Problem, dry: bool, stop: Stop, metrics: dict[str, Metric]
    ) -> Record:
        if run.plugins:
            _seed_global_generators()
        method, inner = self._make("method", run.method), self._make("inner", run.inner)
        if dry:
            reason = driver.obstacle(problem, method, inner, run.precision)
            row = run.row(status=Status.UNSUPPORTED if reason else "", reason=reason)
            return Record(row | {"usual_method": parts.usual_method(problem)})
        result = driver.run(
            problem,
            method,
            inner,
            stop,
            run.trace,
            run.precision,
            on_start=self._on_start,
            metrics=metrics,
        )
        return _record(run, problem, result)

    def _make(self, group: str, part: Part) -> Any:
        key = group, part.name, part.params
        # A plug-in is made afresh, as it may change its options or its closure.
        if part.name == "custom" or key not in self._made:
            self._made[key] = parts.REGISTRIES[group][part.name](**released(part.options))
        return self._made[key]


def _function(target: Any, group: str, key: str) -> Callable[..., Any]:
    found = released(target) if isinstance(target, Held) else import_target(target, group, key)
    require(callable(found), f"{group}.{key}={target} is not a function")
    return found


def _seed_global_generators() -> None:
    """Or a plug-in that draws from them would depend on the worker's earlier runs."""
    random.seed(0)
    np.random.seed(0)


def _place_in_import(error: BaseException) -> str:
    """The line at which a plug-in's module raised, if that caused this error."""
    frames = traceback.extract_tb(error.__cause__.__traceback__) if error.__cause__ else []
    first = next((frame for frame in frames if frame.name == "<module>"), None)
    return f" at line {first.lineno} of {Path(first.filename).name}" if first else ""


def _record(run: PlannedRun, problem: Problem, result: Result) -> Record:
    outcome: dict[str, Any] = {name: getattr(result, name) for name in _RESULT_COLUMNS}
    outcome |= {name: getattr(result.counts, name) for name in schema.COUNTS}
    outcome |= {"oracle_calls": result.counts.total, "f_star_kind": problem.f_star_kind}
    plain = {k: None if value is None else schema.RUNS[k](value) for k, value in outcome.items()}
    record = Record(run.row(n=problem.n, **plain))
    if run.metrics:
        names = dict(run.metrics)
        faults = [note for note in result.notes if note.startswith("the metric ")]
        result.notes = tuple(note for note in result.notes if note not in faults)
        steps = {name: [step.metrics.get(name) for step in result.outer] for name in names}
        record.row |= {"metrics": result.metrics, "metric_steps": steps}
        record.row["metric_error"] = "\n".join(map(one_line, faults))
    if result.x is not None:
        record.x = np.asarray(result.x, float).ravel()
        values = result.solution or {"x": result.x}  # an error leaves none
        only_x = values.keys() == {"x"} and np.array_equal(values["x"], record.x)
        if problem.exhibit or result.notes or not only_x:
            record.solution = solutions.pack(values, problem.exhibit, result.notes)
    if result.outer:
        rows = [(*step[:-3], step.violation, *(step.x or ())) for step in result.outer]
        record.outer = np.array(rows, float)
    if result.inner:
        record.inner = np.array(result.inner, float)
    return record


def result_of(record: Record) -> Result:
    """The result that the record of a finished run was made from."""
    row: dict[str, Any] = record.row | {"status": Status(record.row["status"])}
    result = Result(**{name: row[name] for name in _RESULT_COLUMNS}, x=record.x.copy())
    result.counts = Counts(**{name: row[name] for name in schema.COUNTS})
    answer = solutions.unpack(row["run_id"], record.solution, result.x)
    result.solution, result.notes = answer.values, answer.notes
    kinds = [kind for kind in schema.OUTER.values() if kind in (int, float)]
    for step in record.outer.tolist():
        pairs = zip(kinds, step, strict=False)
        *scalars, violation = (None if kind is int and v != v else kind(v) for kind, v in pairs)
        result.outer.append(OuterRow._make([*scalars, step[len(kinds) :] or None, violation, {}]))
    result.inner = [InnerRow(int(k), int(i), *margins) for k, i, *margins in record.inner.tolist()]
    return result
