"""`dual_coordinate`, `coordinate` and `admm`: their limits and certificates, against CVXPY."""

from itertools import islice

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import harness
from harness.algorithms.inner.screening import Screen
from harness.algorithms.kernels import as_rows
from harness.algorithms.registry import make_inner
from harness.algorithms.result import Counts
from harness.algorithms.subproblem import Subproblem
from problems import Problem, build
from problems import convex as c
from problems.arithmetic import FLOAT64, frozen, norm
from problems.convex.operators import Blur, Differences

CASES = [
    ("dual_coordinate", "svm", {"n": 8, "m": 60}),
    ("dual_coordinate", "svm", {"n": 12, "m": 60, "density": 0.3}),
    ("coordinate", "logistic", {"n": 8, "m": 60}),
    ("coordinate", "logistic", {"n": 12, "m": 60, "density": 0.3, "penalty": "l1_l2"}),
    ("coordinate", "regression", {"n": 12, "m": 40, "density": 0.3}),
    ("admm", "imaging", {"size": 6}),
    ("admm", "imaging", {"size": 6, "task": "deblur", "blur": 0.7, "penalty": "mcp"}),
]


def least(g, slope, mu=0.0, centre=0.0):
    z = cp.Variable(len(slope))
    objective = g.in_cvxpy(z)[0] - slope @ z + mu * cp.sum_squares(z - centre) / 2
    model = cp.Problem(cp.Minimize(objective))
    return model.solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10), z.value


def last_iterate(name, sub, steps):
    *_, iterate = islice(make_inner(name).iterates(sub), steps)
    return iterate


@pytest.mark.parametrize("mu", [0.0, 0.3])
@pytest.mark.parametrize(("name", "family", "options"), CASES)
def test_subproblems_are_solved_from_cold_and_warm(name, family, options, mu):
    problem, state, duals = build(family, **options), {}, None
    g, x = problem.g.fresh(), frozen(problem.seeded_start(1))
    for _ in range(2):
        sub = Subproblem(
            g, x, problem.h.subgradient(x), mu, FLOAT64, Counts(), {}, None, duals, state
        )
        iterate = last_iterate(name, sub, 1000 if name == "admm" else 60)
        z, (vector, epsilon) = iterate.z, iterate.certificate()
        value, solution = least(g, sub.u, mu, x)
        assert g.value(z) - sub.u @ z + mu * norm(z - x) ** 2 / 2 == pytest.approx(value, abs=1e-7)
        assert z == pytest.approx(solution, abs=1e-3)
        assert max(epsilon, norm(vector - sub.target(z))) < 1e-9
        x, duals = z, iterate.duals


@pytest.mark.parametrize(("name", "family", "options"), CASES)
def test_early_certificates_and_duals_are_true(name, family, options):
    problem = build(family, **options)
    g, x = problem.g.fresh(), frozen(problem.seeded_start(1))
    sub = Subproblem(g, x, problem.h.subgradient(x), 0.01, FLOAT64, Counts(), {})
    for iterate in islice(make_inner(name).iterates(sub), 2):
        z, (vector, epsilon) = iterate.z, iterate.certificate()
        assert g.value(z) - vector @ z - epsilon <= least(g, vector)[0] + 1e-7
        for term, y in zip(g.duals, iterate.duals or (), strict=name != "coordinate"):
            assert (term.project_dual(y) == y).all()
            assert g.smooth_gradient(z) + term.adjoint(y) == pytest.approx(vector, abs=1e-10)
    assert sub.counts.g_gradients >= 2


@given(st.integers(0, 10**6))
def test_dual_coordinate_closes_its_gap_on_degenerate_sums(seed):
    draw = np.random.default_rng(seed).integers
    g = c.SquaredNorm(draw(1, 4, 3)) + c.L1(draw(0, 2, 3), draw(-1, 2, 3))
    g += c.Hinge(draw(-1, 2, (6, 3)), draw(-1, 2, 6), draw(0, 3, 6))
    g += c.AbsAffine(sparse.csr_array(draw(-1, 2, (4, 3))), draw(-1, 2, 4))
    x, u = frozen(draw(-3, 4, 3) * 1.0), draw(-5, 6, 3) * 1.0
    found, exact = (
        last_iterate(name, Subproblem(g.fresh(), x, u, 0.0, FLOAT64, Counts(), {}), 200).z
        for name in ("dual_coordinate", "exact")
    )
    assert found == pytest.approx(exact, abs=1e-9)


def restated(kind, f, x):
    """One problem with f and x in other units."""
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((60, 9)) / x, rng.choice([-1.0, 1.0], 60)
    if kind == "dual_coordinate":
        return c.SquaredNorm(0.01 * f / x**2) + c.Hinge(y[:, None] * A, np.ones(60), f / 60)
    if kind == "coordinate":
        return c.Logistic(A, y, f / 60) + c.L1(0.02 * f / x)
    fit = c.LeastSquares(Blur(3, 3, 0.5), x * rng.random(9), f / x**2)
    return fit + c.AbsAffine(Differences(3, 3), weight=0.05 * f / x)


@pytest.mark.parametrize("name", ["dual_coordinate", "coordinate", "admm"])
@pytest.mark.parametrize(("f", "x"), [(2.0**-40, 1.0), (2.0**30, 2.0**-30), (1.0, 2.0**30)])
def test_iterates_do_not_depend_on_units(name, f, x):
    def reached(f, x):
        start = frozen(np.zeros(9))
        sub = Subproblem(restated(name, f, x), start, start, 0.0, FLOAT64, Counts(), {})
        return last_iterate(name, sub, 3 if name == "coordinate" else 12).z / x

    assert reached(f, x) == pytest.approx(reached(1.0, 1.0), abs=1e-9)


@pytest.mark.parametrize("density", [1.0, 0.1])
@pytest.mark.parametrize("family", ["regression", "logistic"])
def test_screening_hides_no_violation_and_saves_products(family, density, monkeypatch):
    problem = build(family, n=3000, m=400, density=density, weight=0.08)
    loss, n = problem.g.terms[0].fresh(), problem.n
    products, whole = [], loss.map.transposed_times
    monkeypatch.setattr(loss.map, "transposed_times", lambda y: products.append(y) or whole(y))
    weights, end = np.full(n, 0.08), harness.solve(problem, "gap").x
    screen = Screen(loss, as_rows(loss.map.data.T), weights)
    rng = np.random.default_rng(0)
    for k in range(30):
        z, target = frozen(end * (1 + 0.6**k * rng.standard_normal(n))), 0.01 * rng.random(n)
        found, true = screen.gradient(z, target), problem.g.terms[0].subgradient(z)
        matters = (z != 0) | (np.abs(true - target) > weights) | (np.abs(found - target) > weights)
        assert found[matters] == pytest.approx(true[matters], abs=1e-12)
    assert len(products) <= 10


def test_runs_repeat_exactly_and_leave_read_only_data_alone():
    A = frozen(np.random.default_rng(0).standard_normal((300, 5)))
    problem = Problem(c.SquaredNorm() + c.Hinge(A, np.ones(300)), c.L2(), np.ones(5))
    first, second = (harness.solve(problem, "gap") for _ in range(2))
    assert (first.status, first.inner_solver) == ("converged", "dual_coordinate")
    assert (first.x == second.x).all()
