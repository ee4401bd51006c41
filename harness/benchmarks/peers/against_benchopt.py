"""benchopt, on runs that do nothing. Both tools use one job, and start from an empty cache."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from harness.benchmarks.peers.timing import Comparison, Speed, alternating_times, milliseconds

NEEDS = ("benchopt",)
_RUNS = 1000
_BENCHMARK = {
    "objective.py": """
from benchopt import BaseObjective
class Objective(BaseObjective):
    name = "trivial"
    def set_data(self): pass
    def get_objective(self): return {}
    def get_one_result(self): return {"x": 0.0}
    def evaluate_result(self, x): return {"value": x}
""",
    "datasets/nothing.py": """
from benchopt import BaseDataset
class Dataset(BaseDataset):
    name = "nothing"
    def get_data(self): return {}
""",
    "solvers/idle.py": """
from benchopt import BaseSolver
class Solver(BaseSolver):
    name = "idle"
    sampling_strategy = "run_once"
    def set_objective(self): pass
    def run(self, _): pass
    def get_result(self): return {"x": 0.0}
""",
}


def _ours(runs: int) -> None:
    with TemporaryDirectory() as out:
        keys = [f"problem.start=range({runs})", "stop.max_outer=0", "jobs=1", "report=false"]
        _execute([sys.executable, "-m", "harness", *keys, f"out={out}"])
        _expect_rows(Path(out, "runs.parquet"), runs)


def _benchopt(runs: int) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, "trivial")
        for name, text in _BENCHMARK.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        program = str(Path(sys.executable).with_name("benchopt"))
        # Repetitions cost it less than as many values of a parameter do.
        options = ["--n-repetitions", str(runs), "--no-plot", "--output", "table"]
        _execute([program, "run", str(folder), *options])
        _expect_rows(folder / "outputs" / "table.parquet", runs)


def _execute(command: list[str]) -> None:
    subprocess.run(command, check=True, capture_output=True)


def _expect_rows(table: Path, runs: int) -> None:
    if len(pd.read_parquet(table)) != runs:
        raise RuntimeError(f"{table} does not have {runs} rows")


def compare(repeats: int) -> Comparison:
    sides = [partial(tool, runs) for tool in (_ours, _benchopt) for runs in (1, _RUNS + 1)]
    our_start, our_all, their_start, their_all = alternating_times(sides, repeats)
    ours, theirs = our_all - np.median(our_start), their_all - np.median(their_start)
    rows = [
        ["tool", "start-up ms", f"{_RUNS:,} more runs, ms"],
        ["ours", milliseconds(our_start), milliseconds(ours)],
        ["benchopt", milliseconds(their_start), milliseconds(theirs)],
    ]
    speed = Speed.of(ours, theirs)
    return Comparison(rows, f"{speed} times as fast (target 10).", speed.typical >= 10)
