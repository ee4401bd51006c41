"""The stopping rule, the counters, and how endings are told apart."""

from dataclasses import asdict

import cvxpy as cp
import numpy as np
import pytest

import harness
from harness.algorithms.registry import METHODS
from problems import InputError, Problem, build
from problems import convex as c

BUILT_IN = [name for name in METHODS if name != "custom"]


@pytest.mark.parametrize("method", sorted({*BUILT_IN} - {"souza", "ap", "pdcae", "nlp"}))
def test_converged_certifies_criticality(method):
    """If dist(u, ∂_tol g(x)) <= tol, no y within distance 1 lowers g - <u, ·> by over 2·tol."""
    problem, tol, y = build("polyhedral", n=3, quadratic=1), 1e-3, cp.Variable(3)
    result = harness.solve(problem, method, tol=tol)
    if "not installed" in result.reason:
        pytest.skip(result.reason)
    assert result.status == "converged" and result.criticality <= tol
    u = problem.h.subgradient(result.x)
    model = cp.Problem(cp.Minimize(problem.g.in_cvxpy(y)[0] - u @ y), [cp.norm(y - result.x) <= 1])
    assert problem.g.value(result.x) - u @ result.x - model.solve("CLARABEL") <= 2 * tol
    assert result.f == pytest.approx(problem.value(result.x))
    assert result.gap == pytest.approx(result.f - problem.f_star)


def test_a_short_step_is_not_convergence():
    result = harness.solve("toy", "pldca", lam=1e-12, max_outer=20)
    assert result.status == "max_outer" and result.outer[-1].step < 1e-10


@pytest.mark.parametrize("name", ["toy", "polyhedral", "regression", "boxqp", "max_quadratic"])
@pytest.mark.parametrize("method", ["tpldca", "souza", "tpldca_certificate", "recommended"])
def test_tracing_changes_no_number(name, method):
    problem = build(name)
    inner = "dual" if name == "polyhedral" and method != "recommended" else "auto"
    outcomes = []
    for trace in ("none", "outer", "inner"):
        r = harness.solve(problem, method, inner, trace=trace, max_outer=40)
        outcomes.append((r.status, r.f, r.criticality, r.inner_iterations, asdict(r.counts)))
    assert outcomes[0] == outcomes[1] == outcomes[2]


@pytest.mark.parametrize("inner", ["dual", "newton", "halving", "interior"])
@pytest.mark.parametrize("method", ["tpldca", "tpldca_eps", "souza_tol"])
def test_shortcuts_accept_the_first_iterate_whose_exact_margins_pass(method, inner):
    result = harness.solve(build("polyhedral", n=5), method, inner, trace="inner", max_outer=12)
    for step in result.outer:
        rows = [row for row in result.inner if row.k == step.k]
        passes = [row.descent_margin >= 0 and row.inclusion_margin >= 0 for row in rows]
        assert passes == [False] * step.inner_iterations + [True]


def test_oracle_calls_are_counted_for_the_method_alone():
    result = harness.solve("toy", max_outer=50)
    assert result.inner_iterations == result.counts.g_gradients == result.counts.g_proxes == 241
    assert (result.counts.h_subgradients, result.counts.g_values) == (50, 241 + 50)
    assert result.outer[-1].oracle_calls == result.counts.total


@pytest.mark.parametrize("n", [2, 10])
@pytest.mark.parametrize("seed", range(3))
def test_souza_stalls_on_polyhedra_in_any_arithmetic_and_tpldca_does_not(n, seed):
    problem = build("polyhedral", n=n, seed=seed)
    stalled = harness.solve(problem, "souza", "dual")
    assert stalled.status == "inner_stalled" and stalled.inner_max < 3000
    precise = harness.solve(problem, "souza", "dual", precision=30)
    assert (precise.status, precise.outer_iterations) == (stalled.status, stalled.outer_iterations)
    assert max(precise.failed_margin, stalled.failed_margin) < -0.01
    for method in ("tpldca", "souza_tol"):
        status = harness.solve(problem, method, "dual", max_outer=40).status
        assert status in ("converged", "max_outer")


