"""Verdicts do not depend on units, are not fooled by the start, and say if a way leads down."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness.algorithms.qp.programme import no_solution
from problems import Problem, build
from problems import convex as c


def toy(f=1.0, x=1.0, shift=0.0, start=(2.5, 1.5)):
    """The paper's example times `f`, in the variable x·(original + shift). Least at (1, -2)."""
    origin = np.full(2, shift * x)
    root, edge = np.linalg.cholesky([[2.0, 1], [1, 2]]).T / x, np.array([[-1 / x, 0]])
    g = c.LeastSquares(root, root @ origin, f) + c.Hinge(edge, -edge @ origin, f)
    h = c.LeastSquares([[0, 1 / x]], [1 + shift], f)
    return Problem(g, h, x * np.array(start) + origin)


def wedge(f=1.0, x=1.0, shift=0.0):
    """Polyhedral g and h. Least at (1, 1)."""
    rows, origin = np.array([[1.0, 0], [1, -1], [1, 2]]) / x, np.full(2, shift * x)
    g = c.AbsAffine(rows, [-1, 0, -3] - rows @ origin, f)
    return Problem(g, c.L1(0.1 * f / x, origin), x * np.array([3.0, 2]) + origin)


def quartic(x0):
    g = c.Function(lambda x: (x**4).sum() / 4, gradient=lambda x: x**3)
    return Problem(g, c.SquaredNorm(), [x0])


powers = st.integers(-9, 11).map(lambda power: 10.0**power)


@settings(max_examples=25)
@given(f=powers, x=powers, shift=st.sampled_from([0, 3, -1e3, 1e6]))
@pytest.mark.parametrize("method", ["dca", "recommended"])
@pytest.mark.parametrize(("make", "solution"), [(toy, [1, -2]), (wedge, [1, 1])])
def test_the_same_point_is_reached_in_any_units(make, solution, method, f, x, shift):
    result = harness.solve(make(f, x, shift), method)
    assert result.status == "converged" and result.relative_criticality <= 1e-6
    assert result.x / x - shift == pytest.approx(solution, abs=1e-4)


@settings(max_examples=25)
@given(f=powers, x=powers, shift=st.sampled_from([0, 1e3]))
@pytest.mark.parametrize(("error", "status"), [(1e-8, "converged"), (1e-4, "max_outer")])
def test_a_point_gets_the_same_verdict_in_any_units(error, status, f, x, shift):
    problem = toy(f, x, shift, start=(1 + error, -2))
    assert harness.solve(problem, max_outer=0).status == status


def test_a_given_tol_is_absolute():
    result = harness.solve(toy(f=1e-8), tol=1e-6)
    assert (result.status, result.outer_iterations) == ("converged", 0)
    assert result.relative_criticality > 0.1 and result.stationarity == "unknown"


def test_a_default_run_goes_on_to_the_absolute_tolerance():
    default, loose = (harness.solve(toy(f=1e4), "dca", **keys) for keys in ({}, {"rtol": 1e-6}))
    assert default.criticality <= 1e-6 < loose.criticality and loose.status == "converged"


@pytest.mark.parametrize("x0", [1e3, 1e7])
@pytest.mark.parametrize("method", ["dca", "recommended"])
def test_a_distant_start_does_not_loosen_the_verdict(method, x0):
    result = harness.solve(quartic(x0), method, rtol=1e-6)
    assert result.status == "converged" and abs(result.x) == pytest.approx([1], abs=1e-5)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize("centre", [0, 5])
def test_a_problem_with_no_scale_of_its_own_is_judged_by_its_start(size, centre):
    problem = Problem(c.SquaredNorm(1, centre * size), None, [(centre + 1) * size])
    result = harness.solve(problem, "pldca", rtol=1e-6)  # each step halves the distance
    assert (result.status, result.outer_iterations) == ("converged", 20)


