"""`harness.solve`: its starts, its keywords and its result."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

import harness
import problems
from harness.api import starts
from harness.sweep.store import schema
from problems import InputError, Problem
from problems import convex as cv

# x²/2 - |x| - x/2 has the minima -1/8 at -1/2, and -9/8 at 3/2.
TWO_WELLS = Problem(cv.SquaredNorm(), cv.L1() + cv.Linear([0.5]), [-3.0])


def proximal(run, lam=1.0):
    x = run.x0
    while True:
        x = run.solve(x, run.h_subgradient(x), lam).x
        yield x


def test_a_start_is_given_seeded_or_drawn():
    problem = problems.build("clustering")
    wanted = {"start": problem.seeded_start(2), "draw": problem.drawn_start(2)}
    for key, x0 in wanted.items():
        assert list(harness.solve("clustering", max_outer=0, **{key: 2}).x) == list(x0)
    assert list(harness.solve("toy", x0=np.array([4, 5]), max_outer=0).x) == [4, 5]


def test_many_starts_give_the_best_and_how_often_and_when():
    result = harness.solve(TWO_WELLS, "dca", starts=12)
    right = [draw for draw in range(1, 12) if TWO_WELLS.drawn_start(draw)[0] > 0]
    assert (result.f, result.hits, result.first_hit) == (-9 / 8, len(right), right[0])
    assert result.draw == right[0] and result.starts[0].f == -1 / 8
    assert result.seconds_to_best == sum(one.seconds for one in result.starts[: right[0] + 1])
    assert f"reached by {len(right)} of 12 starts" in repr(result)


def test_starts_in_workers_give_the_same_result(monkeypatch):
    def solved(jobs):
        return harness.solve(TWO_WELLS, proximal, starts=6, jobs=jobs, lam=2, trace="inner")

    here = solved(1)
    calls, run = [], harness.api.single.driver.run
    monkeypatch.setattr(
        "harness.algorithms.driver.run", lambda *a, **k: calls.append(a) or run(*a, **k)
    )
    monkeypatch.setattr(starts, "_WORTH_SECONDS", 0)
    there = solved(2)
    assert len(calls) == 1 and there.draw == here.draw > 0
    for name in ("status", "f", "counts", "hits", "params"):
        assert getattr(there, name) == getattr(here, name)
    np.testing.assert_array_equal(there.inner, here.inner)
    assert [(s.k, s.f, s.x) for s in there.outer] == [(s.k, s.f, s.x) for s in here.outer]


def test_a_plugins_own_parameters_win_over_new_keywords():
    seen = []

    def named(run, start, escape):
        seen.append((start, escape, list(run.x0), run.stop.max_outer))
        yield run.x0

    def open_ended(run, **options):
        seen.append(options)
        yield run.x0

    harness.solve("toy", named, start="a", escape={1: 0, "b": 0}, x0=[7, 8], max_outer=1)
    harness.solve("toy", open_ended, starts=0.5, rtol=2, tol=1e-3)
    assert seen == [("a", {1: 0, "b": 0}, [7, 8], 1), {"starts": 0.5, "rtol": 2}]


def test_a_result_has_the_columns_of_its_row(project):
    project.sweep("problem.start=1", "method=souza", "method.lam=2", "label=mine")
    [row] = project.runs().to_dict("records")
    result = harness.solve("toy", "souza", lam=2, start=1, label="mine")
    result = pickle.loads(pickle.dumps(result))
    for name in schema.RUNS.keys() - {"inner", "seconds", "timeout", "status"}:
        np.testing.assert_equal(getattr(result, name), row[name], name)
    assert result.status == row["status"] and len(repr(result)) < 120


def test_a_cvxpy_problem_gets_recommended_and_its_answer():
    x = cp.Variable()
    model = cp.Problem(cp.Minimize(cp.square(x - 1)), [cp.abs(x) >= 2])
    result = harness.solve(model, starts=6)
    assert (result.method, result.f) == ("recommended", pytest.approx(1))
    assert x.value == pytest.approx(2)
    assert (model.status, model.value) == ("optimal", pytest.approx(1))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"starts": 0}, "starts=0 breaks"),
        ({"start": 1.5}, "^start must be a whole number"),
        ({"x0": [1, 2], "start": 1}, "only one"),
        ({"x0": [1]}, "x0 has 1"),
        ({"method": 3}, "generator function"),
        ({"problem": [1]}, "not list"),
    ],
)
def test_bad_input_is_named(keywords, words):
    with pytest.raises(InputError, match=words):
        harness.solve(**{"problem": "toy"} | keywords)


def test_a_set_is_pointed_to_run_sweep():
    with pytest.raises(InputError, match="academic is a set of problems"):
        harness.solve("academic")
