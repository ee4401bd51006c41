"""Runs each asv benchmark once, for its own assertions; nothing here is timed."""

import inspect
from itertools import product

import pytest

from harness.benchmarks.suites import (
    cases,
    commands,
    counts,
    families,
    modelling,
    projections,
    solvers,
)

BENCHMARKS = [
    pytest.param(suite, name, id=f"{suite.__name__}.{name}")
    for module in (commands, counts, families, modelling, projections, solvers)
    for _, suite in inspect.getmembers(module, inspect.isclass)
    if suite.__module__ == module.__name__
    for name in dir(suite)
    if name.startswith(("time_", "peakmem_", "track_"))
]


@pytest.mark.parametrize(("suite", "name"), BENCHMARKS)
def test_benchmark_passes_its_own_checks(suite, name):
    ran = 0
    for arguments in product(*getattr(suite, "params", [])):
        instance = suite()
        try:
            getattr(instance, "setup", lambda *_: None)(*arguments)
        except NotImplementedError:
            continue
        value = getattr(instance, name)(*arguments)
        assert not name.startswith("track_") or value >= 0
        ran += 1
    assert ran and suite.version


def test_a_wrong_answer_fails_a_benchmark():
    with pytest.raises(AssertionError):
        cases.solved("toy", "tpldca", max_outer=3)
