"""The paper's example against a run in 60 digits, and the places where a plain code goes wrong."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness.algorithms.registry import make_inner, make_method
from harness.algorithms.run import Run
from harness.algorithms.structure import Structure
from problems import Problem, build
from problems.arithmetic import Arithmetic
from problems.convex import L1, Hinge, SquaredNorm

DATA = Path(__file__).parents[1] / "data"
TRACE = pd.read_csv(DATA / "toy_trace.csv")


@pytest.mark.parametrize("precision", ["float64", 60, "rational"])
@pytest.mark.parametrize("method", ["tpldca", "souza"])
def test_the_default_run_is_the_reference_trace(method, precision):
    outer = harness.solve("toy", method, precision=precision, max_outer=50).outer
    assert [row.inner_iterations for row in outer] == TRACE.inner_iterations.tolist()
    expected = TRACE[["next_xa", "next_xb", "next_f"]].to_numpy()
    assert np.array([[*row.x, row.f] for row in outer]) == pytest.approx(expected, abs=1e-12)


def test_margins_are_the_reference_ones():
    inner = pd.DataFrame(harness.solve("toy", trace="inner").inner)
    expected = pd.read_csv(DATA / "toy_margins.csv")
    assert inner[inner.k.isin([10, 30, 50])].to_numpy() == pytest.approx(
        expected.to_numpy(), rel=1e-6
    )


@pytest.mark.parametrize(("precision", "tol"), [("float64", 1e-12), (60, 1e-50)])
def test_descent_is_not_lost_to_cancellation(precision, tol):
    result = harness.solve("toy", precision=precision, tol=tol)
    assert result.status == "converged"
    assert result.x == pytest.approx([1, -2], abs=1e-11)


def test_no_tolerance_ends_promptly_and_blames_the_arithmetic():
    result = harness.solve("toy", tol=0, max_outer=1000)
    assert result.status in ("precision_floor", "max_outer")
    assert result.inner_max < 100 and result.criticality < 1e-13


@pytest.mark.parametrize("precision", ["float64", 60, "rational"])
@pytest.mark.parametrize("method", ["souza", "ap"])
def test_example_3_2_stalls_long_before_underflow(method, precision):
    result = harness.solve("abs", method, "halving", precision=precision)
    assert result.status == "inner_stalled" and result.inner_max < 200
    assert result.failed_margin == pytest.approx(-0.5 if method == "souza" else 0.25 - 6 / 11)


@pytest.mark.parametrize(("method", "accepted"), [("tpldca", 7), ("tpldca_eps", 5)])
def test_example_3_2_ends_under_tpldca(method, accepted):
    result = harness.solve("abs", method, "halving", zeta=0.01, trace="inner")
    assert max(row.i for row in result.inner if row.k == 0) == accepted
    assert result.status == "converged"


def test_a_null_step_is_not_convergence():
    result = harness.solve(build("toy", x0=[1.5, -2.5]), zeta=2)
    assert (result.outer[0].step, result.outer[0].inner_iterations) == (0, 0)
    assert result.outer[0].f == -1.375
    assert (result.status, result.null_steps) == ("converged", 1)
    assert result.f == pytest.approx(-1.5, abs=1e-10)


def test_the_two_descent_constants_differ_by_a_half():
    souza, tpldca = (
        harness.solve("toy", m, trace="inner", max_outer=1) for m in ("souza", "tpldca")
    )
    difference = souza.inner[1].descent_margin - tpldca.inner[1].descent_margin
    assert difference == pytest.approx(0.99 / 2 * tpldca.outer[0].step ** 2)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_zeta_below_rounding_is_a_precision_floor_and_more_digits_pass_it(seed):
    problem, options = build("polyhedral", n=3, seed=seed), {"zeta_schedule": "geometric", "tol": 0}
    result = harness.solve(problem, inner="dual", lam=0.02, **options)
    assert result.status == "precision_floor" and "ζ" in result.reason
    assert result.inner_max < 2000
    options["max_outer"] = result.outer_iterations + 3
    assert (
        harness.solve(problem, inner="dual", lam=0.02, precision=40, **options).status
        == "max_outer"
    )


def test_one_rule_at_the_kinks_of_h():
    """From 0, sign(0) = 0 leaves S1's critical point, and is the same for every method."""
    for method in ("dca", "pldca", "tpldca", "souza"):
        assert harness.solve(build("s1", x0=[0, 0]), method).gap == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize(
    "inner", ["ista", "fista", "dual", "primal_dual", "subgradient", "halving"]
)
@pytest.mark.parametrize("method", ["tpldca", "tpldca_inexact", "souza"])
@pytest.mark.parametrize("g", [build("toy").g, L1() + SquaredNorm()], ids=["toy", "l1"])
def test_no_float_leaks_into_a_rational_run(g, method, inner):
    problem = Problem(g, Hinge([[1, 2]]) + SquaredNorm(0.5), [9.5, 8.5])
    run = Run(
        problem,
        make_inner(inner),
        harness.Stop(),
        Structure(problem.g, problem.n, Arithmetic("rational")),
    )
    steps = make_method(method).steps(run)
    assert all(isinstance(entry, Fraction) for _ in range(2) for entry in next(steps).x)
