"""Matrix variables and the norms of singular values, against CVXPY and plain NumPy."""

import cvxpy as cp
import numpy as np
import pytest

import harness
from harness.algorithms.projection.strict import Projector
from problems import InputError, Problem, build, check
from problems import convex as c
from problems.arithmetic import FLOAT64

rng = np.random.default_rng(0)
X, ZERO = rng.standard_normal((4, 3)), np.zeros((4, 3))


@pytest.mark.parametrize("k", [2, 7, None])
def test_value_prox_and_cvxpy_form(k):
    problem = Problem(c.Nuclear(0.7) if k is None else c.KyFan(k, 0.7), None, X)
    (term,), x, z = problem.g.terms, X.ravel(), cp.Variable(12)
    roots = np.sqrt(np.linalg.eigvalsh(X.T @ X))[::-1]
    assert problem.value(X) == pytest.approx(0.7 * roots[:k].sum())
    assert term.expression(cp.Constant(x)).value == pytest.approx(problem.value(X))
    cp.Problem(cp.Minimize(2 * term.expression(z) + cp.sum_squares(z - x) / 2)).solve("CLARABEL")
    assert term.prox(x, 2) == pytest.approx(z.value, abs=1e-3)
    assert term.project_dual(x) == pytest.approx(x - term.prox(x, 1))
    assert not check(problem)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # the face has no interior
@pytest.mark.parametrize("k", [2, 3])
def test_distance_to_the_subdifferential_at_low_rank(k):
    low, Y = np.outer([1, 2, 0, -1], [1.0, 1, 2]), cp.Variable((4, 3))
    g = Problem(c.KyFan(k, 0.5), None, low).g
    attains = cp.sum(cp.multiply(Y, low)) >= g.value(low.ravel()) - 1e-9
    dual_set = [cp.sigma_max(Y) <= 0.5, cp.normNuc(Y) <= 0.5 * k, attains]
    expected = cp.Problem(cp.Minimize(cp.norm(Y - 3 * X, "fro")), dual_set).solve("CLARABEL")
    found = Projector(FLOAT64).distance(3 * X.ravel(), g.strict_subdifferential(low.ravel(), 0.0))
    assert found == pytest.approx(expected, abs=1e-3)


def completion():
    rng = np.random.default_rng(1)
    M, seen = rng.standard_normal((12, 1)) @ rng.standard_normal((1, 9)), rng.random((12, 9)) < 0.7
    return M, Problem(c.SquaredNorm(seen, seen * M) + c.Nuclear(), c.KyFan(1), 0 * M)


@pytest.mark.parametrize("method", ["pdcae", "dca", "tpldca", "recommended"])
def test_completion_recovers_the_matrix(method):
    M, problem = completion()
    result = harness.solve(problem, method)
    assert result.status == "converged" and result.x == pytest.approx(M, abs=5e-3)


def test_a_step_costs_one_svd(monkeypatch):
    calls, used, svd = [], [], np.linalg.svd
    monkeypatch.setattr(np.linalg, "svd", lambda *a, **k: calls.append(1) or svd(*a, **k))

    def method(run):
        x, before = run.x0, len(calls)
        for _ in range(5):
            x = run.g.prox(x - run.g.smooth_gradient(x) + run.h_subgradient(x), 1.0)
            run.g.value(x), run.h.value(x)
        used.append(len(calls) - before)
        yield x

    harness.solve(completion()[1], method)
    assert used == [6]


class Rows(c.Term):
    """‖X - the module's X‖²/2, which only works on matrices."""

    smooth = quadratic = True
    lipschitz = 1.0

    def value(self, x):
        return np.trace((x - X).T @ (x - X)) / 2

    def subgradient(self, x):
        return x - X

    def hessian_times(self, direction):
        return direction @ np.eye(3)


@pytest.mark.parametrize("method", ["tpldca", "dca"])
@pytest.mark.parametrize("fit", [Rows(), c.Function(Rows().value, Rows().subgradient)])
def test_users_code_sees_the_matrix(fit, method):
    weight, shapes = rng.random((4, 3)), set()

    def see(*points):
        shapes.update(point.shape for point in points)
        return False

    keys = {"metrics": [lambda x, _: see(x)], "when": lambda s: see(s.x, s.previous), "tol": 1e-8}
    result = harness.solve(Problem(fit + c.L1(weight), None, ZERO), method, **keys)
    assert result.x == pytest.approx(np.sign(X) * np.maximum(abs(X) - weight, 0), abs=1e-6)
    assert shapes == {result.solution["x"].shape} == {(4, 3)}


def test_outside_loops_and_constraints_see_the_matrix():
    problem = Problem(Rows(), None, ZERO, constraints=[c.AtMost(1, Rows()), c.Box(X - 9, X + 9)])
    assert problem.violation(X) == 1
    result = harness.solve(Problem(Rows(), None, ZERO), harness.outside(lambda _, x0, r: x0 + X))
    assert result.status == "converged" and np.array_equal(result.x, X)


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: Problem(c.Nuclear(), None, np.zeros(4)), "needs a matrix variable"),
        (lambda: Problem(c.L1(abs(X.T)), None, X), r"L1 is for the shape \(3, 4\)"),
        (lambda: c.SquaredNorm(abs(X), X.T), "shapes disagree"),
        (lambda: Problem(c.L1(), None, X).starting_at(X.T), r"x0 has the shape \(3, 4\)"),
    ],
)
def test_wrong_shapes_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_problem_file_with_a_matrix(tmp_path):
    np.save(tmp_path / "X.npy", X)
    text = (
        "g: [{squared_norm: {center: X.npy}}, nuclear]\nh: {ky_fan: {k: 1}}\nx0: 0\nshape: [4, 3]"
    )
    (tmp_path / "p.yaml").write_text(text)
    problem = build("file", path=tmp_path / "p.yaml")
    left, values, right = np.linalg.svd(X, full_matrices=False)
    expected = left * np.maximum(values - [0, 1, 1], 0) @ right
    assert harness.solve(problem, "pdcae").x == pytest.approx(expected, abs=1e-5)
    assert np.array_equal(problem.data["squared_norm.center"], X)
