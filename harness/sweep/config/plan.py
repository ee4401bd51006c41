"""Expands a config's blocks into the list of distinct runs. Nothing is run or written."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import product
from math import prod
from typing import Any

from harness.algorithms.result import Stop
from harness.sweep.config import axes, interpolation, labels, parts
from harness.sweep.config.compose import Block, Config
from harness.sweep.config.spec import GROUPS, STANDARD_START, TRACES, Part, PlannedRun, make_run
from problems.arithmetic import Arithmetic
from problems.errors import InputError, require, unknown
from problems.options import resolve_options
from problems.registry import input_files

_MAX_OUTER_ROWS = 10**7  # of one run, like the next two
_MAX_INNER_ROWS = 10**10
_MAX_TRACED_COORDINATES = 10**9
_NO_AXES = ("metrics", "tune_on", "tune_with")  # a list in these is no axis of the block's runs

# The choices for each argument of `make_run`.
_Product = list[list[Any]]


@dataclass(frozen=True)
class Plan:
    config: Config
    runs: list[PlannedRun]
    resolved: dict[str, Any]  # the config with every default written out

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(name for b in self.config.blocks for name in b["metrics"]))


def make_plan(config: Config) -> Plan:
    axes.check_grid(sum(map(_size, config.blocks)))
    functions: dict[str, str] = {}
    for name, function in (pair for block in config.blocks for pair in block["metrics"].items()):
        same = functions.setdefault(name, function) == function
        require(same, f"two blocks have different metrics called {name!r}")
    blocks = [_with_defaults(block) for block in config.blocks]
    products = [_choices(fixed) for block in blocks for fixed in without_references(block, config)]
    runs: dict[str, PlannedRun] = {}
    for choices in _labelled(products):
        for run in (make_run(*choice) for choice in product(*choices)):
            _check_trace(run)
            runs[run.run_id] = _fullest(runs[run.run_id], run) if run.run_id in runs else run
    for problem in {run.problem.objective: run.problem for run in runs.values()}.values():
        for path in input_files(problem.name, parts.with_data(problem.options)):
            require(path.exists(), f"{path}: no such file")
    tables = [
        entry["best_known"] for b in blocks for entry in b["problem"] if entry.get("best_known")
    ]
    if tables and not any(run.problem.f_star for run in runs.values()):
        raise InputError(f"{tables[0]} names none of the sweep's problems; `name` is a file's name")
    others = {"executor": config.executor, "finish": config.finish, "blocks": blocks}
    return Plan(config, list(runs.values()), asdict(config.settings) | others)


def _fullest(run: PlannedRun, twin: PlannedRun) -> PlannedRun:
    """One run that keeps all that either asks for."""
    return run._replace(
        trace=max(run.trace, twin.trace, key=TRACES.index),
        metrics=tuple(dict(run.metrics + twin.metrics).items()),
        repeats=max(run.repeats, twin.repeats),
    )


def without_references(block: Block, config: Config) -> Iterator[Block]:
    """The block itself or, if `${...}` in it refers to the run, one block for each of its runs."""
    if not interpolation.refers_to_run(block):
        yield block
        return
    choices = {
        group: [entry for listed in block[group] for entry in axes.expand(listed)]
        for group in GROUPS
    }
    whole = {key: block[key] for key in _NO_AXES}
    others = {key: value for key, value in block.items() if key not in (*GROUPS, *whole)}
    for *entries, rest in product(*choices.values(), axes.expand(others)):
        run = dict(zip(GROUPS, entries, strict=True)) | rest
        run = axes.literal(interpolation.resolve_together(run, config.variables))
        yield run | whole | {group: [run[group]] for group in GROUPS}


def _with_defaults(block: Block) -> Block:
    return block | {
        group: [
            entry | axes.literal(parts.defaults(group, entry["name"])) | entry
            for entry in block[group]
        ]
        for group in GROUPS
    }


def _size(block: Block) -> int:
    settings = axes.size({key: block[key] for key in ("stop", "precision")})
    counts = [_count(block, k) for k in ("starts", "repeats") if not isinstance(block[k], str)]
    return prod(counts) * settings * prod(sum(map(axes.size, block[group])) for group in GROUPS)


def _count(block: Block, key: str) -> int:
    count = block[key]
    require(type(count) is int and count >= 1, f"{key} must be 1, 2, 3, ..., not {count!r}")
    return count


def _choices(block: Block) -> _Product:
    chosen = {}
    for group in GROUPS:
        entries = [entry for listed in block[group] for entry in axes.expand(listed)]
        if group == "problem":
            draws = [STANDARD_START | {"draw": n} for n in range(1, _count(block, "starts"))]
            entries = [entry | start for entry in entries for start in ({}, *draws)]
        chosen[group] = [parts.make_part(group, entry) for entry in entries]
    stops = [Stop(**resolve_options(Stop, given, "stop")) for given in axes.expand(block["stop"])]
    precisions = list(axes.axis("precision", block["precision"]))
    for precision in precisions:
        Arithmetic(precision)
    if block["trace"] not in TRACES:
        raise unknown("trace", block["trace"], TRACES)
    kept = block["trace"], tuple(block["metrics"].items()), _count(block, "repeats")
    return [*chosen.values(), stops, precisions, *([one] for one in kept)]


def _labelled(products: list[_Product]) -> Iterator[_Product]:
    def every(position: int) -> Iterator[Part]:
        return (part for choices in products for part in choices[position])

    settled = [
        labels.label_problems(every(0)),
        labels.label_solvers(every(1), parts.REGISTRIES["method"]),
        labels.label_solvers(every(2), parts.REGISTRIES["inner"]),
    ]
    for choices in products:
        pairs = zip(settled, choices, strict=False)
        yield [[new[part.key] for part in old] for new, old in pairs] + choices[len(GROUPS) :]


def _check_trace(run: PlannedRun) -> None:
    """Refuses a run whose budgets would let its trace pass a limit. All are far above real use."""
    steps = run.stop.max_outer
    bounds = [("stop.max_outer", steps, _MAX_OUTER_ROWS)] if run.trace != "none" else []
    if run.trace == "inner":
        n = run.problem.options.get("n") or 1
        bounds += [
            ("stop.max_outer × stop.max_inner", steps * run.stop.max_inner, _MAX_INNER_ROWS),
            ("stop.max_outer × problem.n", steps * n, _MAX_TRACED_COORDINATES),
        ]
    for what, size, limit in bounds:
        if size > limit:
            raise InputError(
                f"{what} is {size:,}, past the limit of {limit:,} for trace={run.trace}; "
                "lower it, or trace less"
            )
