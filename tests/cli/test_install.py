"""The installed harness runs a sweep, far from any checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from harness.sweep.config.paths import ROOT
from harness.sweep.store.load import load

_PACKAGED = ("harness", "problems", "conf", "pyproject.toml", "README.md", "LICENSE", ".gitignore")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_harness_runs_a_sweep(project, smoke, source):
    pytest.importorskip("hatchling")
    checkout, site = project.path / "checkout", project.path / "site"
    checkout.mkdir()
    for name in _PACKAGED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, checkout / name)
    pip, offline = (
        (sys.executable, "-m", "pip"),
        ("--no-deps", "--no-index", "--no-build-isolation"),
    )
    if source == "wheel":
        run(*pip, "wheel", *offline, str(checkout))
        requirement, commit = str(next(project.path.glob("*.whl"))), None
    else:
        git = ("git", "-C", str(checkout), "-c", "user.name=test", "-c", "user.email=test@invalid")
        for step in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Test")):
            run(*git, *step)
        requirement, commit = f"git+{checkout.as_uri()}", run(*git, "rev-parse", "HEAD")
    run(*pip, "install", *offline, "--target", str(site), requirement)
    shutil.rmtree(checkout)

    command = (sys.executable, "-m", "harness", "+sweep=smoke", "report=false", "jobs=1")
    run(*command, env=os.environ | {"PYTHONPATH": str(site)})
    project.assert_same_tables("results/smoke", smoke)
    assert load("results/smoke").manifest["git"]["commit"] == commit
    assert not (site / "conf").exists()
