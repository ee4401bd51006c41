"""Compares two stored sweeps, run by run.

Exits with 1 if a status, count or value differs, or if a run of A is not in B.
Times are listed apart, and never decide the exit status.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cli.terminal import FAILED, Parser, exit_with
from harness.sweep.text import describe, format_table, one_line
from problems.errors import require

if TYPE_CHECKING:
    from pandas import DataFrame

_ENVIRONMENT = ("git", "source", "inputs", "python", "platform", "packages", "blas", "cpu", "jobs")


def main(arguments: list[str]) -> int:
    parser = Parser("harness.compare", __doc__)
    parser.add_argument("a", type=Path, metavar="A", help="the reference")
    parser.add_argument("b", type=Path, metavar="B")
    parser.add_argument("--rtol", type=float, default=1e-8, help="for values (default 1e-8)")
    parser.add_argument("--atol", type=float, default=1e-10, help="for values (default 1e-10)")
    parser.add_argument("--common", action="store_true", help="let B lack some runs of A")
    parser.add_argument("--limit", type=int, default=20, help="lines of each kind (0: all)")
    options = parser.parse_args(arguments)
    for name in ("rtol", "atol", "limit"):
        require(getattr(options, name) >= 0, f"--{name} must not be negative")

    from harness.analysis.differences import Tolerance, aligned, differences
    from harness.analysis.matching import match
    from harness.sweep.store.load import load

    a, b = load(options.a), load(options.b)
    pairs = match(a.runs, b.runs)
    found = list(differences(a, b, pairs, Tolerance(options.rtol, options.atol)))
    in_a, in_b = (
        {r["run_id"]: describe(r) for r in side.runs.to_dict("records")} for side in (a, b)
    )
    partners = set(pairs.values())
    only_a = [text for run_id, text in in_a.items() if run_id not in pairs]
    only_b = [text for run_id, text in in_b.items() if run_id not in partners]

    sections = {"Provenance": _provenance(a.manifest, b.manifest)}
    sections |= {"Only in A": only_a, "Only in B": only_b}
    for kind, run_id, what, old, new in found:
        line = f"{in_a[run_id]}: {what} {_shown(old)} -> {_shown(new)}"
        sections.setdefault(f"Changed {kind}", []).append(line)
    for title, lines in sections.items():
        _print_section(title, lines, options.limit or len(lines))
    if times := _time_ratios(*aligned(a, b, pairs)):
        print(f"Time, B over A, on runs with the same status:\n{times}\n")
    differing = len({difference.run_id for difference in found})
    print(
        f"{len(pairs):,} runs matched: {differing:,} differ "
        f"(rtol={options.rtol:g}, atol={options.atol:g}); "
        f"{len(only_a):,} only in A, {len(only_b):,} only in B."
    )
    return FAILED if found or not pairs or (only_a and not options.common) else 0


def _print_section(title: str, lines: list[str], limit: int) -> None:
    if lines:
        more = [f"... and {len(lines) - limit:,} more (--limit 0)"] * (len(lines) > limit)
        print(f"{title}:", *map(one_line, lines[:limit] + more), sep="\n  ", end="\n\n")


def _shown(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value) or "none"


def _provenance(a: dict[str, Any], b: dict[str, Any]) -> list[str]:
    sides = {"A": a, "B": b}.items()
    lines = [f"{side} is an unfinished sweep" for side, facts in sides if not facts["complete"]]
    for key in _ENVIRONMENT:
        old, new = a.get(key), b.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            facts = {f"{key} {name}": (old.get(name), new.get(name)) for name in old | new}
        else:
            facts = {key: (old, new)}
        lines += [f"{name}: {x} -> {y}" for name, (x, y) in facts.items() if x != y]
    return lines


def _time_ratios(first: "DataFrame", second: "DataFrame") -> str:
    import numpy as np

    times = first[["label", "seconds"]].assign(other=second["seconds"])
    timed = times[(first["status"] == second["status"]) & (times.seconds > 0) & (times.other > 0)]
    rows = [["method", "runs", "A seconds", "B seconds", "geometric mean of ratios"]]
    for method, runs in timed.groupby("label", sort=False):
        ratio = np.exp(np.log(runs.other / runs.seconds).mean())
        totals = [f"{runs.seconds.sum():.3f}", f"{runs.other.sum():.3f}"]
        rows.append([str(method), f"{len(runs):,}", *totals, f"{ratio:.2f}"])
    return format_table(rows) if len(timed) else ""


if __name__ == "__main__":
    exit_with(main)
