"""Programs written against a release keep working, and the sweeps that it stored keep opening."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import harness

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("v*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(HERE.parents[1])}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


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


@each_release
def test_its_sweep_reports_and_reruns_to_the_same_numbers(release, tmp_path):
    shutil.copytree(release / "sweep", tmp_path / "old")
    python(tmp_path, "-m", "harness.report", "old")
    python(tmp_path, "-m", "harness.rerun", "old", "out=new", "report=false")
    python(tmp_path, "-m", "harness.compare", "old", "new")
