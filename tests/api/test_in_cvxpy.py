"""`problem.solve(method="dc")`, as DCCP's users call it."""

import cvxpy as cp
import numpy as np
import pytest

import harness
from problems.modelling.products import Products


@pytest.fixture(autouse=True)
def registered():
    harness.register_cvxpy()


def nearest_outside_a_disc():
    x, target, radius = cp.Variable(2, value=[1, 0]), cp.Parameter(2), cp.Parameter(nonneg=True)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x @ x >= radius**2])
    return model, x, target, radius


def result_of(model):
    return model.solver_stats.extra_stats["result"]


@pytest.mark.parametrize("method", [(), ("ccp",)])
def test_each_solve_of_a_loop_uses_the_new_parameters(method):
    model, x, target, radius = nearest_outside_a_disc()
    for angle, radius.value in [(0.3, 1), (0.8, 2), (1.5, 1.5)]:
        direction = np.array([np.cos(angle), np.sin(angle)])
        target.value = 0.5 * direction
        value = model.solve(*method, method="dc")
        assert model.status == "optimal" and result_of(model).status == "converged"
        assert value == pytest.approx((radius.value - 0.5) ** 2, rel=1e-4)
        assert x.value == pytest.approx(radius.value * direction, abs=1e-2)


def test_a_second_solve_starts_from_the_last_answer_and_splits_no_product_again(monkeypatch):
    model, _, target, radius = nearest_outside_a_disc()
    target.value, radius.value = [0.3, 0.4], 1
    first = model.solve(method="dc")
    monkeypatch.delattr(Products, "elementwise")
    model.solve(method="dc")
    assert result_of(model).f0 == pytest.approx(first)


def test_a_parameter_may_change_a_terms_curvature():
    x, weight = cp.Variable(bounds=[-1, 2], value=0.5), cp.Parameter()
    model = cp.Problem(cp.Minimize(weight * cp.square(x) - x))
    for weight.value, least in [(1, -0.25), (-1, -6), (2, -0.125)]:
        assert model.solve(method="dc") == pytest.approx(least, abs=1e-6)


def test_a_method_that_cannot_run_raises_as_a_solver_would():
    x = cp.Variable(2, value=[1, 2])
    with pytest.raises(cp.SolverError, match="kink"):
        cp.Problem(cp.Minimize(x @ x - cp.norm1(x))).solve("nlp", method="dc")
