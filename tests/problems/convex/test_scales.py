"""Each variable's own scale, and problems restated in those scales."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from problems import Problem, build
from problems import convex as c
from problems.convex.rescaling import can_rescale
from problems.convex.scales import UNLIKE, spread
from tests.algorithms.scoring.rescaled import KINKED, SMOOTH, Case

A = np.random.default_rng(0).standard_normal((5, 3))


class Shifted(c.L1):
    def value(self, x):
        return super().value(x) + x[0]


TERMS = [
    c.Quadratic(A.T @ A, A[0], 1),
    c.Quadratic(sparse.csr_array(A.T @ A)),
    c.LeastSquares(sparse.csr_array(A), A[:, 0], centered=True),
    c.Logistic(A, np.ones(5)) + c.Linear(A[1], 2) + c.SquaredNorm(2, A[2]),
    c.Hinge(A, A[:, 1], A[:, 0] ** 2) + c.MaxAbs(A),
    c.L1(2, A[0]) + c.L2(3) + c.SumLargest(2),
    c.GroupNorms([0, 0, 1], b=A[0]) + c.Composed(c.McpExcess(1, 2), A),
    c.MaxQuadratic([A.T @ A, np.eye(3)], A[:2], [0, 1], 2),
    Shifted(),
]
SETS = [c.Ball(2, A[0]), c.Simplex(), c.Box(-1, 2), c.AtMost(c.L1(), 1), c.AtMost(1, c.L2())]


@pytest.mark.parametrize("g", TERMS)
def test_a_rescaled_problem_has_the_same_values_and_slopes(g):
    problem, scales, x = Problem(g, None, np.ones(3)), np.array([2.0**-20, 1, 2.0**9]), A[3]
    twin = problem.rescaled(scales)
    assert twin.value(x / scales) == pytest.approx(problem.value(x), rel=1e-9)
    assert twin.g.subgradient(x / scales) / scales == pytest.approx(problem.g.subgradient(x))


@pytest.mark.parametrize("limit", SETS)
def test_a_rescaled_problem_has_the_same_feasible_points(limit):
    problem, scales = Problem(c.L1(), None, A[0], constraints=[limit]), np.array([0.25, 1, 8])
    twin = problem.rescaled(scales)
    for x in [*A, *(A / 10), np.array([0.5, 0.25, 0.25])]:
        assert (twin.violation(x / scales) > 1e-12) == (problem.violation(x) > 1e-12)


@settings(max_examples=8)
@given(seed=st.integers(0, 1000))
@pytest.mark.parametrize("kind", SMOOTH + KINKED)
def test_scales_follow_each_variables_unit(kind, seed):
    case = Case(seed)
    atom, (units, f, _) = case._atom(kind), case.drawn_units()
    start = case.rng.uniform(0.5, 1, case.n)
    plain, wild = (
        Problem(atom.as_term(u, w), None, start * u) for u, w in ((1 + 0 * units, 1), (units, f))
    )
    assert spread(wild.scales(wild.x0) / units / plain.scales(plain.x0)) <= UNLIKE


@pytest.mark.parametrize("example", ["circles", "path", "collision", "sparse_recovery", "filter"])
def test_a_model_in_plain_units_is_left_in_them(example):
    problem = build("modelled", example=example)
    assert spread(problem.scales(problem.x0)) <= UNLIKE


def test_a_users_own_prox_ties_the_variables_together():
    own = c.Function(np.linalg.norm, subgradient=np.sign, prox=lambda x, t: x)
    assert not can_rescale(c.Sum([own])) and can_rescale(c.L2() + c.Ball())


def test_a_start_is_placed_in_a_row_of_very_unlike_coefficients():
    u = np.array([1e6, 1e-6])
    row = c.LinearConstraint([1 / u], 1, 1)
    problem = Problem(c.SquaredNorm(1 / u**2), None, u, constraints=[row, c.Box(0, u)])
    assert (problem.x0 / u).sum() == pytest.approx(1)


@pytest.mark.parametrize("offset", [0, 1e-3, 1e-9, 1e-13, 1e-100])
def test_a_variable_near_its_best_value_keeps_its_scale(offset):
    # Its slope is then almost 0, and a probe as long as that suggests would overflow.
    g = c.Function(lambda x: np.cosh(x).sum(), gradient=np.sinh)
    scales = Problem(g, None, [1.5, 0.3]).scales(np.array([1, offset]))
    assert ((scales > 0.1) & (scales < 10)).all()
