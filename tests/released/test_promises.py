"""Programs written against a release keep working, and the sweeps that it stored keep opening.

Each release has a folder, named for its format version and its commit.
"""

import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness.analysis.matching import match

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("v*"))
WITH_SOLUTIONS = [folder for folder in RELEASES if (folder / "sweep/solutions.parquet").exists()]
LIFTED_REFUSAL = "assert refused(from_cvxpy, cp.Problem(cp.Minimize(z[0] * z[1])))"
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(HERE.parents[1])}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def unpacked(archive, x):
    """A stored solution's values, exhibit and notes, read without the harness's own reader."""
    if not archive:
        return {"x": (x, None)}, {}, []
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        *parts, notes = json.loads(arrays["layout"].tobytes())
        values, exhibit = (
            {key: (arrays[at["array"]], at["names"]) for key, at in part.items()} for part in parts
        )
    return values, exhibit, notes


@each_release
def test_its_script_runs(release, tmp_path):
    """But for its one check that a product is refused: to accept more input breaks no program."""
    script = (release / "script.py").read_text().replace(LIFTED_REFUSAL, "pass")
    (tmp_path / "script.py").write_text(script)
    python(tmp_path, "script.py")


@each_release
@pytest.mark.parametrize("table", ["runs", "outer", "inner"])
def test_its_tables_open_whole(release, table):
    stored = pd.read_parquet(release / "sweep" / f"{table}.parquet")
    assert len(stored)
    opened = getattr(harness.load(release / "sweep"), table)
    pd.testing.assert_frame_equal(opened[stored.columns], stored)


@pytest.mark.parametrize("release", WITH_SOLUTIONS, ids=lambda folder: folder.name)
def test_its_solutions_open_whole(release):
    stored = pd.read_parquet(release / "sweep" / "solutions.parquet")
    runs = pd.read_parquet(release / "sweep" / "runs.parquet").set_index("run_id")
    opened = harness.load(release / "sweep").solutions
    assert len(stored) and sorted(opened) == sorted(runs.objective[stored.run_id])
    for run_id, archive in zip(stored.run_id, stored.archive, strict=True):
        solution = opened[runs.objective[run_id]]
        values, exhibit, notes = unpacked(archive, runs.x[run_id])
        assert (solution.run_id, list(solution.notes)) == (run_id, notes)
        for found, expected in ((solution.values, values), (solution.exhibit, exhibit)):
            assert list(found) == list(expected)
            for key, (array, names) in expected.items():
                np.testing.assert_array_equal(np.asarray(found[key]), array, strict=True)
                assert names is None or list(found[key].index) == names


@each_release
def test_its_sweep_reports_and_reruns_with_the_same_iterates(release, tmp_path):
    """A rerun may differ where the judge stops a run at another step, or corrects a status or a
    count, and for `recommended`. The iterates of the other methods stay as they were."""
    shutil.copytree(release / "sweep", tmp_path / "old")
    python(tmp_path, "-m", "harness.report", "old")
    python(tmp_path, "-m", "harness.rerun", "old", "out=new", "report=false")
    old, new = harness.load(tmp_path / "old"), harness.load(tmp_path / "new")
    pairs = match(old.runs, new.runs).items()
    assert len(pairs) == len(old.runs) == len(new.runs)
    compared = 0
    for ids in pairs:
        runs = [r.runs.set_index("run_id").loc[i] for r, i in zip((old, new), ids, strict=True)]
        assert runs[1].status != "error" or runs[0].status == "error"
        if runs[0].method == "recommended" or runs[0].x is None:
            continue
        traces = [r.outer[r.outer.run_id == i] for r, i in zip((old, new), ids, strict=True)]
        shared = min(map(len, traces))
        for column in ("f", "step", "inner_iterations"):
            before, after = (trace[column].to_numpy(float)[:shared] for trace in traces)
            np.testing.assert_allclose(after, before, rtol=1e-8, atol=1e-10)
        if runs[0].outer_iterations == runs[1].outer_iterations:
            np.testing.assert_allclose(runs[1].x, runs[0].x, rtol=1e-8, atol=1e-10)
        compared += shared
    assert compared > len(pairs)
