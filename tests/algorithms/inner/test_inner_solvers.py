"""One contract for every inner solver, and `exact` itself against CVXPY."""

from itertools import islice

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import harness
from harness.algorithms.exact.routes import exact_solution
from harness.algorithms.inner.solver import Needs
from harness.algorithms.registry import INNER_SOLVERS, make_inner
from harness.algorithms.result import Counts
from harness.algorithms.structure import Structure
from harness.algorithms.subproblem import Subproblem
from problems import Problem, build
from problems import convex as c
from problems.arithmetic import FLOAT64, Arithmetic, frozen
from problems.convex.academic import ChainedCB
from problems.convex.operators import Blur, Differences

N = 4
rng = np.random.default_rng(0)
A, b = rng.standard_normal((9, N)), rng.standard_normal(9)
QUADRATIC = c.Quadratic(A.T @ A / 4, b[:N])
SHAPES = {
    "quadratic": QUADRATIC,
    "singular": c.Quadratic(np.outer(A[0], A[0])),
    "polyhedral": c.MaxAffine(A, b),
    "sums": QUADRATIC + c.AbsAffine(A[:3], b[:3]) + c.MaxAffine(A, b),
    "hinges": c.Hinge(A, b),
    "lasso": c.LeastSquares(A, b, 0.2) + c.L1(0.5),
    "elastic_net": c.LeastSquares(sparse.csr_array(A), b, 0.2, True) + c.L1(0.5) + c.SquaredNorm(),
    "max_quadratic": c.MaxQuadratic([np.eye(N), A.T @ A / 4], A[:2], b[:2]),
    "curved": ChainedCB(N),
    "box": QUADRATIC + c.Box(0, 0.3),
    "ball": QUADRATIC + c.Ball(0.6),
    "simplex": c.MaxAffine(A, b) + c.Simplex(),
    "norm": QUADRATIC + c.L2(0.7),
    "picture": c.LeastSquares(Blur(2, 2, 0.5), b[:4]) + c.AbsAffine(Differences(2, 2), weight=0.3),
    "logistic": c.Logistic(A, np.sign(b)) + c.L1(0.5),
    "groups": QUADRATIC + c.GroupNorms([0, 0, 1, 1, 1, 2, 2, 3, 3], A, b),
    "weighted": c.SquaredNorm([1, 2, 3, 4]) + c.Hinge(sparse.csr_array(A), b, np.arange(9) / 9),
    "largest": QUADRATIC + c.SumLargest(2, 0.7),
    "rows": QUADRATIC + c.L1(0.2) + c.LinearConstraint(A[:2], [-0.1, 0.2], [0.1, 0.2]),
    "huber": c.McpExcess(1, 0.5) + c.L1(0.2),
}
SOLVERS = [name for name in INNER_SOLVERS if name not in ("auto", "custom", "exact")]
PAIRS = [
    (solver, shape)
    for solver in SOLVERS
    for shape, g in SHAPES.items()
    if make_inner(solver).obstacle(Needs(Structure(c.Sum([g]), N), 0.5)) is None
]


def subproblem(shape, seed, mu=0.5, state=None, arithmetic=FLOAT64):
    g, (x, u) = c.Sum([SHAPES[shape]]), np.random.default_rng(seed).standard_normal((2, N))
    x, u, mu = frozen(arithmetic.array(g.project(x))), arithmetic.array(u), arithmetic.number(mu)
    return Subproblem(
        g.fresh(arithmetic),
        x,
        u,
        mu,
        arithmetic,
        Counts(),
        {},
        state={} if state is None else state,
    )


def by_cvxpy(g, slope, mu=0.0, centre=0.0):
    z = cp.Variable(N)
    value, constraints = g.in_cvxpy(z)
    model = cp.Problem(
        cp.Minimize(value - slope @ z + mu * cp.sum_squares(z - centre) / 2), constraints
    )
    return model.solve("CLARABEL"), z.value


def test_every_solver_meets_the_contract_somewhere():
    assert {solver for solver, _ in PAIRS} == set(SOLVERS)


@pytest.mark.parametrize("shape", SHAPES)
def test_exact_is_cvxpys_solution_from_cold_and_warm(shape):
    state = {}
    for seed in range(3):
        sub = subproblem(shape, seed, state=state)
        assert exact_solution(sub) == pytest.approx(by_cvxpy(sub.g, sub.u, 0.5, sub.x)[1], abs=5e-4)


