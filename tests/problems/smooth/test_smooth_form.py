"""The smooth program: its values against CVXPY's, and its derivatives against differences."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from problems import Problem, from_cvxpy
from problems import convex as c
from problems.smooth.program import SmoothForm
from problems.smooth.statement import NotSmooth

A = np.random.default_rng(0).standard_normal((4, 3))
MODELS = {
    "products": lambda x: (x[0] * x[1], [x[1] * x[2] == 0.3, cp.sum_squares(A @ x) >= 1]),
    "form": lambda x: (cp.quad_form(x, np.diag([1, -2, 3]) + 1), [cp.sum(x) <= 9]),
    "smooth atoms": lambda x: (cp.sum(cp.exp(A @ x)) + cp.sum(cp.log(x)), []),
    "nested": lambda x: (cp.square(cp.exp(x[0])) - cp.log_sum_exp(x), []),
    "maxima": lambda x: (cp.norm1(A @ x) + cp.max(x) + cp.sum_largest(A @ x, 2) - x @ x, []),
    "norms": lambda x: (cp.norm(A @ x) - x[0] * x[1], [cp.norm(x) <= 5, cp.norm(x - 1) >= 0.1]),
}


def differences(function, y):
    steps = 1e-6 * np.eye(len(y))
    return np.transpose([function(y + step) - function(y - step) for step in steps]) / 2e-6


def matrix(derivative, shape, *point):
    entries = derivative.entries(*point)
    return sparse.coo_array((entries, (derivative.rows, derivative.columns)), shape).toarray()


def stated(kind):
    x = cp.Variable(3, value=[0.4, 1.5, 0.2])
    objective, constraints = MODELS[kind](x)
    return x, objective, SmoothForm(from_cvxpy(cp.Problem(cp.Minimize(objective), constraints)))


@pytest.mark.parametrize("kind", MODELS)
def test_a_feasible_start_stays_feasible_and_keeps_its_value(kind):
    x, objective, form = stated(kind)
    program, start, _ = form.program(x.value, None)
    f, *rows = program.values(start)
    limited = np.append(start, rows)
    assert f == pytest.approx(objective.value)
    assert (program.lower - 1e-12 <= limited).all() and (limited <= program.upper + 1e-12).all()


@pytest.mark.parametrize("scales", [None, np.array([0.5, 2, 4])])
@pytest.mark.parametrize("kind", MODELS)
def test_derivatives_agree_with_differences(kind, scales):
    x, _, form = stated(kind)
    program, y, _ = form.program(x.value, scales)
    shape = len(program.values(y)), len(y)
    jacobian = matrix(program.jacobian, shape, y)
    assert jacobian == pytest.approx(differences(program.values, y), abs=1e-6)
    if kind != "nested":  # log_sum_exp gives no second derivatives
        weights = np.random.default_rng(1).standard_normal(shape[0])
        second = differences(lambda y: weights @ matrix(program.jacobian, shape, y), y)
        lower = matrix(program.hessian, second.shape, y, weights)
        assert lower == pytest.approx(np.tril(second), abs=1e-6)


def test_a_function_without_a_formula_is_taken_by_its_gradient():
    quartic = c.Function(lambda x: (x**4).sum(), gradient=lambda x: 4 * x**3)
    problem = Problem(quartic, c.SquaredNorm(), [1.0, 2.0])
    program, y, _ = SmoothForm(problem).program(problem.x0, None)
    assert program.values(y) == pytest.approx([17 - 2.5])
    assert matrix(program.jacobian, (1, 2), y)[0] == pytest.approx([3, 30])


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (lambda x: (x @ x - cp.norm1(x), []), "kink in a concave part"),
        (lambda x: (x[0], [cp.max(x) == 1]), "or in an equality"),
        (lambda x: (x[0] * x[1], [cp.diag(x) >> 0]), "takes no .* constraint"),
    ],
)
def test_what_has_no_smooth_form_is_named(model, reason):
    objective, constraints = model(cp.Variable(3, value=[1, 2, 3]))
    with pytest.raises(NotSmooth, match=reason):
        SmoothForm(from_cvxpy(cp.Problem(cp.Minimize(objective), constraints)))