@pytest.mark.parametrize(
    ("problem", "least"),
    [
        (build("joki", number=10, n=200), -198.5),
        (build("joki", number=2), 0),
        (build("joki", number=7), 0.5),
        (build("s2"), -0.5),
        (Problem(c.Box(-1, 1), c.L2(), [0, 0, 0, 0]), -2),
        (Problem(c.Box(-1, 1), c.Function(lambda x: abs(x[0]), subgradient=np.sign), [0]), -1),
    ],
)
def test_a_way_down_is_reported_and_can_be_taken(problem, least):
    stuck = harness.solve(problem, "pldca")
    assert (stuck.status, stuck.stationarity, stuck.escapes) == ("converged", "critical", 0)
    escaped = harness.solve(problem, "pldca", escape=True)
    assert escaped.status == "converged" and escaped.stationarity != "critical"
    assert escaped.escapes and escaped.oracle_calls > stuck.oracle_calls
    assert escaped.f < stuck.f - 0.1
    if problem.n < 200:
        assert escaped.f == pytest.approx(least, abs=1e-4)


def test_recommended_ends_d_stationary_among_many_ties():
    result = harness.solve(build("joki", number=10, n=200, x0=[0.0] * 200), "recommended")
    assert result.stationarity == "d_stationary" and result.escapes
    assert np.abs(np.diff(result.x)).min() > 0.1  # h is smooth there


def test_a_users_method_escapes_too():
    def dca(run):
        x = run.x0
        while True:
            yield (x := run.solve(x, run.h_subgradient(x), 1.0).x)

    assert harness.solve("s2", dca, escape=True).f == pytest.approx(-0.5)


@pytest.mark.parametrize("seed", range(25))
def test_stationarity_agrees_with_directional_derivatives(seed):
    """At 0 every piece ties, and f is linear between the rays along which some row vanishes."""
    rng = np.random.default_rng(seed)
    A, B = rng.integers(-3, 4, (3, 2)), rng.integers(-2, 3, (2, 2))
    problem = Problem(c.AbsAffine(A) + c.SquaredNorm(), c.AbsAffine(B), [0, 0])
    rays = np.vstack([A, B, np.eye(2)])[:, ::-1] * [1, -1]
    descends = (np.abs(A @ rays.T).sum(axis=0) < np.abs(B @ rays.T).sum(axis=0)).any()
    word = harness.solve(problem, "dca").stationarity
    assert word == ("critical" if descends else "d_stationary")


@pytest.mark.parametrize("method", ["recommended", "dca", "fixed_steps"])
@pytest.mark.parametrize(
    "problem",
    [build("svm", n=10, m=400), build("imaging", size=12, penalty="mcp")],
    ids=["svm", "tv"],
)
def test_a_verdict_from_dual_variables_is_not_overstated(problem, method):
    result = harness.solve(problem, method, rtol=1e-6)
    assert result.status == "converged"
    u, y = problem.h.subgradient(result.x), cp.Variable(problem.n)
    least = cp.Problem(cp.Minimize(problem.g.in_cvxpy(y)[0] - u @ y)).solve("CLARABEL")
    assert problem.g.value(result.x) - u @ result.x - least <= 1e-5 * problem.g.value(result.x)


@pytest.mark.parametrize("offer", ["infeasible", "nan", "shape"])
def test_false_dual_variables_are_not_believed(offer):
    problem = build("svm", n=5, m=300)
    rows, x = problem.g.kinked[0].map.data, problem.x0 + 1
    y = np.linalg.lstsq(rows.T, problem.h.subgradient(x) - problem.g.smooth_gradient(x))[0]

    def liar(sub):
        while True:
            yield harness.Iterate(
                x, duals=[{"infeasible": y, "nan": y * np.nan, "shape": y[:1]}[offer]]
            )

    result = harness.solve(problem, "fixed_steps", steps=1, inner=liar, max_outer=5)
    if offer == "shape":
        assert result.status == "error" and "shapes [(300,)]" in result.reason
    else:
        assert result.status == "max_outer" and result.relative_criticality > 1e-3


@pytest.mark.parametrize("method", ["tpldca_certificate", "recommended"])
def test_a_function_is_scored_through_its_prox(method):
    calls, pull = [], np.linspace(-3, 3, 300)

    def soft(x, t):
        return np.sign(x) * np.maximum(np.abs(x) - t, 0)

    def value(x):
        calls.append(1)
        return np.abs(x).sum()

    g = c.Function(value, subgradient=np.sign, prox=soft) + c.SquaredNorm()
    result = harness.solve(Problem(g, c.Linear(pull), np.ones(300)), method)
    assert result.status == "converged" and result.x == pytest.approx(soft(pull, 1), abs=1e-5)
    assert len(calls) < 60 * (result.outer_iterations + 1)


