"""The user's stopping rule and metrics, and what is counted of the user's own code."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import harness
from harness.algorithms import clock
from problems import InputError, Problem
from problems import convex as c


def is_third(state):
    return state.k == 3


def test_xtol_ends_at_the_first_short_step_and_replaces_the_test():
    points = np.array([row.x for row in harness.solve("toy", tol=0, max_outer=120).outer])
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1) / np.linalg.norm(points[1:], axis=1)
    usual = harness.solve("toy").outer_iterations
    for xtol, status in [(1e-3, "stopped"), (1e-9, "converged")]:
        result = harness.solve("toy", xtol=xtol)
        first = 2 + np.flatnonzero((steps > 0) & (steps < xtol))[0]
        assert (result.status, result.outer_iterations) == (status, first)
    assert first > usual > harness.solve("toy", xtol=1e-9, tol=1e-2).outer_iterations


def test_a_null_step_ends_a_run_only_at_a_critical_point():
    def resting(run, at):
        while True:
            yield np.array(at)

    assert harness.solve("toy", resting, at=[0.0, 0.0], xtol=0.1, max_outer=5).status == "max_outer"
    result = harness.solve("toy", resting, at=[1.0, -2.0], xtol=0.1)
    assert (result.status, result.outer_iterations) == ("converged", 2)


def test_when_sees_each_step_and_cannot_change_it():
    seen = []

    def when(state):
        seen.append((state.previous.tolist(), state.x.tolist(), state.f))
        state.x[:] = 0
        return is_third(state)

    result, named = (harness.solve("toy", when=w) for w in (when, f"{__name__}.is_third"))
    points = [[2.5, 1.5], *(row.x for row in named.outer)]
    assert seen == [(*points[k : k + 2], named.outer[k].f) for k in range(3)]
    assert result.status == named.status == "stopped" and result.f == named.f


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"xtol": 0}, "xtol > 0"),
        ({"when": 3}, "stop.when must be text or a function"),
        ({"when": "nowhere.rule"}, "stop.when: cannot import"),
        ({"when": "math.pi"}, "not a function"),
        ({"metrics": [3]}, "a metric must be a function"),
        ({"metrics": [min, min]}, "two metrics are named min"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        harness.solve("toy", **keys)


def test_a_method_that_ends_itself_is_stopped_or_converged():
    def once(run, at):
        yield np.array(at)

    statuses = [harness.solve("toy", once, at=at).status for at in ([0.0, 0.0], [1.0, -2.0])]
    assert statuses == ["stopped", "converged"]


def test_a_metric_costs_no_run():
    def first(x, problem):
        value, x[:] = x[0], 0
        return value

    metrics = {"first": first, "array": lambda x, problem: x, "raises": lambda x, problem: 1 / 0}
    plain, result = harness.solve("toy"), harness.solve("toy", metrics=metrics)
    assert (result.status, result.f, result.counts) == (plain.status, plain.f, plain.counts)
    assert [row.metrics["first"] for row in result.outer] == [row.x[0] for row in plain.outer]
    assert result.metrics["first"] == plain.x[0]
    assert np.isnan([result.metrics["array"], result.metrics["raises"]]).all()
    assert "array of shape (2,)" in result.notes[0] and "ZeroDivisionError" in result.notes[1]
    assert harness.solve("toy", metrics=[first], trace="none").metrics == {"first": plain.x[0]}


@pytest.mark.parametrize("own", ["nothing", "gradient", "h"])
def test_counts_are_missing_if_a_part_of_f_is_used_unseen(own):
    def method(run):
        x, Q = run.x0, np.array([[2, 1], [1, 2]])
        while True:
            gradient = Q @ x if own == "gradient" else run.g.smooth_gradient(x)
            u = np.array([0, x[1] - 1]) if own == "h" else run.h_subgradient(x)
            yield (x := run.g.prox(x - (gradient - u) / 3, 1 / 3))

    result = harness.solve("toy", method, max_outer=4)
    expected = (12, 4, 3) if own == "nothing" else (None, None, None)
    assert (result.oracle_calls, result.g_proxes, result.outer[0].oracle_calls) == expected


def test_counts_are_missing_if_the_inner_solver_works_unseen():
    def closed_form(sub):
        yield (sub.u + sub.mu * sub.x) / (1 + sub.mu)

    result = harness.solve("s2", "tpldca", closed_form, max_outer=2)
    assert (result.oracle_calls, result.inner_iterations) == (None, 2)


def probed_problem(calls):
    def logged(name, function):
        return lambda x: calls.append(name) or function(x)

    kinked = c.Function(
        logged("value", lambda x: abs(x).sum()),
        subgradient=logged("subgradient", np.sign),
        prox=c.L1().prox,
    )
    center = 1.2 * np.random.default_rng(0).standard_normal(30)
    return Problem(c.SquaredNorm(1, center) + kinked, c.L2(0.5), np.zeros(30))


def test_probing_is_counted_whatever_the_trace():
    calls, during = [], []

    def one_step(run):
        test, before = harness.AcceptanceTest(descent=0.5, theta=1.1, zeta=1e-3), len(calls)
        x = run.solve(run.x0, run.h_subgradient(run.x0), 1.0, test).x
        during.append(len(calls) - before)
        yield x

    plain, traced = (
        harness.solve(probed_problem(calls), one_step, trace=trace) for trace in ("none", "inner")
    )
    assert during[0] > 30 and plain.oracle_calls == pytest.approx(during[0], abs=10)
    assert traced.counts == plain.counts


def test_probing_obeys_the_clock(monkeypatch):
    calls, at_the_end = [], []
    monkeypatch.setattr(clock, "perf_counter", lambda: len(calls))

    def one_step(run):
        try:
            test = harness.AcceptanceTest(zeta=1e-3)
            at_the_end.append(len(calls))
            yield run.solve(run.x0, run.h_subgradient(run.x0), 1.0, test).x
        finally:
            at_the_end.append(len(calls))

    assert harness.solve(probed_problem(calls), one_step, timeout=200).status == "timeout"
    assert at_the_end[0] < 50 and at_the_end[1] == pytest.approx(200, abs=2)


@pytest.mark.parametrize("as_inner", [False, True])
def test_writable_points_share_products_and_may_change_in_place(as_inner):
    rng, products, used = np.random.default_rng(0), [], []
    A, b = rng.standard_normal((7, 5)), rng.standard_normal(7)
    operator = LinearOperator(A.shape, lambda x: products.append(1) or A @ x, A.T.dot, dtype=float)

    def walk(given):
        x, before = np.ones(5), len(products)
        for _ in range(20):
            assert given.g.value(x) == pytest.approx(np.sum((A @ x - b) ** 2) / 2)
            gradient = given.g.smooth_gradient(x)
            assert gradient == pytest.approx(A.T @ (A @ x - b))
            gradient *= 0.01
            x -= gradient
        used.append(len(products) - before)
        yield x

    problem = Problem(c.LeastSquares(operator, b), None, np.zeros(5))
    harness.solve(problem, *(("tpldca", walk) if as_inner else (walk,)), max_outer=1)
    assert used == [20]
