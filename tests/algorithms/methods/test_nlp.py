"""`nlp`, and the choice that `recommended` makes between it and `ccp`."""

import cvxpy as cp
import numpy as np
import pytest

import harness
from harness.algorithms.methods.ccp import Ccp
from harness.algorithms.methods.nlp import LocalSolution, Nlp
from harness.algorithms.result import RunEnded, Status
from problems import Problem
from problems import convex as c


def rayleigh():
    """Its least value is Q's least eigenvalue."""
    A = np.random.default_rng(0).standard_normal((5, 5))
    x = cp.Variable(5, value=np.ones(5))
    model = cp.Problem(cp.Minimize(cp.quad_form(x, A + A.T)), [cp.sum_squares(x) == 1])
    return model, np.linalg.eigvalsh(A + A.T)[0]


def pooling():
    """Haverly's first pooling problem, whose greatest profit is 400."""
    flows = cp.Variable(6, nonneg=True, value=np.full(6, 50.0))
    sulphur = cp.Variable(bounds=[1, 3], value=1.2)
    a, b, pool_x, pool_y, c_x, c_y = flows
    limits = [
        a + b == pool_x + pool_y,
        3 * a + b == sulphur * (pool_x + pool_y),
        sulphur * pool_x + 2 * c_x <= 2.5 * (pool_x + c_x),
        sulphur * pool_y + 2 * c_y <= 1.5 * (pool_y + c_y),
        pool_x + c_x <= 100,
        pool_y + c_y <= 200,
    ]
    profit = 9 * (pool_x + c_x) + 15 * (pool_y + c_y) - 6 * a - 16 * b - 10 * (c_x + c_y)
    return cp.Problem(cp.Maximize(profit), limits), 400


@pytest.mark.parametrize("preset", ["sqp", "interior"])
@pytest.mark.parametrize("make", [rayleigh, pooling])
def test_it_reaches_the_known_optimum(make, preset):
    model, optimum = make()
    result = harness.solve(model, "nlp", preset=preset)
    assert result.status == "converged" and model.status == "optimal"
    assert model.value == pytest.approx(optimum, rel=1e-5)
    assert result.counts.g_gradients > 0


def test_it_solves_the_papers_example_with_an_epigraph_variable():
    result = harness.solve("toy", "nlp")
    assert result.status == "converged" and result.x == pytest.approx([1, -2], abs=1e-5)


def test_kinks_of_g_are_lifted_to_the_optimum_that_cvxpy_finds():
    A, x = np.random.default_rng(1).standard_normal((8, 3)), cp.Variable(3)
    objective = cp.norm1(A @ x - 1) + cp.sum_largest(A @ x, 3) + cp.norm(x - 2)
    model = cp.Problem(cp.Minimize(objective), [cp.norm(x) <= 0.5])
    optimum = model.solve("CLARABEL")
    x.value = np.full(3, 0.1)
    assert harness.solve(model, "nlp").f == pytest.approx(optimum, rel=1e-6)


def test_a_kink_in_h_is_unsupported_with_a_reason():
    result = harness.solve(Problem(c.SquaredNorm(), c.L1(), [1.0, 2.0]), "nlp")
    assert result.status == "unsupported" and "kink in a concave part" in result.reason


def test_the_drivers_budget_stops_it():
    result = harness.solve(rayleigh()[0], "nlp", max_outer=2)
    assert (result.status, result.outer_iterations) == ("max_outer", 2)


def test_an_error_in_a_users_function_is_not_swallowed_by_the_solver():
    def gradient(x):
        if x[0] < 2.5:
            raise ValueError("outside the table")
        return 4 * x**3

    quartic = c.Function(lambda x: (x**4).sum(), gradient=gradient)
    result = harness.solve(Problem(quartic, c.SquaredNorm(), [30.0]), "nlp")
    assert result.status == "error" and "outside the table" in result.reason


def test_an_empty_set_is_never_called_optimal():
    x = cp.Variable(2, bounds=[0, 1])
    model = cp.Problem(cp.Minimize(cp.sum(x)), [x[0] * x[1] >= 2])
    for method in ("nlp", "recommended"):
        assert harness.solve(model, method).status != "converged" and model.status != "optimal"


@pytest.mark.parametrize(
    ("constraint", "ran"),
    [
        (lambda x: x[0] * x[1] >= 1, "nlp with preset=sqp"),
        (lambda x: cp.norm1(x) >= 2, "ccp"),
        (lambda x: cp.square(x) == 1, "ccp"),
        (lambda x: cp.hstack([cp.square(x[0]) - 9, 1 - x[0] * x[1]]) <= 0, "nlp with preset=sqp"),
    ],
    ids=["smooth", "kinked", "signs", "interval"],
)
def test_recommended_says_which_method_ran(constraint, ran):
    x = cp.Variable(2, value=[2, 0.7])
    result = harness.solve(cp.Problem(cp.Minimize(cp.sum_squares(x - 0.1)), [constraint(x)]))
    assert result.status == "converged" and result.notes == (f"recommended ran {ran}",)
    assert x.value == pytest.approx([1, 1], abs=1e-3)


def test_recommended_falls_back_on_ccp_when_the_library_fails(monkeypatch):
    monkeypatch.setattr(Nlp, "solve", lambda *_: LocalSolution("failed", None))
    model, optimum = rayleigh()
    result = harness.solve(model)
    assert result.notes == ("recommended ran ccp",)
    assert model.value == pytest.approx(optimum, rel=1e-4)


def test_recommended_falls_back_on_nlp_when_ccp_went_first_and_fails(monkeypatch):
    def fail(*_):
        raise RunEnded(Status.PRECISION_FLOOR, "the conic solver fails")

    monkeypatch.setattr(Ccp, "steps", fail)
    x = cp.Variable(2, value=[2, -0.7])
    result = harness.solve(cp.Problem(cp.Minimize(x[0] * x[1]), [cp.square(x) == 1]))
    assert result.status == "converged" and x.value == pytest.approx([1, -1])
    assert result.notes[-1] == "recommended ran nlp with preset=sqp"
