"""`harness.run_sweep` and `harness.load`."""

import tempfile
import threading
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import harness
from problems import InputError, Problem
from problems import convex as cv

SHIFT = 1.0


def proximal(run, lam=1.0):
    x = run.x0
    while True:
        x = run.solve(x, run.h_subgradient(x), lam).x
        yield x


def shifted(weight=1.0):
    """Its minimum is at SHIFT."""
    return Problem(cv.SquaredNorm(weight, [SHIFT]), None, [5.0])


def test_objects_are_entries_and_nothing_stays_on_disk(project, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(project.path))
    square = cv.Function(lambda x: x @ x, gradient=lambda x: 2 * x, lipschitz=2)
    X = pd.DataFrame({"a": [1.0, 2, 4, 7], "b": [0.0, 1, 0, 1]})
    results = harness.run_sweep(
        problem=[
            Problem(square, cv.L1(), [3.0]),
            {"name": shifted, "weight": [1, 2]},
            {"name": "regression", "data": (X, 2 * X.a + 1), "label": "fit"},
        ],
        method=["pldca", {"name": proximal, "lam": range(2, 4)}, partial(proximal, lam=9)],
        stop=harness.Stop(tol=1e-9),
        jobs=1,
    )
    best = results.best().set_index("objective")
    assert list(best.index) == ["problem", "shifted(weight=1)", "shifted(weight=2)", "fit"]
    assert list(best.f[:3]) == pytest.approx([-0.25, 0, 0]) and set(best.hits) == {4}
    assert (best.first_hit["problem"], best.seconds_to_best["problem"]) == (
        0,
        results.runs.seconds[0],
    )
    labels = {"pldca", "proximal(lam=2)", "proximal(lam=3)", "proximal(lam=9)"}
    assert set(results.ranking().label) == set(results.profile().label) == labels
    assert results.solutions["fit"].values["coefficients"]["a"] == pytest.approx(2)
    assert len(results.outer) == results.runs.outer_iterations.sum()
    assert [path.name for path in project.path.iterdir()] == ["plugins.py"]


def test_a_run_is_reused_only_while_all_that_its_objects_refer_to_is_the_same(project, monkeypatch):
    def swept():
        results = harness.run_sweep(problem=shifted, method="dca", out="out", report=False)
        return results.manifest["reused"], results.runs.x[0][0]

    assert [swept(), swept()] == [(0, 1), (1, 1)]
    monkeypatch.setitem(globals(), "SHIFT", 2.0)
    assert swept() == (0, 2)
    assert "<shifted #" in project.command("rerun", "out").err

    merged = harness.load("out/previous/1", "out")
    assert {name: best.values["x"][0] for name, best in merged.solutions.items()} == {
        "shifted": 1,
        "shifted [2]": 2,
    }


def test_folders_merge_and_a_shared_run_counts_once(project, smoke):
    more = harness.run_sweep(
        blocks=[{"method": "dca"}, {"method": "inertial"}],
        tol=1e-4,
        max_outer=60,
        jobs=1,
        report=False,
        out=project.path / "more",
    )
    alone, both = harness.load(smoke), harness.load(smoke, "more")
    assert len(both.runs) == both.manifest["requested"] == len(alone.runs) + 1
    assert len(both.outer) == len(alone.outer) + more.runs.outer_iterations[1]
    assert "inertial" in set(both.ranking().label)


def test_a_cvxpy_problem_is_an_entry_even_after_cvxpy_has_solved_it():
    x = cp.Variable(2, name="x")
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - 3) + cp.norm1(x)))
    least = model.solve()
    results = harness.run_sweep(problem=model)
    assert (results.runs.method[0], results.runs.f[0]) == ("recommended", pytest.approx(least))
    assert results.solutions["problem"].values["x"] == pytest.approx([2.5, 2.5])


def test_keys_override_a_named_sweep():
    keys = {"problem": "toy", "method": "souza", "inner": ["ista", "cg"], "precision": "float64"}
    runs = harness.run_sweep(sweep="smoke", max_outer=np.arange(1, 3), dry_run=True, **keys).runs
    assert list(runs.status) == ["", "", "unsupported", "unsupported"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"methods": "dca"}, "did you mean 'method'"),
        ({"problem": 3}, "not int"),
        ({"method": partial(proximal, lam=threading.Lock())}, "cannot be sent to a worker"),
        ({"report": True}, "needs out="),
        ({"sweep": "smoke", "blocks": [{}]}, "not both"),
    ],
)
def test_bad_input_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        harness.run_sweep(**keys)


def test_ten_lines_in_a_jupyter_kernel_rank_ones_own_method():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    cells = [
        """\
import harness
from problems import Problem, convex as cv
problem = Problem(cv.Function(lambda x: x @ x, gradient=lambda x: 2 * x), cv.L1(), [3.0, -0.2])
def mine(run):
    x = run.x0
    while True:
        x = run.solve(x, run.h_subgradient(x), 10.0).x
        yield x
results = harness.run_sweep(problem=problem, method=[mine, "tpldca", "dca"], jobs=1)
results.ranking()""",
        "def broken():\n    return 1 / 0\nharness.run_sweep(problem=broken)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, timeout=120)
    ranking, failure = (cell.outputs for cell in notebook.cells)
    assert all(name in ranking[-1].data["text/html"] for name in ("mine", "tpldca", "dca"))
    assert "0/3" in ranking[0].text  # the progress bar
    assert "return 1 / 0" in "".join(output.get("text", "") for output in failure)


def test_a_problem_that_is_only_built_in_the_worker_gets_a_method_that_suits_it(project):
    def outside():
        return Problem(cv.SquaredNorm(1, [0.1]), None, [2.0], constraints=[cv.AtMost(1, cv.L1())])

    blocks = [{"problem": outside}, {"problem": shifted}]
    runs = harness.run_sweep(blocks=blocks, jobs=1).runs
    assert list(runs.method) == ["recommended", "tpldca"]
    assert list(runs.f) == pytest.approx([0.405, 0], abs=1e-6)
