"""The front end against CVXPY's own values, gradients and solutions."""

import cloudpickle
import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import harness
import problems
from problems import InputError, from_cvxpy
from problems.convex import L1, L2, Hinge, LeastSquares, Quadratic, Simplex, SumLargest

RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((4, 3)), RNG.standard_normal((4, 2))
W = RNG.uniform(1, 2, 64)

EXPRESSIONS = {
    "products": lambda x, X: cp.norm(A @ X @ B - 1, "fro") - cp.abs(X.T @ W[:3])[1] / 3,
    "sparse": lambda x, X: cp.sum_squares(sparse.csr_array(A) @ x) - cp.norm1(x @ A.T),
    "rearranged": lambda x, X: cp.max(cp.reshape(X, (2, 6), order="F")[1, ::2] + cp.diag(x)[0]),
    "stacked": lambda x, X: cp.norm(cp.vstack([x, X[:, 0]]), 2, axis=0) @ W[:3],
    "axes": lambda x, X: cp.sum(X, axis=0) @ W[:4] + cp.min(X, axis=1) @ W[:3],
    "cumulative": lambda x, X: cp.norm_inf(cp.cumsum(X, axis=1)[1]) + cp.trace(X[:, :3]),
    "broadcast": lambda x, X: cp.sum(cp.maximum(X, x[:, None], 1.2)) - cp.sum(cp.pos(1.5 - x)),
    "powers": lambda x, X: cp.sum(cp.sqrt(x) + cp.inv_pos(x) - x**1.5 + x**4 + cp.log(x)),
    "nested": lambda x, X: cp.square(cp.norm(x) + cp.abs(X[0, 0])) + cp.sqrt(cp.min(X)),
    "foreign": lambda x, X: cp.sum(cp.multiply(W[:12].reshape(3, 4), cp.huber(X))) + cp.geo_mean(x),
    "matrix": lambda x, X: cp.log_sum_exp(X[1]) + cp.normNuc(X) - cp.quad_over_lin(X[0], x[0]),
    "quadratic": lambda x, X: cp.quad_form(x - 1, A.T @ A) + cp.quad_form(X[:, 1], -np.eye(3)),
    "top": lambda x, X: cp.sum_largest(X[0], 2) + cp.sum(cp.logistic(A @ x)),
}


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_an_expression_keeps_its_value_gradient_and_conic_form(name):
    x, X, rng = cp.Variable(3), cp.Variable((3, 4)), np.random.default_rng(1)
    x.value, X.value = rng.uniform(1, 2, 3), rng.uniform(1, 2, (3, 4))
    expression = EXPRESSIONS[name](x, X)
    problem = from_cvxpy(cp.Problem(cp.Minimize(expression)))
    point, direction = problem.x0, rng.standard_normal(problem.n)
    assert problem.value(point) == pytest.approx(expression.value, rel=1e-12)

    ends = []
    for sign in (1, -1):
        problem.deliver(point + sign * 1e-6 * direction)
        ends.append(expression.value)
    slope = (problem.g.subgradient(point) - problem.h.subgradient(point)) @ direction
    assert slope == pytest.approx((ends[0] - ends[1]) / 2e-6, rel=1e-5)

    z = cp.Variable(problem.n, value=point)
    for term in problem.g.terms + problem.h.terms:
        if not term.is_constraint:
            assert term.expression(z).is_convex()
            assert term.expression(z).value == pytest.approx(term.value(point))


def test_atoms_that_are_terms_become_them():
    x = cp.Variable(3)
    convex = cp.sum_squares(A @ x - 1) + 2 * cp.norm1(x) + cp.sum(cp.pos(A @ x))
    concave = -cp.norm(x) - cp.sum_largest(cp.abs(x), 2) - cp.quad_form(x, A.T @ A)
    problem = from_cvxpy(cp.Problem(cp.Minimize(convex + concave), [x >= 0, cp.sum(x) == 1]))
    assert {type(term) for term in problem.g.terms} >= {LeastSquares, L1, Hinge, Simplex}
    assert {type(term) for term in problem.h.terms} == {L2, SumLargest, Quadratic}
    assert harness.solve(problem, "tpldca").status == "converged"


