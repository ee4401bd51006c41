"""What the command prints."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from harness.cli.summary import sweep_text
from harness.sweep.config.paths import CONF, ROOT
from harness.sweep.store.load import of_rows


def text_of(*rows):
    plain = {"label": "m", "objective": "o", "reason": "", "traceback": "", "violation": 0.0}
    return sweep_text(of_rows([plain | row for row in rows], {}))


def test_shares_leave_out_unsupported_runs_and_never_round_to_all():
    statuses = ["converged"] * 999 + ["inner_stalled"] + ["unsupported"] * 500
    text = text_of(*({"status": status, "inner_iterations": 2} for status in statuses))
    cells = text.splitlines()[1].split()
    assert cells == ["m", "1,000", "99%", "1", "0", "0", "500", "3,000", "0.00"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"stationarity": "d_stationary"}, "no direction leads down"),
        ({"stationarity": "critical"}, "some direction leads down from it. stop.escape=true"),
        ({"stationarity": "unknown"}, "is not known"),
        ({"status": "infeasible", "violation": 0.25}, "violation 0.25, after 3 outer steps\nThis"),
    ],
)
def test_a_single_run_says_what_kind_of_point_it_found(row, words):
    ended = {"status": "converged", "x": [1.0], "f": 1.0, "outer_iterations": 3, "escape": False}
    assert words in text_of(ended | row)


def test_a_fit_is_printed_and_saved_by_name_and_again_from_the_cache(project):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(30, 2)) * [1, 100], columns=["dose", "age"])
    table.assign(y=3 * table.dose - 0.05 * table.age + 7).to_csv("fit.csv", index=False)
    keys = ("problem=regression", "problem.data=fit.csv", "method=dca", "starts=3")
    for _ in range(2):
        printed = project.sweep(*keys).out
        assert "30 rows" in printed and "Best of 3 runs, reached by 3; first by run 1" in printed
        assert re.search(r"\n  dose +(3|2\.9999)", printed)
    saved = pd.read_csv("out/solution/coefficients.csv", index_col="name")["value"]
    assert saved.to_dict() == pytest.approx({"dose": 3, "age": -0.05, "intercept": 7}, rel=1e-4)


def test_help_says_what_each_choice_is_and_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "harness", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    for path in CONF.glob("*/*.yaml"):
        assert re.search(rf"\n  {path.stem} +\S", done.stdout), f"line 1 of {path} is no comment"
    assert not re.search(r"\| +(numpy|scipy|pandas|hydra)$", done.stderr, re.MULTILINE)
