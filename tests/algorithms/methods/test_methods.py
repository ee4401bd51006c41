"""Each method's own descent property, its parameter ranges, and identities between methods."""

from itertools import islice, pairwise

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness.algorithms.methods import dccp
from harness.algorithms.methods.inexact_oracle import InexactOracle
from harness.algorithms.registry import METHODS, make_method
from harness.algorithms.run import Run
from harness.algorithms.structure import Structure
from problems import InputError, Problem, build
from problems import convex as c

PROBLEMS = {
    "toy": build("toy"),
    "polyhedral": build("polyhedral", n=4, seed=1),
    "quadratic": build("quadratic", n=5, nullity=1),
    "max_quadratic": build("max_quadratic", n=4),
    "regression": build("regression", data="diabetes", penalty="scad"),
    "boxqp": build("boxqp", n=6),
    "trust_region": build("trust_region", n=5),
    "joki_8": build("joki", number=8),
}
TPLDCA = [name for name in METHODS if name.startswith("tpldca") and name != "tpldca_auto"]


def path(problem, method, inner="auto", **options):
    """f(x_k) recomputed here, and ‖x_k - x_{k-1}‖, from k = 0."""
    result = harness.solve(problem, method, inner, trace="inner", max_outer=30, **options)
    assert result.status in ("converged", "max_outer"), result.reason
    points = np.array([problem.x0, *(row.x for row in result.outer)])
    steps = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1))
    assert steps.any()
    return np.array([problem.value(x) for x in points]), steps


def assert_falls(merits, by=0.0):
    assert (np.diff(merits) + by <= 1e-11 * (1 + np.abs(merits[1:]))).all()


def assert_theorem_4_6a(problem, method, inner="auto", **options):
    values, steps = path(problem, method, inner, **options)
    parameters = make_method(method, **options)
    rho, gamma = parameters.allowances
    eta = (1 - parameters.sigma) / parameters.lam - gamma - rho
    assert_falls(values + (gamma / 2 + rho) * steps**2, by=eta * steps[1:] ** 2)


@pytest.mark.parametrize(
    ("method", "name"),
    [(m, p) for m in TPLDCA for p in PROBLEMS if (m, p) != ("tpldca_eps", "max_quadratic")],
)
def test_theorem_4_6a_at_every_step(method, name):
    assert_theorem_4_6a(PROBLEMS[name], method, "dual" if name == "polyhedral" else "auto")


@settings(max_examples=25)
@given(
    method=st.sampled_from(TPLDCA),
    seed=st.integers(0, 99),
    lam=st.floats(0.1, 5),
    sigma=st.floats(0.01, 0.9),
    share=st.floats(0, 1),
)
def test_theorem_4_6a_for_any_parameters_in_range(method, seed, lam, sigma, share):
    bound = 0.99 * (1 - sigma) / lam
    problem = build("quadratic", n=3, seed=seed)
    options = {"lam": lam, "sigma": sigma, "rho": share * bound, "gamma": (1 - share) * bound}
    assert_theorem_4_6a(problem, method, seed=seed, **options)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("method", ["recommended", "tpldca_auto"])
def test_the_methods_that_measure_their_parameters_descend(method, name):
    assert_falls(path(PROBLEMS[name], method)[0])


def test_recommended_solves_a_large_polyhedral_problem_by_interior_points():
    problem = build("polyhedral", n=100, seed=1)
    ours, pivoting = harness.solve(problem, "recommended"), harness.solve(problem, "dca")
    assert (ours.status, ours.inner_solver) == ("converged", "interior")
    assert problem.f_star - 1e-7 <= ours.f <= pivoting.f + 1e-7


@pytest.mark.parametrize("seed", range(4))
def test_the_inexact_oracle_uses_its_allowance_and_no_more(seed):
    Q = np.diag([1.0, 2, 5])
    problem = Problem(c.L1(), c.Quadratic(Q), [1, 2, 3])
    run = Run(problem, None, harness.Stop(), Structure(problem.g, 3))
    oracle, gradient = InexactOracle(run, seed), Q @ run.x0
    error = oracle(run.x0, 0.1, 0) - gradient
    assert 0.04 <= error @ np.linalg.solve(Q, error) / 2 <= 0.1
    assert 0.29 <= np.linalg.norm(oracle(run.x0, 0, 0.3) - gradient) <= 0.3
    v = cp.Variable(3)
    ellipsoid = [cp.matrix_frac(v - gradient, Q) / 2 <= 0.1]
    assert cp.Problem(cp.Minimize(cp.norm(oracle(run.x0, 0.1, 0.3) - v)), ellipsoid).solve() <= 0.3


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize(
    ("method", "options", "constant"),
    [
        ("dca", {}, 0),
        ("pldca", {"lam": 2}, 1 / 2),
        ("souza_tol", {"lam": 2, "sigma": 0.5}, 1 / 8),
        ("enhanced", {"lam": 2}, 1 / 4),
        ("enhanced", {"lam": 2, "randomized": True}, 1 / 4),
    ],
)
def test_monotone_methods_descend_by_their_constant(method, options, constant, name):
    values, steps = path(PROBLEMS[name], method, **options)
    assert_falls(values, by=constant * steps[1:] ** 2)