def test_the_answer_comes_back_in_the_variables_and_in_the_users_sense():
    x, y = cp.Variable(2, name="x", bounds=[0, 1]), cp.Variable(2, name="y", nonneg=True)
    side = cp.Parameter(value=1.0)
    model = cp.Problem(cp.Maximize(cp.norm(x - y)), [y <= side])
    result = harness.solve(model)
    assert result.status == "converged"
    assert result.solution["objective"] == pytest.approx(2**0.5) == model.value
    assert result.solution["x"] == pytest.approx(x.value)

    side.value, x.value, y.value = 3.0, np.array([0.1, 0.2]), np.array([0.9, 0.8])
    assert harness.solve(model, "ccp").f == pytest.approx(-3 * 2**0.5)
    assert y.value == pytest.approx([3, 3])


def test_a_convex_model_with_cones_and_matrix_attributes_matches_cvxpy():
    S, D = cp.Variable((3, 3), PSD=True), cp.Variable((3, 3), diag=True)
    t, target = cp.Variable(2), A[:3] + A[:3].T
    limits = [cp.SOC(t, (S - target)[:2], axis=1), D >> S, S[0, 1] == 0.3]
    model = cp.Problem(cp.Minimize(cp.sum(t) + cp.trace(D) - cp.log_det(S)), limits)
    result = harness.solve(cloudpickle.loads(cloudpickle.dumps(from_cvxpy(model))), "ccp")
    assert result.status == "converged"
    assert result.f == pytest.approx(model.solve("CLARABEL"), rel=1e-6)


@pytest.mark.parametrize("method", ["recommended", "ccp"])
def test_a_square_root_penalty_stays_in_its_domain(method):
    x = cp.Variable(3, value=np.ones(3))
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - [2.25, -1, 0.1]) + cp.sum(cp.sqrt(x))))
    with pytest.warns(UserWarning, match="edge of the domain"):
        assert harness.solve(model, method).status == "converged"
    root = max(np.roots([4, 0, -9, 1]).real) ** 2  # where 2(x - 2.25) + 1/(2√x) = 0
    assert x.value == pytest.approx([root, 0, 0], abs=1e-3)


def test_a_concave_log_det_finds_the_sample_covariance_from_no_start():
    samples, S = np.random.default_rng(2).standard_normal((2, 6)), cp.Variable((2, 2), PSD=True)
    model = cp.Problem(cp.Minimize(cp.log_det(S) + cp.matrix_frac(samples, S) / 6))
    assert harness.solve(model).status == "converged"
    assert S.value == pytest.approx(samples @ samples.T / 6, abs=5e-3)


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        (lambda x: x[0] * x[1] * x[0], r"x\[0\] \S+ x\[1\]"),
        (lambda x: cp.abs(cp.norm(x) - 1), r"abs\(.*has unknown curvature"),
        (lambda x: cp.sum(x) + cp.Variable(name="count", integer=True), "count is.*mixed-int"),
        (lambda x: cp.Variable(name="on", boolean=True), "on is boolean"),
        (lambda x: cp.abs(cp.Variable(name="z", complex=True)), "z is complex"),
        (lambda x: cp.Parameter(name="price") * x[0], "parameter price has no value"),
        (lambda x: x[0] + np.inf, "holds NaN or infinity"),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(objective, expected):
    with pytest.raises(InputError, match=expected):
        from_cvxpy(cp.Problem(cp.Minimize(objective(cp.Variable(2, name="x")))))


def test_a_model_that_cannot_be_met_ends_as_infeasible():
    x = cp.Variable(2)
    model = cp.Problem(cp.Minimize(cp.norm(x)), [cp.norm(x) >= 3, cp.abs(x) <= 1])
    result = harness.solve(model, max_outer=200)
    assert result.status == "infeasible" and result.violation == pytest.approx(3 - 2**0.5)


@pytest.mark.parametrize("start", [[-1, 2], [0, 0]])
def test_a_start_moves_off_the_edge_of_a_logarithms_domain(start):
    x = cp.Variable(2, value=start)
    model = cp.Problem(cp.Maximize(cp.sum(cp.log(x) - 2 * x)))
    assert harness.solve(model).status == "converged"
    assert x.value == pytest.approx([0.5, 0.5], abs=1e-3)


def test_a_custom_problem_may_be_stated_in_cvxpy():
    target = "problems.families.modelled.model"
    problem = problems.build("custom", target=target, options={"example": "farthest_points"})
    assert harness.solve(problem, "ccp").f == pytest.approx(-(2**0.5))
