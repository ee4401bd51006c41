"""The reader of the benchmark's quadratic programs, and its checks of an answer."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import harness
from harness.benchmarks.peers.qcqp import Qcqp

FOLDER = Path(os.environ.get("DC_HARNESS_DATA", "nowhere"), "qcqp")


@pytest.fixture
def rectangle(tmp_path):
    """Maximise 1 + xy with x + y <= 4 and x² = 4."""
    rows = [
        {"linear": [[0, 1], [1, 1]], "quadratic": [], "relation": "<=", "right": 4},
        {"linear": [], "quadratic": [[0, 0, 1]], "relation": "==", "right": 4},
    ]
    given = {"sense": "max", "best": 5, "lower": [0, None], "upper": [None, 3]}
    given["objective"] = {"constant": 1, "linear": [], "quadratic": [[0, 1, 1]]}
    given["constraints"] = [row | {"constant": 0} for row in rows]
    (tmp_path / "rectangle.json").write_text(json.dumps(given))
    return Qcqp(tmp_path / "rectangle.json")


@pytest.mark.parametrize(
    ("x", "is_feasible", "is_at_best"),
    [([2, 2], True, True), ([2, 1], True, False), ([2, 2.01], False, False), ([-2, 0], 0, 0)],
)
def test_an_answer_is_checked_from_the_file(rectangle, x, is_feasible, is_at_best):
    x = np.array(x, float)
    assert (rectangle.is_feasible(x), rectangle.is_at_best(x)) == (is_feasible, is_at_best)


@pytest.mark.parametrize("by_rows", [False, True])
def test_the_model_has_the_files_optimum(rectangle, by_rows):
    model = rectangle.model(0, by_rows)
    harness.solve(model)
    assert model.value == pytest.approx(5, abs=1e-4)


@pytest.mark.skipif(not FOLDER.is_dir(), reason="DC_HARNESS_DATA holds no qcqp")
@pytest.mark.parametrize(
    ("name", "method"), [("haverly", "recommended"), ("ex3_1_1", "ccp"), ("ex5_4_2", "ccp")]
)
def test_a_published_problem_is_solved_at_a_feasible_point(name, method):
    [path] = FOLDER.glob(f"*{name}.json")
    problem = Qcqp(path)
    model = problem.model(0)
    assert harness.solve(model, method).status == "converged"
    assert problem.is_feasible(model.variables()[0].value)
