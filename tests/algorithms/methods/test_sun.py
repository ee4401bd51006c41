"""Sun, Sampaio and Candido's test, against the ε-subdifferential's definition."""

import cvxpy as cp
import numpy as np
import pytest

import harness
from problems import Problem
from problems import convex as c


@pytest.mark.parametrize("inner", ["dual", "fista", "halving"])
def test_each_step_is_an_approximate_prox(inner):
    Q, u, lam = np.diag([1.0, 6.0]), np.array([3.0, 0.5]), 2
    problem = Problem(c.Quadratic(Q) + c.L1(), c.Linear(u), [-3.0, 2.0])
    result = harness.solve(problem, "sun", inner, lam=lam, epsilon=0.01, max_outer=4)
    x, y = problem.x0, cp.Variable(2)
    assert len(result.outer) == 4 and result.f < result.f0
    for k, row in enumerate(result.outer):
        z = np.array(row.x)
        v = u - (z - x) / lam
        conjugate = cp.Problem(cp.Maximize(v @ y - cp.quad_form(y, Q) / 2 - cp.norm1(y))).solve()
        assert conjugate + problem.g.value(z) - v @ z <= 0.01 / (k + 1) ** 2 + 1e-7
        x = z


def test_iterates_whose_slope_is_beyond_gs_never_pass():
    """With z_i = 1 - 2^-i, the vector that is tested is 1 + 2^-i, and |x| has no such slope."""
    problem = Problem(c.L1(), c.MaxAffine([[2.0]], [0.0]), [0.0])
    result = harness.solve(problem, "sun", "halving", max_inner=25, trace="inner")
    assert result.outer_iterations == 0
    margins = [row.inclusion_margin for row in result.inner[1:]]
    np.testing.assert_allclose(margins, -(0.5 ** np.arange(25)), rtol=1e-4)
    assert harness.solve(problem, "tpldca", "halving", max_outer=1).inner_iterations < 25
