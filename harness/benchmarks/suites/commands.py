"""Start-up, and what a sweep costs beyond its runs."""

import subprocess
import sys
from tempfile import TemporaryDirectory

import harness

from .cases import Quick


def _command(*arguments: str) -> str:
    command = [sys.executable, "-m", "harness", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


class Commands(Quick):
    version = "1"

    def time_help(self) -> None:
        assert "sweep" in _command("--help")

    def time_1000_trivial_runs(self) -> None:
        with TemporaryDirectory() as out:
            _command("problem.start=range(1000)", "stop.max_outer=0", "report=false", f"out={out}")
            assert len(harness.load(out).runs) == 1000
