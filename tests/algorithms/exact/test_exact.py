"""Exact solves on degenerate problems, in any units and at any size, against CVXPY."""

import math

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import harness
from harness.algorithms import clock
from harness.algorithms.exact import routes
from harness.algorithms.qp import dense_qp
from problems import Problem, build
from problems import convex as c

UNITS = [(1e-9, 1, 0), (1e11, 1, 0), (1, 1e-9, 0), (1, 1e11, 0), (1, 1, 1e4)]


def one_step(problem, inner="auto"):
    return harness.solve(problem, "dca", inner, max_outer=1, tol=0)


def least(problem):
    """Of a problem whose h is linear."""
    x = cp.Variable(problem.n)
    value, constraints = problem.g.in_cvxpy(x)
    slope = problem.h.subgradient(problem.x0)
    return cp.Problem(cp.Minimize(value - slope @ x), constraints).solve("CLARABEL")


def random_problem(seed, F=1, S=1, T=0):
    """A sum of terms with small integer data, times F, in the variable S·x + T."""
    rng = np.random.default_rng(seed)
    n, g = rng.integers(1, 5), c.Sum()
    shift = np.full(n, float(T))
    for _ in range(rng.integers(1, 5)):
        A, v = rng.integers(-2, 3, (rng.integers(1, 4), n)) / S, rng.integers(-2, 3, n)
        b, weight = rng.integers(-2, 3, len(A)) - A @ shift, F * rng.integers(1, 4)
        tables = [kind(A, b, weight) for kind in (c.AbsAffine, c.Hinge, c.MaxAffine, c.MaxAbs)]
        others = [c.LeastSquares(A, -b, weight), c.L1(weight / S, S * v + T), c.Linear(F * v / S)]
        g += [*tables, *others, c.SquaredNorm(weight / S**2, S * v + T)][rng.integers(8)]
    if rng.random() < 0.2:
        g += c.Box(T - 2 * S, T + 2 * S)
    return Problem(g, c.Linear(F * rng.integers(-2, 3, n) / S), S * rng.integers(-2, 3, n) + shift)


@pytest.mark.parametrize("seed", range(80))
def test_a_random_sum_is_solved_in_one_step_and_alike_in_any_units(seed):
    result, truth = one_step(random_problem(seed)), least(random_problem(seed))
    assert (result.status == "unbounded") == (truth == -np.inf)
    for F, S, T in UNITS:
        other = one_step(random_problem(seed, F, S, T))
        assert other.status == result.status
        assert (other.x - T) / S == pytest.approx(result.x, abs=1e-5 if T else 1e-8)
    if truth > -np.inf:
        assert result.f == pytest.approx(truth, abs=1e-6)


@pytest.mark.parametrize("method", ["dca", "recommended", "inertial"])
def test_random_sums_end_as_converged_or_unbounded(method):
    for seed in range(100, 130):
        result, truth = harness.solve(random_problem(seed), method), least(random_problem(seed))
        assert result.status == ("converged" if truth > -np.inf else "unbounded")
        assert truth == -np.inf or result.f == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize(
    ("g", "x0", "f"),
    [
        (
            c.LeastSquares([[-1, 2]], [0], 2) + c.L1() + c.AbsAffine([[1, 1], [2, 1]], [-1, -1]),
            [0, 0],
            1,
        ),
        (c.LeastSquares([[-1, 1]], [0], 2) + c.L1() + c.L1(2, [2, 2]), [1, 1], 4),
    ],
)
def test_a_singular_hessian_that_cholesky_accepts(g, x0, f):
    result = harness.solve(Problem(g, None, x0), "dca")
    assert (result.status, result.outer_iterations) == ("converged", 1)
    assert result.f == pytest.approx(f, abs=1e-12)


@pytest.mark.parametrize(
    ("g", "h"),
    [
        (c.LeastSquares([[1, 1]], [0], 2) + c.L1(), c.Linear([3, 0])),
        (c.Hinge([[2, 2], [-1, -1]], [0, 1]) + c.Linear([2, 0]), None),
        (c.Function(lambda x: np.logaddexp(0, x).sum(), lambda x: np.exp(-np.logaddexp(0, -x))),
         c.Linear([2, 0.5])),
    ],
)  # fmt: skip
def test_an_unbounded_subproblem_is_recognised(g, h):
    result = harness.solve(Problem(g, h, [0, 0]), "dca")
    assert (result.status, result.outer_iterations) == ("unbounded", 0)