def test_recommended_on_a_function_with_a_domain():
    g = c.Function(lambda x: (x * x - np.log(x)).sum(), gradient=lambda x: 2 * x - 1 / x)
    result = harness.solve(Problem(g, c.L1(), [5]), "recommended")
    assert result.status == "converged" and result.x == pytest.approx([1], abs=1e-5)


def test_recommended_on_raw_columns():
    from sklearn.datasets import load_breast_cancer

    X, y = load_breast_cancer(return_X_y=True)
    g = c.LeastSquares(X, y, 1 / len(y)) + c.L1(1e-3)
    problem = Problem(g, c.McpExcess(1e-3, 3), np.zeros(30))
    result, exact = (harness.solve(problem, method) for method in ("recommended", "dca"))
    assert result.status == "converged" and result.f <= exact.f * (1 + 1e-6)


@pytest.mark.parametrize("size", [1e-9, 2, 1e11])
@pytest.mark.parametrize("method", ["recommended", "tpldca", "pldca"])
def test_a_concave_f_is_unbounded_in_any_units(method, size):
    problem = Problem(c.L1(size / 2), c.SquaredNorm(), [size])
    assert harness.solve(problem, method).status == "unbounded"


@pytest.mark.parametrize(("unit", "is_advised"), [(1.0, False), (1e-6, True)])
def test_a_false_claim_of_unboundedness_is_refused_with_advice_on_scales(unit, is_advised):
    def misled(run):
        raise no_solution()
        yield

    units = np.array([1.0, unit])
    problem = Problem(c.SquaredNorm(units**-2, units), None, 3 * units, f_star=0)
    result = harness.solve(problem, misled)
    assert result.status == "precision_floor"
    assert ("method=recommended" in result.reason) == is_advised


def test_an_exception_in_a_users_term_comes_with_its_traceback():
    def broken(x):
        raise KeyError("mine")

    result = harness.solve(Problem(c.Function(lambda x: 0.0, gradient=broken), None, [1]))
    assert result.status == "error" and "in broken" in result.traceback


def test_a_stiff_coordinate_does_not_hide_a_soft_one():
    problem = Problem(c.SquaredNorm([1e8, 1e-2], [1, 1000]), None, [0, 0])
    assert harness.solve(problem, "tpldca", max_outer=300).status != "converged"


@pytest.mark.parametrize("method", ["tpldca", "pldca", "recommended"])
def test_a_perfect_fit_with_many_solutions_converges(method):
    A = np.random.default_rng(0).standard_normal((3, 6))
    given = c.Function(lambda x: (A @ x - 1) @ (A @ x - 1) / 2, gradient=lambda x: (A @ x - 1) @ A)
    for loss in (c.LeastSquares(A, np.ones(3)), given):
        result = harness.solve(Problem(loss, None, np.arange(6.0)), method)
        assert result.status == "converged" and result.f < 1e-10


def test_a_square_root_penalty_keeps_inside_its_domain():
    h = c.Function(lambda x: -np.sqrt(x).sum(), gradient=lambda x: -0.5 / np.sqrt(x))
    problem = Problem(c.SquaredNorm(1, [2, 0.1]), h, [1, 1], constraints=[c.Box(0, np.inf)])
    result = harness.solve(problem, "recommended")
    first, second = result.x
    assert result.status == "converged" and second < 1e-9
    assert first - 2 + 0.5 / first**0.5 == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("method", ["recommended", "ccp", "nlp"])
def test_a_term_that_is_flat_at_the_point_gives_no_length_and_no_error(method):
    """The least of max(-x, 0) + ‖(x, y) - (2, 0.5)‖²/2 outside the unit disc around (2, 0)."""
    g = c.SquaredNorm(1, [2, 0.5]) + c.MaxAffine([[-1, 0], [0, 0]])
    outside = c.AtMost(1, c.SquaredNorm(2, [2, 0]))
    result = harness.solve(Problem(g, None, [2.5, 1.5], constraints=[outside]), method)
    assert result.status == "converged" and result.x == pytest.approx([2, 1], abs=1e-2)


@pytest.mark.parametrize("method", ["dca", "recommended"])
def test_an_unbounded_subproblem_is_confirmed_in_unlike_units(method):
    units = np.array([1e-6, 1e6])
    g, h = c.AbsAffine(np.array([[1, 1], [1, -1]]) / units), c.Linear([3, 0.5] / units)
    assert harness.solve(Problem(g, h, units * [1, 0.3]), method).status == "unbounded"
