from fractions import Fraction
from math import inf

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from harness.analysis.curves import cumulative, median_curves, performance_ratios, profile


def corners(made, rows, kind, tolerance, cost="oracle_calls"):
    comparison = made.comparison(rows)
    histories = made.traces(rows).histories(comparison.runs)
    curves = profile(comparison, histories, kind, cost, tolerance).dropna()
    return {
        method: dict(zip(points["x"], points["share"].round(9), strict=True))
        for method, points in curves.groupby("method")
    }


def test_performance_profile_by_hand(made):
    #           a   b     c     d
    # dca       10  60    fail  fail      ratios 1, 3
    # bdca      20  20    50    fail      ratios 2, 1, 1
    calls = {"dca": [10, 60, None, None], "bdca": [20, 20, 50, None]}
    rows = [
        made.run(method, name, oracle_calls=cost or 1, status="converged" if cost else "error")
        for method, costs in calls.items()
        for name, cost in zip("abcd", costs, strict=True)
    ]
    assert corners(made, rows, "performance", None) == {
        "dca": {1: 0.25, 3: 0.5},
        "bdca": {1: 0.5, 2: 0.75},
    }


def test_data_profile_by_hand(made):
    # f(x0) = 12 and f* = 2, so τ = 0.1 asks for f <= 3, and τ = 0.001 for f <= 2.01.
    shared = {"f0": 12.0, "f_star": 2.0}
    stalls = {"f": [3.5, 3.0, 2.5], "oracle_calls": [4, 8, 40], "seconds": [1, 2, 3]}
    arrives = {"f": [2.9, 2.005], "oracle_calls": [30, 50], "seconds": [5, 7]}
    rows = [
        made.run("souza", "a", n=3, steps=stalls, status="inner_stalled", f=2.5, **shared),
        made.run("souza", "b", n=9, steps=arrives, f=2.005, **shared),
        made.run("tpldca", "a", n=3, steps=arrives, f=2.005, **shared),
        made.crash("tpldca", "b", inner_solver="dual"),
    ]
    # The run that stalled later still counts for what it reached.
    assert corners(made, rows, "data", 0.1) == {
        "souza": {8 / 4: 0.5, 30 / 10: 1},
        "tpldca": {30 / 4: 0.5},
    }
    assert corners(made, rows, "data", 1e-3) == {"souza": {5: 0.5}, "tpldca": {12.5: 0.5}}
    assert corners(made, rows, "data", 0.1, "seconds")["souza"] == {2: 0.5, 5: 1}


def test_a_trace_gains_nothing_against_a_run_without_one(made):
    steps = {"f": [0.0, 0.0], "oracle_calls": [1, 20]}
    rows = [made.run("dca", steps=steps), made.run("bdca", trace="none")]
    assert corners(made, rows, "performance", 0.1) == {"dca": {1: 1}, "bdca": {1: 1}}


def test_a_start_that_is_already_optimal_is_solved_by_all(made):
    still = {"f0": 0.0, "outer_iterations": 0, "oracle_calls": 0, "seconds": 0.0}
    rows = [made.run(method, **still) for method in ("dca", "bdca")]
    for tolerance in (1e-6, None):
        assert corners(made, rows, "performance", tolerance) == {"dca": {1: 1}, "bdca": {1: 1}}


def test_an_infeasible_iterate_or_start_reaches_nothing(made):
    steps = {"f": [-5.0, 0.0], "violation": [0.3, 0.0], "oracle_calls": [2, 7]}
    rows = [made.run("dca", steps=steps, f0=-8.0)]
    assert corners(made, rows, "data", 1e-3) == {"dca": {7 / 2: 1}}


def test_a_count_is_profiled_only_where_it_is_the_same_work(made):
    rows = [made.run("dca", "a", inner_solver="exact", solves=1, oracle_calls=1)]
    rows += [made.run("dca", "b", oracle_calls=60)]
    rows += [made.run("bdca", name) for name in "ab"]
    assert corners(made, rows, "performance", None) == {"dca": {3: 1}, "bdca": {1: 1}}


def test_ended_runs_stay_in_the_convergence_median(made):
    rows = [
        made.run("dca", "a", steps={"f": [8.0, 1.0, 0.0]}),
        made.run("dca", "b", steps={"f": [5.0]}, status="inner_stalled", f=5.0),
        made.crash("dca", "c", f_star=0.0),
    ]
    comparison = made.comparison(rows)
    curves = median_curves(
        comparison, made.traces(rows).histories(comparison.runs), "outer_iterations"
    )
    assert dict(zip(curves["x"], curves["median"], strict=True)) == {1: 0.8, 2: 0.5, 3: 0.5}


COST = st.one_of(st.just(inf), st.integers(1, 12))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(COST, COST, COST), min_size=1, max_size=7), st.integers(1, 12))
def test_the_profile_is_dolan_and_mores_definition(costs, factor):
    ratios = performance_ratios(np.array(costs, float))
    for solver in range(3):
        within = sum(row[solver] < inf and row[solver] <= factor * min(row) for row in costs)
        x, y = cumulative(ratios[:, solver], np.full(len(costs), 1 / len(costs)))
        assert y[x <= factor].max(initial=0) == approx(Fraction(within, len(costs)))
