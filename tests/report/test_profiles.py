from fractions import Fraction
from math import inf

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from harness.report.profiles import performance_ratios, profile, profiles


def corners(made, rows, kind, measure, tau, cost="oracle_calls"):
    comparison = made.comparison(rows)
    curves = profiles(comparison, made.traces(rows).histories(comparison.runs)).dropna()
    own = curves.query("kind == @kind and measure == @measure and tau == @tau and cost == @cost")
    return {
        method: dict(zip(points["x"], points["share"].round(9), strict=True))
        for method, points in own.groupby("method")
    }


def test_performance_profile_by_hand(made):
    #           a   b     c     d
    # dca       10  60    fail  fail      ratios 1, 3
    # bdca      20  20    50    fail      ratios 2, 1, 1
    calls = {"dca": [10, 60, None, None], "bdca": [20, 20, 50, None]}
    rows = [
        made.run(method, name, oracle_calls=cost or 1, criticality=0.0 if cost else 1.0)
        for method, costs in calls.items()
        for name, cost in zip("abcd", costs, strict=True)
    ]
    assert corners(made, rows, "performance", "criticality", 1e-6) == {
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
        made.crash("tpldca", "b"),
    ]
    # The run that stalled later still counts for what it reached.
    assert corners(made, rows, "data", "f", 0.1) == {
        "souza": {8 / 4: 0.5, 30 / 10: 1},
        "tpldca": {30 / 4: 0.5},
    }
    assert corners(made, rows, "data", "f", 1e-3) == {"souza": {5: 0.5}, "tpldca": {12.5: 0.5}}
    assert corners(made, rows, "data", "f", 0.1, "seconds")["souza"] == {2: 0.5, 5: 1}


def test_a_trace_gains_nothing_against_a_run_without_one(made):
    steps = {"f": [0.0, 0.0], "oracle_calls": [1, 20]}
    rows = [made.run("dca", steps=steps), made.run("bdca", trace="none")]
    assert corners(made, rows, "performance", "f", 0.1) == {"dca": {1: 1}, "bdca": {1: 1}}


def test_a_start_that_is_already_optimal_is_solved_by_all(made):
    still = {"f0": 0.0, "outer_iterations": 0, "oracle_calls": 0, "seconds": 0.0}
    rows = [made.run(method, **still) for method in ("dca", "bdca")]
    for measure in ("f", "criticality"):
        assert corners(made, rows, "performance", measure, 1e-6) == {"dca": {1: 1}, "bdca": {1: 1}}


def test_no_criticality_tolerance_is_below_where_runs_stop(made):
    rows = [made.run("dca", tol=1e-3)]
    comparison = made.comparison(rows)
    curves = profiles(comparison, made.traces(rows).histories(comparison.runs))
    assert set(curves.query("measure == 'criticality'")["tau"]) == {1e-2, 1e-3}


COST = st.one_of(st.just(inf), st.integers(1, 12))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(COST, COST, COST), min_size=1, max_size=7), st.integers(1, 12))
def test_the_profile_is_dolan_and_mores_definition(costs, factor):
    ratios = performance_ratios(np.array(costs, float))
    for solver in range(3):
        within = sum(row[solver] < inf and row[solver] <= factor * min(row) for row in costs)
        x, y = profile(ratios[:, solver], np.full(len(costs), 1 / len(costs)))
        assert y[x <= factor].max(initial=0) == approx(Fraction(within, len(costs)))
