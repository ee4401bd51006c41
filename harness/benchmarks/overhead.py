"""Measures what a sweep costs beyond its runs: `python -m harness.benchmarks.overhead`.

It times the whole command on trivial runs (the paper's example, with no outer step), with the
cache, the journal, the hard timeout and the traces all on. It exits with 1 if a target is missed.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import psutil

from harness.cli.terminal import FAILED, Parser, exit_with
from harness.sweep.store.manifest import read_manifest
from harness.sweep.text import format_table

_MILLISECONDS_A_RUN = 1.0
_CACHED_SECONDS = 3.0
_GROWTH = 10
_SAMPLE_SECONDS = 0.2


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float  # of all processes; unlike wall time, it says something on a busy machine
    megabytes: float  # the peak of the resident memory of all processes together


def measure(runs: int, out: Path, cached: bool = False) -> Cost:
    """One command. Its runs differ in their start."""
    keys = [f"problem.start=range({runs})", "stop.max_outer=0", "stop.timeout=60", "report=false"]
    command = [sys.executable, "-m", "harness", *keys, f"out={out}"]
    began, cpu_before, peak = perf_counter(), _children_cpu(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as sweep:
        while True:
            with suppress(psutil.NoSuchProcess):
                family = [sweep, *sweep.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                status = sweep.wait(_SAMPLE_SECONDS)
                break
    seconds = perf_counter() - began
    manifest = read_manifest(out)
    if (status, manifest["requested"], manifest["reused"]) != (0, runs, runs * cached):
        raise RuntimeError(f"the sweep in {out} did not do the work that was to be timed")
    return Cost(seconds, _children_cpu() - cpu_before, peak / 1e6)


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main(arguments: list[str]) -> int:
    parser = Parser("harness.benchmarks.overhead", __doc__)
    parser.add_argument("--runs", type=int, default=10_000, help="and ten times as many")
    parser.add_argument("--repeats", type=int, default=3, help="figures are medians")
    options = parser.parse_args(arguments)
    runs, samples = options.runs, []
    for _ in range(options.repeats):
        with tempfile.TemporaryDirectory() as scratch:
            usual, large = Path(scratch, "usual"), Path(scratch, "large")
            samples.append(
                [measure(runs, usual), measure(runs, usual, True), measure(_GROWTH * runs, large)]
            )
    fresh, cached, grown = (
        Cost(*map(statistics.median, zip(*costs, strict=True)))
        for costs in zip(*samples, strict=True)
    )
    costs = {f"{runs:,}": fresh, f"{runs:,} cached": cached, f"{_GROWTH * runs:,}": grown}
    rows = [[name, *(f"{value:.1f}" for value in cost)] for name, cost in costs.items()]
    print(format_table([["runs", "seconds", "CPU seconds", "peak MB"], *rows]), end="\n\n")
    figures = [
        ("ms a run, start-up included", 1e3 * fresh.seconds / runs, _MILLISECONDS_A_RUN),
        ("seconds for the cached rerun", cached.seconds, _CACHED_SECONDS),
        (f"time for {_GROWTH} times the runs", grown.seconds / fresh.seconds, _GROWTH),
        (f"memory for {_GROWTH} times the runs", grown.megabytes / fresh.megabytes, _GROWTH),
    ]
    rows = [[name, f"{value:.2f}", f"{target:g}"] for name, value, target in figures]
    print(format_table([["figure", "measured", "at most"], *rows]))
    return FAILED if any(value > target for _, value, target in figures) else 0


if __name__ == "__main__":
    exit_with(main)
