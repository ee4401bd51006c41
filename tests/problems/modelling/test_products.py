"""Products and indefinite quadratic forms, against CVXPY's own values and NumPy's eigenvalues."""

import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import eigh

import harness
from problems import InputError, from_cvxpy
from problems.modelling.products import definite_sign


def symmetric(rng, n):
    A = rng.standard_normal((n, n))
    return A + A.T


def banded(n, diagonal):
    return sparse.diags_array([1.0, diagonal, 1.0], offsets=[-1, 0, 1], shape=(n, n), format="csc")


def square(x):
    return cp.reshape(x, (2, 3), order="F")


PRODUCTS = {
    "scalars": lambda x, rng: x[0] * x[1] - 3 * (x[2] + 1) * (x[0] - x[3]),
    "elementwise": lambda x, rng: rng.random(3) @ cp.multiply(x[:3] - 2, rng.random((3, 6)) @ x),
    "broadcast": lambda x, rng: cp.sum(cp.multiply(square(x), x[:3] + 1)[0]),
    "scalar by vector": lambda x, rng: rng.random(6) @ (x[0] * x),
    "inner": lambda x, rng: x[:3] @ x[3:],
    "sandwich": lambda x, rng: x[:2] @ rng.random((2, 4)) @ x[2:],
    "matrix by vector": lambda x, rng: rng.random(2) @ (square(x) @ x[:3]),
    "matrices": lambda x, rng: cp.vdot(rng.random((3, 3)), square(x).T @ (square(x) + 1)),
    "outer": lambda x, rng: cp.vdot(rng.random((2, 4)), cp.outer(x[:2], x[2:])),
    "partly constant": lambda x, rng: cp.hstack([x[0], 2, x[1]]) @ cp.hstack([x[2], x[3], 5]),
    "full form": lambda x, rng: cp.quad_form(x - 1, symmetric(rng, 6)),
    "sparse form": lambda x, rng: cp.quad_form(cp.hstack([x] * 3), banded(18, 0.5)),
    "with atoms": lambda x, rng: x[0] * x[1] + cp.norm1(x) - cp.log_sum_exp(x),
}


@settings(max_examples=4)
@given(seed=st.integers(0, 1000))
@pytest.mark.parametrize("kind", PRODUCTS)
def test_a_product_is_split_into_convex_parts_with_its_value(kind, seed):
    rng, x = np.random.default_rng(seed), cp.Variable(6)
    objective = PRODUCTS[kind](x, rng)
    problem = from_cvxpy(cp.Problem(cp.Minimize(objective)))
    x.value, other = 3 * rng.standard_normal((2, 6))
    assert problem.value(x.value) == pytest.approx(objective.value, abs=1e-9)
    for part in (problem.g, problem.h):
        tangent = part.value(x.value) + part.subgradient(x.value) @ (other - x.value)
        assert part.value(other) >= tangent - 1e-9


@pytest.mark.parametrize(
    ("unit", "start", "limit"),
    [(1, [1e-8, 1], None), (1e-6, [1, 1], None), (1e6, [0, 0], None), (1, [1, 1], [1e9, 2])],
    ids=["a start near 0", "unlike units", "no start to go by", "a loose bound"],
)
def test_the_factors_are_balanced_where_starts_and_bounds_mislead(unit, start, limit):
    units = np.array([unit, 1 / unit])
    x = cp.Variable(2, value=units * start)
    y, box = cp.multiply(x, 1 / units), [] if limit is None else [x >= 0, x <= limit]
    problem = from_cvxpy(cp.Problem(cp.Minimize(y[0] * y[1] + cp.sum_squares(y - 1)), box))
    # The best split has h = (y₁ - y₂)²/4, which is 1/4 at each of these points.
    assert all(problem.h.value(point) < 10 for point in np.diag(units))


def test_a_kinked_model_that_defeats_ccp_goes_to_nlp():
    x = cp.Variable(2, value=[1, 1])
    objective = cp.Minimize(1e3 * x[0] + x[1] / 1e3 + cp.pos(x[0] - 5))
    result = harness.solve(cp.Problem(objective, [x[0] * x[1] >= 1, x >= 0]))
    assert result.status == "converged" and result.f == pytest.approx(2, rel=1e-5)
    assert "ccp" in result.notes[0] and "nlp" in result.notes[1]


