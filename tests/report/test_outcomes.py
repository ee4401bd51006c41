import shlex
from pathlib import Path

import pandas as pd
import pytest

from harness.algorithms import driver
from harness.algorithms.registry import make_inner, make_method
from harness.report.sections.outcomes import cases
from problems.registry import build


@pytest.mark.parametrize("family", ["toy", "abs", "polyhedral", "quadratic", "max_quadratic"])
def test_more_digits_are_suggested_only_where_they_can_run(made, family):
    problem, suggested = build(family), 0
    for method in ("souza", "tpldca_eps", "pldca", "bdca"):
        for solver in ("ista", "dual", "primal_dual", "bundle", "newton", "halving", "exact"):
            parts = problem, make_method(method), make_inner(solver)
            if driver.obstacle(*parts):
                continue
            row = made.run(method, inner=solver, problem=family, status="inner_cap")
            command = cases(made.runs([row]), pd.Series([Path("out")]))["replay"].item()
            if command.endswith("precision=60"):
                suggested += 1
                assert driver.obstacle(*parts, 60) is None
    assert suggested or family == "max_quadratic"


def test_a_folder_stays_one_word_of_the_replay_command(made):
    runs = made.runs([made.run("souza", status="inner_stalled")])
    command = cases(runs, pd.Series([Path("-my runs; $(x)")]))["replay"].item()
    assert shlex.split(command)[3] == "./-my runs; $(x)"
