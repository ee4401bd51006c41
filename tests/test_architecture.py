"""Imports go one way, and the main sweep leaves nothing out."""

import ast
from pathlib import Path

import pytest

from harness.algorithms.registry import INNER_SOLVERS, METHODS
from harness.sweep.config import overrides
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.compose import configure
from harness.sweep.config.plan import make_plan
from problems.registry import FAMILIES

ROOT = Path(__file__).parents[1]
LATER = ("harness.report", "harness.paper", "harness.benchmarks")
TOOLS = ("hydra", "omegaconf", "pandas", "pyarrow", "matplotlib", "seaborn")
FORBIDDEN = {
    "problems": ("harness", *TOOLS),
    "harness/algorithms": ("harness.sweep", "harness.api", *LATER, *TOOLS),
    "harness/sweep": LATER,
    "harness/report": ("harness.algorithms.driver", "harness.api", *LATER[1:]),
    "harness/paper": LATER[2:],
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_go_one_way(layer):
    files = list((ROOT / layer).rglob("*.py"))
    wrong = [(f.name, n) for f in files for n in imported(f) if n.startswith(FORBIDDEN[layer])]
    assert files and not wrong


def test_the_main_sweep_covers_every_family_method_and_inner_solver():
    runs = make_plan(configure(overrides.parse(["+sweep=all"]), Catalogue())).runs
    assert {run.problem.name for run in runs} == FAMILIES.keys() - {"file", "custom"}
    assert {run.method.name for run in runs} == METHODS.keys() - {"custom"}
    assert {run.inner.name for run in runs} == INNER_SOLVERS.keys() - {"custom"}
