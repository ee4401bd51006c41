"""DC constraints: ccp and the constrained families."""

import numpy as np
import pytest

import harness
from problems import InputError, Problem, build
from problems.convex import (
    AtMost,
    Ball,
    Box,
    EqualTo,
    Function,
    Linear,
    Quadratic,
    SquaredNorm,
)

Q = np.diag([1.0, 3.0, 7.0])


def on_the_sphere(f_unit=1.0, x_unit=1.0, shift=0.0):
    """The least eigenvalue of Q, halved, in other units."""
    curvature, centre = f_unit / x_unit**2 * Q, np.full(3, shift * x_unit)
    g = SquaredNorm(curvature.diagonal(), centre)
    sphere = EqualTo(SquaredNorm(2 / x_unit**2, centre), 1)
    return Problem(g, None, centre + x_unit * np.array([0.3, 1, 2]), constraints=[sphere])


@pytest.mark.parametrize("method", ["ccp", "recommended"])
def test_an_equality_ends_at_its_eigenvector(method):
    result = harness.solve(on_the_sphere(), method)
    assert result.status == "converged" and result.violation < 1e-5
    assert result.f == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("units", [(1e-9, 1, 0), (1e9, 1e-5, 0), (1, 1e6, 0), (1, 1, 1e4)])
def test_the_verdict_and_the_answer_do_not_depend_on_units(units):
    result = harness.solve(on_the_sphere(*units), "recommended")
    assert result.status == "converged"
    assert result.f / units[0] == pytest.approx(0.5, abs=1e-4)


def test_a_penalty_that_never_rests_stops_short_and_is_not_called_converged():
    result = harness.solve(on_the_sphere(), "ccp", hold=False, tau=10, mu=3)
    assert result.f > 0.51 and result.status == "precision_floor"


@pytest.mark.parametrize("method", ["ccp", "recommended"])
def test_settling_at_an_infeasible_point_is_reported(method):
    limits = [Ball(1), AtMost(4, SquaredNorm(2))]
    result = harness.solve(Problem(Linear([1, 1]), None, [0.5, 0], constraints=limits), method)
    assert result.status == "infeasible" and result.violation == pytest.approx(3, abs=1e-4)


def test_an_unbounded_problem_is_reported():
    problem = Problem(Linear([-1, 0]), None, [2, 0], constraints=[AtMost(1, SquaredNorm(2))])
    assert harness.solve(problem, "ccp").status == "unbounded"


def test_other_methods_say_why_they_cannot_run():
    result = harness.solve(on_the_sphere(), "tpldca")
    assert result.status == "unsupported" and "method=ccp" in result.reason


def test_python_callables_may_be_the_objective_and_the_concave_side():
    g = Function(lambda x: np.cosh(x - [0.2, 0]).sum(), gradient=lambda x: np.sinh(x - [0.2, 0]))
    outside = AtMost(1, Function(lambda x: x @ x, gradient=lambda x: 2 * x))
    result = harness.solve(Problem(g, None, [1.5, 0.3], constraints=[outside]), "recommended")
    assert result.status == "converged" and result.x == pytest.approx([1, 0], abs=1e-2)


@pytest.mark.parametrize(("method", "price"), [("recommended", {}), ("dccp", {"tau_ini": 2})])
def test_a_vector_of_constraints_keeps_clear_of_two_discs(method, price):
    discs = AtMost(1, [SquaredNorm(2, [0.6, 0]), SquaredNorm(2, [-0.6, 0])])
    problem = Problem(Quadratic(2 * np.eye(2)), None, [0.1, 2], constraints=[discs, Box(-3, 3)])
    result = harness.solve(problem, method, **price)
    assert result.status == "converged" and result.f == pytest.approx(0.64, abs=1e-5)


@pytest.mark.parametrize("n", [2, 3, 5])
def test_packing_reaches_the_known_optimum(n):
    best = harness.solve(build("packing", n=n), "recommended", starts=4, jobs=1)
    assert best.solution["distance"] == pytest.approx(-best.f_star, abs=1e-4)


@pytest.mark.parametrize(("number", "lines"), [(1, [0, 700, 1999]), (5, [0])])
def test_portfolio_reproduces_the_published_frontier(published_data, number, lines):
    path = published_data / "portfolio" / f"port{number}.txt"
    for mean, variance in np.loadtxt(path.with_name(f"portef{number}.txt"))[lines]:
        result = harness.solve(build("portfolio", path=path, k=225, min_return=mean), "recommended")
        assert result.status == "converged" and result.f == pytest.approx(variance, rel=1e-4)


def test_a_table_of_returns_gives_a_pair_by_name_with_its_least_variance(tmp_path):
    returns = np.random.default_rng(0).normal(0.01, [0.02, 0.05, 0.03, 0.06], (60, 4))
    np.savetxt(path := tmp_path / "r.csv", returns, delimiter=",", header="a,b,c,d", comments="")
    covariance = np.cov(returns.T)
    solution = harness.solve(build("portfolio", path=path, k=2)).solution
    pair = ["abcd".index(name) for name, weight in solution["weights"].items() if weight]
    assert len(pair) == solution["assets"] == 2
    least = 1 / np.linalg.inv(covariance[np.ix_(pair, pair)]).sum()
    assert solution["variance"] == pytest.approx(least, rel=1e-6)
    assert "best asset" in harness.solve(build("portfolio", path=path, min_return=1)).reason


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1 2 .5\n", "", "no correlation of assets 1 and 2"),
        ("1 2 .5", "1 3 .5", "line 5: assets are numbered from 1 to 2"),
        ("1 2 .5", "1 2 1.5", "line 5: the correlation 1.5"),
        (".02 .2\n", "", "line 3: expected 2 numbers, found 3"),
    ],
)
def test_a_faulty_or_library_file_is_named(tmp_path, old, new, expected):
    path = tmp_path / "port.txt"
    path.write_text("2\n.01 .1\n.02 .2\n1 1 1\n1 2 .5\n2 2 1\n".replace(old, new))
    with pytest.raises(InputError, match=expected):
        build("portfolio", path=path)


@pytest.mark.parametrize("lipschitz", [None, 2.0])
@pytest.mark.parametrize("method", ["ccp", "recommended"])
def test_a_smooth_function_with_no_conic_form_enters_by_its_gradient(method, lipschitz):
    target = np.array([0.3, -0.4])  # the nearest point outside the unit disc is twice it
    g = Function(
        lambda x: (x - target) @ (x - target), lambda x: 2 * (x - target), lipschitz=lipschitz
    )
    problem = Problem(g, None, [2, 1], constraints=[AtMost(1, SquaredNorm(2))])
    result = harness.solve(problem, method)
    assert result.status == "converged" and result.f == pytest.approx(0.25, abs=1e-5)
    assert result.x == pytest.approx(2 * target, abs=1e-2)
