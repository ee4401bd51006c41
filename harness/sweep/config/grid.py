"""Expands blocks into the list of distinct runs."""

from dataclasses import asdict
from itertools import product
from math import prod
from typing import Any

from harness.algorithms.result import Stop
from harness.sweep.config import axes, limits
from harness.sweep.config.parts import make_part
from harness.sweep.config.spec import GROUPS, TRACES, Part, Run, identify
from problems.arithmetic import Arithmetic
from problems.errors import unknown
from problems.options import resolve_options

# Under each group a list of entries (`name` and options), then `stop`, `precision` and `trace`.
Block = dict[str, Any]


def expand(blocks: list[Block]) -> tuple[list[Run], list[Block]]:
    """The runs in order, and the same blocks with every default written out."""
    limits.check_grid(sum(map(_size, blocks)))
    runs: dict[str, Run] = {}
    written_out = []
    for block in blocks:
        block_runs, resolved = _expand_block(block)
        written_out.append(resolved)
        for run in block_runs:
            twin = runs.get(run.run_id)
            if twin is None or TRACES.index(run.trace) > TRACES.index(twin.trace):
                runs[run.run_id] = run
    return list(runs.values()), written_out


def _size(block: Block) -> int:
    settings = axes.size({key: block[key] for key in ("stop", "precision")})
    return settings * prod(sum(map(axes.size, block[group])) for group in GROUPS)


def _expand_block(block: Block) -> tuple[list[Run], Block]:
    resolved = dict(block)
    choices: list[list[Any]] = []
    for group in GROUPS:
        parts = [_parts(group, entry) for entry in block[group]]
        choices.append([part for of_entry in parts for part in of_entry])
        resolved[group] = [
            _written_out(entry, [part.options for part in of_entry])
            for entry, of_entry in zip(block[group], parts, strict=True)
        ]
    stops = [Stop(**resolve_options(Stop, given, "stop")) for given in axes.expand(block["stop"])]
    resolved["stop"] = _written_out(block["stop"], [asdict(stops[0])])
    precisions = axes.axis("precision", block["precision"])
    for precision in precisions:
        Arithmetic(precision)
    trace = block["trace"]
    if trace not in TRACES:
        raise unknown("trace", trace, TRACES)
    runs = []
    for problem, method, inner, stop, precision in product(*choices, stops, precisions):
        config: tuple[Any, Any, Any, Any, Any] = (problem, method, inner, stop, precision)
        runs.append(Run(identify(*config), *config, trace))
        limits.check_trace(runs[-1])
    return runs, resolved


def _parts(group: str, entry: dict[str, Any]) -> list[Part]:
    options = {key: value for key, value in entry.items() if key != "name"}
    return [make_part(group, entry["name"], given) for given in axes.expand(options)]


def _written_out(entry: dict[str, Any], resolved: list[dict[str, Any]]) -> dict[str, Any]:
    """The entry and its defaults, except those that follow one of its axes."""
    shared = {
        key: axes.literal(value)
        for key, value in resolved[0].items()
        if key not in entry and all(other[key] == value for other in resolved)
    }
    return entry | shared
