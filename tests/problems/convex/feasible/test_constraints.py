"""Convex constraints: their projection, their normals, and the methods that run on them."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import harness
from problems import InputError, Problem
from problems.convex import (
    L1,
    AtMost,
    Ball,
    Box,
    EqualTo,
    LeastSquares,
    Linear,
    LinearConstraint,
    MaxAbs,
    Simplex,
    SquaredNorm,
)

RNG = np.random.default_rng(0)
N = 5
A, M, B = RNG.standard_normal((3, N)), RNG.standard_normal((8, N)), 3 * RNG.standard_normal(8)
CASES = {
    "linear": (
        [LinearConstraint(sparse.csr_array(A), [-1, 0, -np.inf], [1, 0, 0.2]), Box(-1, 1)],
        lambda x: [cp.abs(A[0] @ x) <= 1, A[1] @ x == 0, A[2] @ x <= 0.2, cp.abs(x) <= 1],
    ),
    "simplex": (
        [Simplex(), Box(upper=0.3), EqualTo(Linear(np.eye(N)[0]), Linear(np.eye(N)[1]))],
        lambda x: [x >= 0, cp.sum(x) == 1, x <= 0.3, x[0] == x[1]],
    ),
    "maximum": ([AtMost(MaxAbs(M), 1)], lambda x: [cp.abs(M @ x) <= 1]),
    "l1": ([AtMost(L1(), 1)], lambda x: [cp.norm1(x) <= 1]),
    "curved": (
        [Ball(1), AtMost([SquaredNorm(2, 0.5), L1()], [2, Linear(A[0], 1.5)])],
        lambda x: [cp.norm(x) <= 1, cp.sum_squares(x - 0.5) <= 2, cp.norm1(x) <= A[0] @ x + 1.5],
    ),
}


def constrained(name):
    return Problem(LeastSquares(M, B), None, np.full(N, 2.0), constraints=CASES[name][0])


@pytest.mark.parametrize("name", CASES)
def test_a_start_outside_is_projected_and_the_result_says_so(name):
    problem, x = constrained(name), cp.Variable(N)
    cp.Problem(cp.Minimize(cp.sum_squares(x - 2)), CASES[name][1](x)).solve("CLARABEL")
    assert problem.x0 == pytest.approx(x.value, abs=1e-4)
    assert problem.violation(problem.x0) < 1e-9 < problem.violation(problem.given_start)
    assert "projected" in harness.solve(problem, max_outer=0).notes[0]
    assert not problem.starting_at(problem.x0).notes


@pytest.mark.parametrize("method", ["tpldca", "dca", "recommended"])
@pytest.mark.parametrize("name", CASES)
def test_methods_reach_the_minimum_that_cvxpy_finds(name, method):
    x, result = cp.Variable(N), harness.solve(constrained(name), method, max_outer=100)
    least = cp.Problem(cp.Minimize(cp.sum_squares(M @ x - B) / 2), CASES[name][1](x))
    assert result.status == "converged" and result.violation < 1e-7
    assert result.f == pytest.approx(least.solve("CLARABEL"), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_a_large_sparse_projection_matches_its_closed_form(unit):
    n = 2000
    pairs = sparse.kron(sparse.eye_array(n // 2), [[1, -1]])
    start = unit * np.random.default_rng(1).standard_normal(n)
    limits = [LinearConstraint(pairs, 0, 0), Box(upper=unit)]
    expected = np.minimum(start.reshape(-1, 2).mean(axis=1), unit).repeat(2)
    projected = Problem(SquaredNorm(), None, start, constraints=limits).x0
    assert projected == pytest.approx(expected, abs=1e-6 * unit)


@pytest.mark.parametrize(
    "limits",
    [
        [Box(0, 1), Box(2, 3)],
        [Simplex(), LinearConstraint([1, 2], lower=2.001)],
        [LinearConstraint([[1, 1], [2, 2]], [1, 3], [1, 3])],
        [Ball(1), LinearConstraint([1, 1], lower=2)],
        [AtMost(L1(), -1)],
    ],
)
def test_an_empty_set_is_reported(limits):
    result = harness.solve(Problem(SquaredNorm(), L1(), [1, 2], constraints=limits))
    assert result.status == "infeasible" and result.reason and result.violation > 0


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: [L1()], r"constraint 1 \(L1\) is not a set"),
        (lambda: Box(0, 1), "must be a list"),
        (lambda: [LinearConstraint(A, 0)], "x0 has 2 entries, but constraint 1"),
        (lambda: [LinearConstraint(A, [0, 1])], "lower has 2 entries, but A has 3 rows"),
        (lambda: [LinearConstraint(A, [0, 2, 0], 1)], "lower exceeds upper in row 2"),
        (lambda: [AtMost([L1(), L1()], [1, 2, 3])], "have 2 and 3 entries"),
        (lambda: [AtMost(Box(0, 1), 1)], "must be finite"),
    ],
)
def test_a_faulty_constraint_is_named(make, expected):
    with pytest.raises(InputError, match=expected):
        Problem(SquaredNorm(), None, [1, 2], constraints=make())


@pytest.mark.parametrize(
    "sets",
    [
        [Simplex()],
        [Box(0, 1), LinearConstraint([[1, -2, 0, 3], [0, 1, 1, -1]], [0.3, -np.inf], [0.6, 0.4])],
        [Box(0, 1), Ball(50)],
    ],
)
def test_reach_is_the_step_at_which_a_ray_leaves_the_set(sets):
    x = np.full(4, 0.25)
    feasible = Problem(SquaredNorm(), None, x, constraints=sets).g.feasible_set
    for direction in np.random.default_rng(0).standard_normal((20, 4)):
        direction -= direction.mean()
        step = feasible.reach(x, direction) * direction
        assert feasible.contains(x + 0.999 * step) and not feasible.contains(x + 1.001 * step)