def test_a_wrong_answer_from_a_solver_is_not_used(monkeypatch):
    problem, solve = build("polyhedral", n=5, quadratic=1), dense_qp.LeadingPieces.solve
    right = one_step(problem).x

    def wrongly(*arguments):
        answer = solve(*arguments)
        return answer._replace(step=1.001 * answer.step)

    monkeypatch.setattr(dense_qp.LeadingPieces, "solve", wrongly)
    assert one_step(problem).x == pytest.approx(right, abs=1e-10)


@pytest.mark.parametrize(("F", "S"), [(1, 1), (1e-9, 1), (1e11, 1), (1, 1e-9), (1, 1e11)])
def test_the_conic_route_in_any_units(F, S):
    # The unit disc's point nearest to (3, 4), under a norm too weak to move it.
    g = c.L2(F / S) + c.AbsAffine([[4 / S, -3 / S]], weight=F) + c.Ball(S)
    result = harness.solve(Problem(g, c.Linear(F * np.array([3, 4]) / S), [S / 2, 0]), "dca")
    assert (result.status, result.inner_solver) == ("converged", "exact")
    assert result.x / S == pytest.approx([0.6, 0.8], abs=1e-9)


def test_a_sparse_qp_of_many_variables_lands_on_its_kinks():
    # Total variation pulls the two halves of a step together by weight/length each.
    n, weight = 4000, 20.0
    D = sparse.diags_array([-1.0, 1], offsets=[0, 1], shape=(n - 1, n))
    step = np.repeat([0.0, 1], n // 2)
    result = one_step(
        Problem(c.SquaredNorm(1, step) + c.AbsAffine(D, weight=weight), None, step), "exact"
    )
    assert result.x == pytest.approx(np.repeat([0.01, 0.99], n // 2), abs=1e-11)


@pytest.mark.parametrize("curvature", [0, 1e-2])
def test_many_sparse_kinks_on_a_polyhedron(curvature):
    rng = np.random.default_rng(0)
    A, rows = (sparse.random_array((m, 160), density=0.03, rng=rng) for m in (400, 10))
    g = c.Hinge(A, rng.standard_normal(400)) + c.MaxAbs(A, weight=3) + c.SquaredNorm(curvature)
    sets = [c.Box(-1, 1), c.LinearConstraint(rows, [0] * 5 + [-np.inf] * 5, 0)]
    problem = Problem(g, c.Linear(rng.standard_normal(160)), np.zeros(160), constraints=sets)
    assert one_step(problem, "exact").f == pytest.approx(least(problem), abs=1e-5)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e11])
def test_dca_takes_any_smooth_g(scale):
    g = c.Function(lambda x: (x[0] / scale) ** 4 / 4, lambda x: (x / scale) ** 3 / scale)
    result = harness.solve(Problem(g, c.SquaredNorm(scale**-2), [1000 * scale]), "dca")
    assert result.status == "converged" and abs(result.x[0]) / scale == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("log", [np.log, math.log])
@pytest.mark.parametrize("inner", ["ista", "fista"])
def test_steps_stay_in_a_functions_domain(inner, log):
    g = c.Function(lambda x: x[0] ** 2 - log(x[0]), lambda x: 2 * x - 1 / x)
    result = harness.solve(Problem(g, c.L1(), [500]), "pldca", inner, lam=1e3)
    assert result.status == "converged" and result.x == pytest.approx([1], abs=1e-5)


def test_exact_dca_does_not_pay_for_measuring_the_scales(monkeypatch):
    measure, measurements = routes.variable_scales, []
    monkeypatch.setattr(routes, "variable_scales", lambda *a: measurements.append(a) or measure(*a))
    # A clock that only measuring moves.
    monkeypatch.setattr(clock, "perf_counter", lambda: float(len(measurements)))
    result = harness.solve(build("max_quadratic"), "dca")
    assert (result.status, len(measurements), result.seconds) == ("converged", 1, 0)


@pytest.mark.parametrize("as_loss", [False, True])
def test_a_sparse_hessian_gives_cvxpys_lasso(as_loss):
    n = 60
    A = sparse.diags_array([np.full(n, 2.0), np.ones(n - 1)], offsets=[0, 1], format="csr")
    b, x = np.random.default_rng(0).standard_normal(n), cp.Variable(n)
    fit = c.LeastSquares(A, b) if as_loss else c.Quadratic(A.T @ A, -A.T @ b, b @ b / 2)
    least = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2 + cp.norm1(x))).solve("CLARABEL")
    result = one_step(Problem(fit + c.L1(), None, np.zeros(n)), "exact")
    assert result.f == pytest.approx(least, rel=1e-7)
