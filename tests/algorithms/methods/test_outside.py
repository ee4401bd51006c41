"""A plain loop under the driver takes the steps that it takes alone."""

import threading
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize

import harness
from harness.algorithms import clock
from problems import Problem, build
from problems import convex as c


def log_dca(problem, x0, report, share=1.0):
    A, b, weight, shape = (problem.data[key] for key in ("A", "b", "weight", "shape"))
    x, step = x0, share * len(b) / np.linalg.norm(A, 2) ** 2
    while True:
        u = weight * x / (shape * (shape + abs(x)))
        x -= step * (A.T @ (A @ x - b) / len(b) - u)
        x[:] = np.sign(x) * np.maximum(abs(x) - step * weight / shape, 0)
        report(x)


def halving(problem, x, report):
    while True:
        x = x + (np.array([1, -2]) - x) / 2
        report(x)


@pytest.mark.parametrize("xtol, status", [(1e-3, "stopped"), (1e-10, "converged")])
def test_iterations_and_f_are_those_of_the_loop_alone(xtol, status):
    problem, points = build("regression", penalty="log", n=64), [np.zeros(64)]

    def alone(x):
        points.append(x.copy())
        if np.linalg.norm(x - points[-2]) < xtol * max(1, np.linalg.norm(x)):
            raise StopIteration

    with suppress(StopIteration):
        log_dca(problem, np.zeros(64), alone, share=0.9)
    x, data, threads = points[-1], problem.data, threading.active_count()
    f = np.mean((data["A"] @ x - data["b"]) ** 2) / 2 + 0.05 * np.log(1 + abs(x) / 0.5).sum()
    result = harness.solve(problem, harness.outside(log_dca), xtol=xtol, share=0.9)
    assert (result.status, result.outer_iterations) == (status, len(points) - 1)
    assert np.array_equal(result.x, x) and result.f == pytest.approx(f, rel=1e-13)
    assert result.oracle_calls is result.g_gradients is result.inner_iterations is None
    assert {(row.oracle_calls, row.inner_iterations) for row in result.outer} == {(None, None)}
    assert threading.active_count() == threads


def test_only_the_loop_is_on_the_clock_and_metrics_are_off_the_timeout(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])

    def slow(problem, x, report):
        def late(x):
            now[0] += 1
            report(x)

        now[0] += 0.5
        halving(problem, x, late)

    def dear(x, problem):
        now[0] += 100
        return 0

    result = harness.solve("toy", harness.outside(slow), metrics=[dear], timeout=3)
    assert result.status == "timeout"
    assert [row.seconds for row in result.outer] == [1.5, 2.5, 3.5] and result.seconds == 3.5


def catches_exceptions(problem, x, report):
    def guarded(x):
        with suppress(Exception):
            report(x)

    halving(problem, x, guarded)


def swallows_and_returns(problem, x, report):
    with suppress(BaseException):
        halving(problem, x, report)
    return np.zeros(2)


def wraps_the_end(problem, x, report):
    try:
        halving(problem, x, report)
    except BaseException as error:
        raise RuntimeError("the callback failed") from error


def reports_again(problem, x, report):
    try:
        halving(problem, x, report)
    finally:
        report(np.zeros(2))


@pytest.mark.parametrize("keys", [{}, {"max_outer": 3}, {"xtol": 0.1}])
@pytest.mark.parametrize(
    "loop", [catches_exceptions, swallows_and_returns, wraps_the_end, reports_again]
)
def test_what_the_loop_catches_changes_nothing(loop, keys):
    plain, other = (harness.solve("toy", harness.outside(f), **keys) for f in (halving, loop))
    assert plain.status != "error"
    assert (other.status, other.outer_iterations) == (plain.status, plain.outer_iterations)
    assert other.f == plain.f


def test_a_returned_point_is_a_step_unless_it_was_reported():
    def loop(problem, x, report, last):
        report(np.array([0.0, 1.0]))
        return last

    method = harness.outside(loop)
    for last, steps in [(np.array([0.0, 1.0]), 1), (np.array([0.0, 2.0]), 2), ("done", 1)]:
        result = harness.solve("toy", partial(method, last=last), x0=[3, 3])
        assert (result.status, result.outer_iterations, result.x[1]) == ("stopped", steps, steps)


@pytest.mark.parametrize("calls_back", [False, True])
def test_another_librarys_solver_with_a_dc_constraint(calls_back):
    outside_disc = c.AtMost(1, c.SquaredNorm(2))
    problem = Problem(c.SquaredNorm(2, [0.3, 0.4]), None, [2, 0], constraints=[outside_disc])

    @harness.outside
    def slsqp(problem, x0, report):
        rule, callback = (
            {"type": "ineq", "fun": lambda x: x @ x - 1},
            report if calls_back else None,
        )
        return minimize(problem.value, x0, constraints=rule, tol=1e-14, callback=callback).x

    result = harness.solve(problem, slsqp)
    assert result.status == "converged" and result.x == pytest.approx([0.6, 0.8], abs=1e-3)
    assert (result.outer_iterations > 1) == calls_back
    ignoring = harness.solve(problem, harness.outside(lambda *_: [0.3, 0.4]))
    assert ignoring.status == "infeasible"


def test_a_convex_constraint_is_kept_to_a_tolerance():
    problem = Problem(c.SquaredNorm(1, 2) + c.Box(0, 1), None, [0])
    near, far = (
        harness.solve(problem, harness.outside(lambda *_, x=x: [x])) for x in (1 + 1e-9, 2)
    )
    assert (near.status, near.x[0]) == ("converged", 1)
    assert far.status == "error" and "breaks a convex constraint by 1" in far.reason


def test_the_loop_starts_again_after_an_escape():
    @harness.outside
    def dca(problem, x, report):
        while True:
            report(x := x / 2 - 0.5 * (x < 0))

    assert harness.solve("s2", dca).f == pytest.approx(0, abs=1e-9)
    result = harness.solve("s2", dca, escape=True)
    assert (result.status, result.f, result.escapes) == ("converged", pytest.approx(-0.5), 1)


@pytest.mark.parametrize(
    "loop, words",
    [
        (lambda problem, x, report: None, "never called report(x)"),
        (lambda problem, x, report: (x, 3), "returned a tuple"),
        (lambda problem, x, report: report(x[:1]), "reported shape (1,), not (2,)"),
        (lambda problem, x, report: report(x * np.nan), "NaN"),
        (lambda problem, x, report: problem.data["A"], "problem.data has no 'A'"),
    ],
)
def test_a_faulty_loop_is_told_why(loop, words):
    result = harness.solve("toy", harness.outside(loop))
    assert result.status == "error" and words in result.reason
