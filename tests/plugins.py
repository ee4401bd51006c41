"""Plug-ins that the tests copy into a working directory. Each works on the toy problem."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import problems


def toy_steps(subproblem):
    """ISTA, written out for g = x'Qx/2 + max(-x_0, 0)."""
    Q, z = np.array([[2.0, 1.0], [1.0, 2.0]]), np.array(subproblem.x)
    step = 1 / (3 + 1 / subproblem.lam)
    while True:
        z = z - step * (Q @ z - subproblem.u + (z - subproblem.x) / subproblem.lam)
        z[0] = max(z[0], min(z[0] + step, 0))
        yield z


def logged(subproblem, tag):
    """Logs its run. While the file hold<tag> exists, it waits, and names its process in `held`."""
    if tag not in _logged:
        _logged.add(tag)
        with Path("calls.log").open("a") as log:
            print(tag, file=log)
    if Path(f"hold{tag}").exists():
        Path("held.new").write_text(str(os.getpid()))
        Path("held.new").rename("held")
        while Path(f"hold{tag}").exists():
            time.sleep(0.02)
    if Path(f"fail{tag}").exists():
        raise RuntimeError("told to fail")
    yield from toy_steps(subproblem)


_logged = set()


def hang_in_native_code():
    """Never releases the interpreter, and has a child process too."""
    child = subprocess.Popen(["sleep", "600"])
    Path("pids.new").write_text(f"{os.getpid()} {child.pid}")
    Path("pids.new").rename("pids")
    while True:
        ctypes.PyDLL(None).sleep(600)


def commit(fault):
    if fault == "raise":
        raise ValueError("=1+1 is not\na formula")
    if fault == "sys.exit":
        sys.exit(3)
    if fault == "os._exit":
        os._exit(7)
    if fault == "segfault":
        ctypes.string_at(0)
    if fault == "allocate":
        np.ones(2**55)
    if fault == "leak":
        held = [np.ones(10**7) for _ in range(8)]
        time.sleep(len(held) * 60)
    if fault == "hang":
        hang_in_native_code()


def faulty(subproblem, fault):
    commit(fault)
    if fault == "nan":
        yield np.full(2, np.nan)
    if fault == "shape":
        yield np.zeros(3)
    yield from toy_steps(subproblem)


def faulty_method(run, fault):
    commit(fault)
    yield np.array([1.0, -2.0])


def faulty_problem(fault):
    commit(fault)
    return problems.build("toy")


def random_start(tag):
    return problems.build("toy", x0=np.random.rand(2) + tag)
