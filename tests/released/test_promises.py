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

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("v*"))
WITH_SOLUTIONS = [folder for folder in RELEASES if (folder / "sweep/solutions.parquet").exists()]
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
    python(tmp_path, release / "script.py")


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
def test_its_sweep_reports_and_reruns_to_the_same_numbers(release, tmp_path):
    shutil.copytree(release / "sweep", tmp_path / "old")
    python(tmp_path, "-m", "harness.report", "old")
    python(tmp_path, "-m", "harness.rerun", "old", "out=new", "report=false")
    python(tmp_path, "-m", "harness.compare", "old", "new")