@pytest.mark.parametrize("name", ["quadratic", "boxqp", "trust_region"])
def test_monotone_bdca_does_at_least_as_well_as_the_plain_step(name):
    problem = PROBLEMS[name]
    outer = harness.solve(problem, "bdca", lam=1, monotone=True, trace="inner", max_outer=8).outer
    for before, after in pairwise(outer):
        plain = harness.solve(problem.starting_at(before.x), "pldca", max_outer=1, tol=0)
        assert after.f <= plain.f + 1e-11


@pytest.mark.parametrize("problem", [build("s3"), PROBLEMS["polyhedral"]], ids=["s3", "polyhedral"])
def test_non_monotone_bdca_rises_by_no_more_than_its_allowance(problem):
    assert harness.solve(problem, "bdca", monotone=True).status == "unsupported"
    result = harness.solve(problem, "bdca", lam=1, omega=5, trace="inner")
    rises = []
    for before, after in islice(pairwise(result.outer), 10):
        plain = harness.solve(problem.starting_at(before.x), "pldca", max_outer=1, tol=0)
        rises.append(after.f - plain.f)
        assert rises[-1] <= 5 * plain.outer[0].step ** 2 / (after.k + 1) + 1e-12
    assert result.status == "converged" and max(rises) > 0


@pytest.mark.parametrize("name", ["toy", "quadratic", "regression", "boxqp"])
def test_pdcae_lowers_its_merit_function(name):
    values, steps = path(PROBLEMS[name], "pdcae")
    assert_falls(values + PROBLEMS[name].g.lipschitz / 2 * steps**2)


@pytest.mark.parametrize("name", PROBLEMS)
def test_inertial_lowers_its_merit_function(name):
    values, steps = path(PROBLEMS[name], "inertial", gamma=0.4, tol=1e-4)
    assert_falls(values + 0.2 * steps**2, by=0.1 * steps[1:] ** 2)


@pytest.mark.parametrize("options", [{}, {"randomized": True}, {"subproblem": "ap"}], ids=str)
def test_enhanced_dca_passes_the_critical_point_that_holds_pldca(options):
    assert harness.solve("s2", "pldca").x == pytest.approx([0], abs=1e-5)
    assert harness.solve("s2", "enhanced", **options).x == pytest.approx([-1], abs=1e-5)


@pytest.mark.parametrize("name", ["toy", "regression", "trust_region"])
def test_dccp_takes_dcas_steps(name):
    pytest.importorskip("dccp")
    theirs, ours = (harness.solve(PROBLEMS[name], m, max_outer=6).outer for m in ("dccp", "dca"))
    assert [row.f for row in theirs] == pytest.approx([row.f for row in ours], abs=1e-6)


def test_dccp_when_absent_is_unsupported_with_a_hint(monkeypatch):
    monkeypatch.setattr(dccp, "find_spec", lambda name: None)
    result = harness.solve("toy", "dccp")
    assert result.status == "unsupported" and "pip install" in result.reason


def test_tpldca_with_an_exact_solver_and_a_tiny_zeta_is_pldca():
    problem = PROBLEMS["polyhedral"]
    assert path(problem, "tpldca", "exact", zeta=1e-9)[0] == pytest.approx(
        path(problem, "pldca")[0]
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1, 1 / 4, 1 / 9]),
        ({"zeta": 2, "zeta_decay": 1}, [2, 1, 2 / 3]),
        ({"zeta_schedule": "geometric", "zeta_decay": 0.1}, [1, 0.1, 0.01]),
    ],
)
def test_schedules(options, expected):
    assert [
        row.zeta for row in harness.solve("toy", max_outer=3, **options).outer
    ] == pytest.approx(expected)


def test_relative_zeta_follows_the_step():
    outer = harness.solve("toy", "tpldca_relative", lam=2).outer
    assert [row.zeta for row in outer] == pytest.approx([0.05 * row.step**2 for row in outer])


@pytest.mark.parametrize(
    ("method", "options", "inequality"),
    [
        ("tpldca", {"sigma": 0}, "0 < σ < 1"),
        ("tpldca", {"lam": 0}, "λ > 0"),
        ("tpldca", {"lam": 2, "theta": 0.5}, "θ > 1/λ"),
        ("tpldca", {"rho": 0.99}, "0 <= ρ < (1 - σ)/λ"),
        ("tpldca_inexact", {"rho": 0.5, "gamma": 0.5}, "0 <= γ < (1 - σ)/λ - ρ"),
        ("tpldca", {"zeta": 0}, "zeta > 0"),
        ("tpldca", {"zeta_schedule": "geometric", "zeta_decay": 1}, "0 < ratio < 1"),
        ("souza", {"sigma": 1}, "0 <= σ < 1"),
        ("souza", {"theta": 0}, "θ > 0"),
        ("inertial", {"gamma": 0.5}, "0 <= γ < 1/(2λ)"),
        ("bdca", {"beta": 1}, "0 < β < 1"),
    ],
)
def test_parameters_out_of_range_are_refused_with_the_inequality(method, options, inequality):
    with pytest.raises(InputError) as refusal:
        make_method(method, **options)
    assert inequality in str(refusal.value)