@pytest.mark.parametrize("shape", ["quadratic", "singular", "polyhedral", "sums", "hinges"])
@pytest.mark.parametrize("seed", range(3))
def test_exact_in_float64_agrees_with_rationals_to_rounding(shape, seed):
    truth = exact_solution(subproblem(shape, seed, arithmetic=Arithmetic("rational")))
    assert exact_solution(subproblem(shape, seed)) == pytest.approx(truth.astype(float), abs=1e-13)


def test_exact_in_the_span_of_few_slopes():
    slopes = np.random.default_rng(1).standard_normal((3, 12))
    problem = Problem(c.MaxAffine(slopes), c.Linear(np.ones(12)), np.arange(12.0))
    floats, exact = (
        harness.solve(problem, "pldca", max_outer=1, precision=p) for p in ("float64", 40)
    )
    assert floats.x == pytest.approx(exact.x, abs=1e-12)


@pytest.mark.parametrize(("name", "shape"), PAIRS)
def test_iterates_stay_feasible_and_reach_the_exact_solution(name, shape):
    solver, state = make_inner(name), {}
    tolerance = 2e-2 if name == "subgradient" else 1e-5
    for seed in range(2):  # the second subproblem is warm-started
        sub, solution = (
            subproblem(shape, seed, state=state),
            exact_solution(subproblem(shape, seed)),
        )
        for iterate in islice(solver.iterates(sub), 3000):
            assert np.isfinite(sub.g.value(frozen(iterate.z)))
            if np.abs(iterate.z - solution).max() <= tolerance:
                break
        else:
            pytest.fail(f"ended {np.abs(iterate.z - solution).max():.1e} from the solution")
        assert sub.counts.total > 0


@pytest.mark.parametrize(("name", "shape"), [p for p in PAIRS if make_inner(p[0]).certifies])
def test_certificates_are_epsilon_subgradients(name, shape):
    sub, certified = subproblem(shape, 0), None
    for iterate in islice(make_inner(name).iterates(sub), 8):
        if iterate.certificate is not None:
            certified = (frozen(iterate.z), *iterate.certificate())
    z, vector, epsilon = certified
    # A small proximal term keeps the conjugate finite where `vector` is on its domain's edge.
    lowest = by_cvxpy(sub.g, vector, 1e-3, z)[0]
    assert sub.g.value(z) - vector @ z - lowest <= epsilon + 1e-6


def test_fista_finds_an_unknown_lipschitz_constant():
    softplus = c.Function(
        lambda x: np.logaddexp(0, 9 * x).sum(), lambda x: 4.5 * (1 + np.tanh(4.5 * x))
    )
    result = harness.solve(Problem(softplus, c.Linear([4.5, 3]), [2, -2]), tol=1e-10)
    assert (result.status, result.inner_solver) == ("converged", "fista")
    assert result.x == pytest.approx([0, -np.log(2) / 9], abs=1e-9)


@pytest.mark.parametrize("density", [1, 0.2])
def test_screening_leaves_coordinate_descent_on_the_same_iterates(density):
    problem = build("regression", n=1500, m=300, density=density, weight=0.1)
    options = {"inner": "coordinate", "lam": 100, "theta": 0.3, "zeta": 1e-12}
    screened, plain = (
        harness.solve(problem, m, **options) for m in ("tpldca_certificate", "tpldca")
    )
    assert screened.status == plain.status == "converged"
    assert [row.f for row in screened.outer] == pytest.approx(
        [row.f for row in plain.outer], rel=1e-11
    )


@pytest.mark.parametrize(
    ("problem", "method", "inner", "why"),
    [
        ("polyhedral", "tpldca", "ista", "needs a prox"),
        ("toy", "tpldca", "cg", "needs a quadratic g"),
        ("polyhedral", "dca", "dual", "strongly convex"),
        ("toy", "tpldca_certificate", "subgradient", "no ε-subgradient"),
        ("toy", "pdcae", "ista", "no inner solver"),
        ("max_quadratic", "tpldca_eps", "auto", "quadratic plus polyhedral"),
    ],
)
def test_a_pairing_that_cannot_work_says_why(problem, method, inner, why):
    result = harness.solve(problem, method, inner)
    assert result.status == "unsupported" and why in result.reason
