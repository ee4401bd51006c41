"""Replays one stored run with an inner trace and more digits (precision=60 unless given).

It prints both outcomes, and says whether a non-termination is mathematics or rounding.
The keys precision, stop.*, trace, out, report, memory and force may follow.
"""

import json
from contextlib import chdir
from pathlib import Path
from typing import Any

from harness.cli.terminal import FAILED, Parser, exit_with
from harness.sweep.text import describe, format_table, one_line
from problems.errors import InputError, require, unknown

_KEYS = ("precision", "stop", "trace", "out", "report", "memory", "force")
_DIGITS = 60
_SHOWN = ("outer_iterations", "inner_iterations", "failed_margin", "f", "criticality", "seconds")


def main(arguments: list[str]) -> int:
    parser = Parser("harness.replay", __doc__)
    parser.add_argument("directory", type=Path, metavar="DIR")
    parser.add_argument("run_id", metavar="RUN_ID", help="or its first few characters")
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    options = parser.parse_intermixed_args(arguments)

    from harness.analysis.verdict import verdict
    from harness.api.progress import Progress
    from harness.api.sweeps import carry_out, checked_plan
    from harness.cli.command import command_line
    from harness.sweep.config import overrides
    from harness.sweep.config.catalogue import Catalogue
    from harness.sweep.config.compose import configure
    from harness.sweep.config.sweep_file import Sweep
    from harness.sweep.store.load import load
    from harness.sweep.store.provenance import changed_since, working_directory

    given = {"precision": _DIGITS} | overrides.parse(options.overrides)
    for key in given:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    results = load(options.directory)
    stored = _find(results.runs, options.run_id, options.directory)
    name = Path(f"{stored['run_id']}-{given['precision']}").name
    settings = {"report": False, "out": f"results/replays/{name}"}
    config = configure(given, Catalogue(), Sweep("replay", [_block(stored)], settings))
    out = config.out.resolve()
    with chdir(working_directory(options.directory, results.manifest)):
        changed = changed_since(results.manifest)
        plan = checked_plan(config.writing_to(out))
        require(len(plan.runs) == 1, "a replay is one run: give each key one value")
        progress = Progress()
        runs = carry_out(plan, command_line("harness.replay", arguments), progress).runs
    replay = _find(runs, plan.runs[0].run_id, out)

    print(one_line(describe(stored)), _both_outcomes(stored, replay), sep="\n\n", end="\n\n")
    print(one_line(verdict(stored, replay)))
    if changed:
        print(one_line(f"Caution: {changed} changed since the stored run, not only the digits."))
    print(f"Tables of the replay: {config.out}")
    require(replay["status"] != "unsupported", f"this run cannot be replayed: {replay['reason']}")
    return FAILED if progress.has_failed or replay["status"] == "error" else 0


def _find(runs: Any, run_id: str, directory: Path) -> dict[str, Any]:
    found = runs[runs["run_id"].str.startswith(run_id)]
    if len(found) != 1:
        count = f"{len(found)} runs" if len(found) else "no run"
        raise InputError(f"{directory} has {count} whose run_id begins with {run_id!r}")
    return found.iloc[0].to_dict()


def _block(row: dict[str, Any]) -> dict[str, Any]:
    from harness.sweep.config.axes import literal
    from harness.sweep.config.objects import refuse_stored
    from harness.sweep.config.spec import PARAMS
    from harness.sweep.store import upgrade

    refuse_stored("".join(row[column] for column in (*PARAMS.values(), "stop_params")))
    block: dict[str, Any] = {
        group: [{"name": row[group], **literal(json.loads(row[column]))}]
        for group, column in PARAMS.items()
    }
    # The stored timeout is left out: it was set for float64, which is far quicker.
    stop = json.loads(row["stop_params"]) | {"timeout": None}
    return upgrade.block(block | {"stop": stop, "trace": "inner"})


def _both_outcomes(stored: dict[str, Any], replay: dict[str, Any]) -> str:
    sides = {"stored": stored, "replay": replay}
    rows = [["", *sides]]
    rows += [[key, stored[key], replay[key]] for key in ("precision", "inner_solver", "status")]
    rows += [[key, f"{stored[key]:.10g}", f"{replay[key]:.10g}"] for key in _SHOWN]
    reasons = [one_line(f"{side}: {row['reason']}") for side, row in sides.items() if row["reason"]]
    return "\n".join([format_table(rows), *[""] * bool(reasons), *reasons])


if __name__ == "__main__":
    exit_with(main)
