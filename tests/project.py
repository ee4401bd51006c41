"""Fixtures for tests that run commands as a user would."""

import importlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil
import pytest
import yaml

from harness.cli.terminal import status_of
from harness.sweep.config.paths import ROOT
from harness.sweep.store.load import load

PATIENCE = 120  # seconds: only a failing test waits this long


class Printed(NamedTuple):
    status: int
    out: str
    err: str

    def refused(self, *words):
        """Bad input: exit status 2 and one line, which has these words."""
        assert self.status == 2, self
        assert len(self.err.splitlines()) == 1, self.err
        assert all(word in self.err for word in words), self.err


class Project:
    """A user's working directory, with the plug-ins of plugins.py in it."""

    def __init__(self, path, capsys):
        self.path, self._capsys, self.started = path, capsys, []
        shutil.copy(Path(__file__).with_name("plugins.py"), path / "plugins.py")

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(text)

    def define(self, *blocks, name="mine", **top):
        """Writes a sweep file, and returns the arguments that select it."""
        content = top | ({"blocks": list(blocks)} if blocks else {})
        self.write(f"my/sweep/{name}.yaml", yaml.safe_dump(content, sort_keys=False))
        return "--config-dir", "my", f"+sweep={name}"

    def command(self, module, *arguments):
        status = status_of(importlib.import_module(f"harness.{module}").main, list(arguments))
        return Printed(status, *self._capsys.readouterr())

    def sweep(self, *arguments):
        return self.command("__main__", "out=out", "report=false", "jobs=1", *arguments)

    def start(self, *arguments, root=ROOT, **options):
        command = [sys.executable, "-m", "harness", "out=out", "report=false", "jobs=1", *arguments]
        process = psutil.Popen(
            command,
            env=os.environ | {"PYTHONPATH": str(root)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )
        self.started.append(process)
        return process

    def finish(self, process):
        out, err = process.communicate(timeout=PATIENCE)
        return Printed(process.returncode, out, err)

    @staticmethod
    def runs():
        return load("out").runs

    def calls(self):
        """The tags of the runs of `plugins.logged` since the last call."""
        log = self.path / "calls.log"
        tags = log.read_text().split() if log.exists() else []
        log.unlink(missing_ok=True)
        return sorted(map(int, tags))

    @staticmethod
    def logged(tags):
        inner = {"name": "custom", "target": "plugins.logged", "options": {"tag": tags}}
        return {"inner": inner, "stop": {"max_outer": 3}}

    @staticmethod
    def wait_for(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def wait_until_gone(self, processes):
        def is_gone(process):
            try:
                return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        assert processes
        self.wait_for(lambda: all(map(is_gone, processes)))

    def held_process(self):
        """Waits until a run of `plugins.logged` is held up by its `hold` file."""
        self.wait_for((self.path / "held").exists)
        return psutil.Process(int((self.path / "held").read_text()))

    def snapshot(self):
        files = (path for path in (self.path / "out").glob("*") if path.is_file())
        return {path.name: path.read_bytes() for path in files}

    @staticmethod
    def assert_same_tables(first, second):
        for name in ("runs", "outer", "inner"):
            a, b = (getattr(load(directory), name) for directory in (first, second))
            untimed = [column for column in a if not column.startswith("seconds")]
            pd.testing.assert_frame_equal(a[untimed], b[untimed], check_exact=True)


@pytest.fixture
def project(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    project = Project(tmp_path, capsys)
    yield project
    for process in project.started:
        if process.poll() is None:
            process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def smoke(tmp_path_factory):
    """The stored smoke sweep. Tests must not change it."""
    from harness.__main__ import main

    out = tmp_path_factory.mktemp("smoke")
    assert main(["+sweep=smoke", "report=false", "jobs=2", f"out={out}"]) == 0
    return out