def test_a_factor_times_itself_stays_convex():
    x = cp.Variable(2)
    assert not from_cvxpy(cp.Problem(cp.Minimize((x - 1) @ (x - 1)))).h.terms


@pytest.mark.parametrize("method", ["recommended", "ccp", "nlp"])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_the_largest_rectangle_is_found_whatever_the_units_of_its_sides(method, unit):
    width = cp.Variable(bounds=[0, 2 * unit], value=0.2 * unit)
    height = cp.Variable(bounds=[0, 2 / unit], value=0.5 / unit)
    model = cp.Problem(cp.Maximize(width * height), [width / unit + height * unit <= 2])
    assert harness.solve(model, method, max_outer=60).status == "converged"
    assert [width.value / unit, height.value * unit] == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize(
    "objective",
    [lambda x: x[:-1] @ x[1:], lambda x: cp.quad_form(x, banded(x.size, 0.5))],
    ids=["bilinear", "quad_form"],
)
def test_ten_thousand_variables_make_no_dense_matrix(objective):
    x = cp.Variable(10_000, bounds=[-1, 1], value=np.sin(np.arange(10_000)))
    model = cp.Problem(cp.Minimize(objective(x)))
    tracemalloc.start()
    try:
        result = harness.solve(model, max_outer=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.f < result.f0 and peak < 8 * x.size**2 / 5


@pytest.mark.parametrize("scale", [1e-14, 1, -1e8])
@pytest.mark.parametrize(("n", "diagonal"), [(5, 0.5), (5, 2.5), (1200, 1.99), (1200, 2.0)])
def test_a_form_is_definite_where_its_eigenvalues_say_so(n, diagonal, scale):
    least = diagonal - 2 * np.cos(np.pi / (n + 1))
    Q = scale * banded(n, diagonal)
    assert definite_sign(Q, cp.quad_form(cp.Variable(n), Q)) == np.sign(scale) * (least > 0)


@pytest.mark.parametrize(
    ("objective", "advice"),
    [
        (lambda x: x[0] * x[1] * x[2], "new variable t in place of"),
        (lambda x: cp.exp(x[0] * x[1]), "new variable t in place of"),
        (lambda x: x[0] / x[1], "new variable t"),
    ],
)
def test_what_is_still_refused_is_named_with_a_way_to_restate_it(objective, advice):
    with pytest.raises(InputError, match=rf"x\[0\].*{advice}"):
        from_cvxpy(cp.Problem(cp.Minimize(objective(cp.Variable(3, name="x")))))


def test_drawn_starts_fill_the_range_that_linear_constraints_allow():
    x = cp.Variable(4, value=np.full(4, 0.1))
    limits = [x[:2] >= 0, x[0] + 2 * x[1] <= 100, x[2] == 1 - x[0], x[3] >= x[1]]
    problem = from_cvxpy(cp.Problem(cp.Minimize(x[0] * x[1]), limits))
    lower, upper = problem.g.polyhedron(4).implied_bounds()
    assert lower.tolist() == [0, 0, -np.inf, 0] and upper.tolist() == [100, 50, 1, np.inf]
    starts = np.array([problem.drawn_start(number) for number in range(1, 20)])
    assert (starts[:, :2].max(axis=0) > [50, 25]).all()


@pytest.mark.parametrize("method", ["ccp", "nlp"])
def test_an_indefinite_constraint_ends_at_the_generalised_eigenvalue(method):
    rng = np.random.default_rng(0)
    Q, B = symmetric(rng, 4), symmetric(rng, 4) + 10 * np.eye(4)
    x = cp.Variable(4, value=rng.standard_normal(4))
    model = cp.Problem(cp.Minimize(cp.quad_form(x, B)), [cp.quad_form(x, Q) >= 1])
    assert harness.solve(model, method).status == "converged"
    assert model.value == pytest.approx(1 / eigh(Q, B)[0][-1], rel=1e-4)