def test_a_solver_that_lands_on_the_kink_fails_souza_only_by_rounding():
    problem = build("polyhedral", n=4)
    assert harness.solve(problem, "souza", "exact").status == "precision_floor"
    exact = harness.solve(problem, "souza", "exact", precision="rational", max_outer=5)
    assert exact.status in ("converged", "max_outer")


def test_a_stall_is_told_from_the_numbers_even_on_a_smooth_problem():
    """With θ < 1/λ, which Algorithm 1 allows, the solution itself fails the test."""
    result = harness.solve("quadratic", "souza", "fista", theta=0.5)
    assert result.status == "inner_stalled"


def test_a_spent_budget_is_undecided():
    result = harness.solve("abs", "souza", "halving", max_inner=10)
    assert (result.status, result.inner_iterations, result.inner_max) == ("inner_cap", 10, 10)


def test_a_solver_stuck_short_of_the_solution_is_no_stall():
    def stuck(sub):
        while True:
            yield sub.x + 1

    assert harness.solve("toy", inner=stuck, max_inner=200).status == "inner_cap"


@pytest.mark.parametrize("method", ["tpldca", "recommended", "dca", "pldca", "bdca", "inertial"])
@pytest.mark.parametrize(
    "problem",
    [
        Problem(c.L1(), c.L1(2), [1, -1]),
        Problem(c.SquaredNorm(), c.SquaredNorm(3), [1.0]),
        Problem(c.Quadratic([[1, 1], [1, 1]], [1, 0]), None, [1, 2]),
        Problem(c.MaxAffine([[1, 0], [0, 1], [1, 1]]), None, [1, 2]),
    ],
    ids=["linear", "quadratic", "flat_direction", "polyhedral"],
)
def test_an_f_without_a_lower_bound_ends_as_unbounded(problem, method):
    assert harness.solve(problem, method).status == "unbounded"


def test_a_distant_minimum_is_not_unbounded():
    assert harness.solve(Problem(c.L1(1, 1e7), None, [0]), max_outer=70).status == "max_outer"


def test_a_point_critical_for_another_subgradient_of_h_counts():
    def rest(run):
        yield 0 * run.x0

    problem = Problem(c.SquaredNorm() + c.Linear([1]), c.L1(), [3])
    assert harness.solve(problem, rest).status == "converged"
    assert harness.solve(Problem(problem.g, c.L1(0.5), [3]), rest).status == "stopped"


@pytest.mark.parametrize("method", ["tpldca", "tpldca_certificate", "recommended"])
def test_a_nonsmooth_g_of_callables(method):
    g = c.Function(lambda x: np.abs(x).sum(), subgradient=np.sign) + c.SquaredNorm()
    result = harness.solve(Problem(g, c.Linear([3, 0.5]), [1, 1]), method)
    assert result.status == "converged"
    assert result.x == pytest.approx([2, 0], abs=1e-5)


def test_a_fault_keeps_the_last_good_iterate():
    def faulty(run):
        yield run.x0 - 1
        yield run.x0 * np.nan

    result = harness.solve("toy", faulty)
    assert (result.status, result.outer_iterations) == ("error", 1)
    assert "NaN" in result.reason and result.x.tolist() == [1.5, 0.5]


def test_the_timeout_is_checked_inside_the_inner_loop():
    result = harness.solve("toy", "pldca", "subgradient", max_inner=10**9, timeout=0.05)
    assert result.status == "timeout"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"method": "tpdlca"}, "'tpldca'"), ({"sgima": 1}, "method.sigma"), ({"tol": -1}, "tol >= 0")],
)
def test_solve_refuses_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        harness.solve("toy", **arguments)
