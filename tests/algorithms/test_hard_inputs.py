"""Degenerate and badly scaled problems, on which a status is easily wrong."""

import numpy as np
import pytest

import harness
from problems import InputError, Problem, build
from problems import convex as c

SLOPES = np.array([[2, 3], [3, 0], [3, 3]])


@pytest.mark.parametrize("method", ["tpldca_certificate", "inertial"])
@pytest.mark.parametrize("seed", range(10))
def test_a_lagging_certificate_is_no_stall(method, seed):
    rng = np.random.default_rng(seed)
    g = c.AbsAffine(rng.standard_normal((3, 2)), rng.standard_normal(3)) + c.Box(-1, 1)
    problem = Problem(g, c.Linear(5 * rng.standard_normal(2)), [0, 0])
    assert harness.solve(problem, method, "primal_dual").status == "converged"


def test_recommended_with_a_first_order_solver():
    problem = Problem(c.AbsAffine(SLOPES, [3, -3, 0]) + c.Ball(), None, [0, 0])
    result = harness.solve(problem, "recommended")
    assert (result.status, result.inner_solver) == ("converged", "primal_dual")
    assert result.f == pytest.approx(6 - 8**0.5, abs=1e-5)


def test_slow_progress_far_from_the_origin_is_no_stall():
    centre = np.full(2, 1e6)
    g = c.AbsAffine(SLOPES, [3, -3, 0] - SLOPES @ centre, 1e-6) + c.Ball(1, centre)
    result = harness.solve(Problem(g, None, centre), "recommended", max_inner=500)
    assert result.status in ("converged", "inner_cap")


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (Problem(c.L2(1e5) + c.Ball(), c.Linear([-8e4, -4e4, 13e4]), [0.5] * 3), "dca"),
        (Problem(c.LeastSquares([[1e4, 0], [0, 1e-3]], [1, 1]), None, [0, 0]), "dca"),
        (Problem(c.Quadratic([[1e-6]], [-1e6]), None, [0], f_star=-5e17), "tpldca"),
        (Problem(c.Linear([-1]) + c.Box(0, 1e12), None, [0]), "tpldca"),
        (Problem(c.LeastSquares(SLOPES, [1e5, -2e5, 3e5]) + c.L1(), c.L2(), [0, 0]), "dccp"),
    ],
)
def test_a_bounded_f_is_never_unbounded(problem, method):
    assert harness.solve(problem, method, max_outer=20).status not in ("unbounded", "error")


def test_unbounded_although_the_quadratics_cancel():
    problem = Problem(c.SquaredNorm(), c.SquaredNorm() + c.Linear([0.01]), [0])
    assert harness.solve(problem).status == "unbounded"


@pytest.mark.parametrize("method", ["tpldca", "tpldca_eps", "pldca", "dca", "recommended"])
def test_a_maximum_of_one_piece(method):
    problem = Problem(c.SquaredNorm() + c.MaxAffine([[1, 1]]), None, [1, 2])
    assert harness.solve(problem, method).x == pytest.approx([-1, -1], abs=1e-3)


def test_the_conic_solver_on_large_weights():
    def solution(weight):
        g = c.McpExcess(weight, 3 / weight) + c.MaxAffine([[-2], [2]], [0, 1], weight)
        problem = Problem(g + c.SquaredNorm(weight), None, [2])
        return harness.solve(problem, "pldca", "exact", lam=1 / weight, max_outer=3, tol=0).x

    assert solution(1e6) == pytest.approx(solution(1), abs=1e-5)


def test_an_activity_tolerance_takes_ap_past_rounding():
    problem = build("polyhedral", n=3)
    assert harness.solve(problem, "ap").status == "precision_floor"
    assert harness.solve(problem, "ap", activity=1e-9).status == "converged"
    assert harness.solve(problem, "enhanced", subproblem="ap").status == "converged"


def test_algorithm_2_pays_for_the_solves_in_its_projection():
    problem = build("polyhedral", n=4)
    plain, traced = (
        harness.solve(problem, "tpldca_eps", "dual", max_outer=8, trace=trace).counts
        for trace in ("none", "inner")
    )
    assert plain == traced and plain.solves > 0


@pytest.mark.parametrize("options", [{"theta": 1e200}, {"lam": 1e-300}, {"tol": 1e-320}], ids=str)
def test_values_that_would_overflow_are_refused(options):
    with pytest.raises(InputError):
        harness.solve("toy", **options)
