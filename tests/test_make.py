"""Which .venv `make` keeps. The interpreters are stand-ins, so that nothing is installed."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
PYTHON = """#!{real} -I
import pathlib, shutil, sys
if sys.argv[1] == "-c":
    sys.version_info, sys.version = (3, {minor}, 0), "3.{minor}"
    exec(sys.argv[2])
else:
    shutil.rmtree(".venv", ignore_errors=True)
    pathlib.Path(".venv/bin").mkdir(parents=True)
    pathlib.Path(".venv/pyvenv.cfg").write_text("{minor}")
    shutil.copy(__file__, ".venv/bin/python")
    pip = pathlib.Path(".venv/bin/pip")
    pip.write_text("#!/bin/sh\\necho {minor} >> installs")
    pip.chmod(0o755)
"""


def test_a_venv_of_the_wrong_python_is_made_again(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy2(Path(__file__).parents[1] / name, tmp_path)
    for minor in (10, 11, 12):
        (tmp_path / f"py{minor}").write_text(PYTHON.format(real=sys.executable, minor=minor))
        (tmp_path / f"py{minor}").chmod(0o755)

    def make(*arguments):
        command = [shutil.which("make"), ".venv/extra-dev", *arguments]
        bare = {"PATH": "/usr/bin:/bin"}  # an outer make passes on its variables
        return subprocess.run(command, cwd=tmp_path, env=bare, capture_output=True, text=True)

    subprocess.run(["./py10", "-m", "venv"], cwd=tmp_path, check=True)
    assert "is not Python 3.11 to 3.13" in make("PYTHON=./py10").stderr
    for arguments in (["PYTHON=./py11"], ["PYTHON=./py11"], [], ["PYTHON=./py12"]):
        assert make(*arguments).returncode == 0
    assert (tmp_path / "installs").read_text().split() == ["11", "12"]
