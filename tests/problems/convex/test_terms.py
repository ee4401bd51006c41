"""Each term against CVXPY, exact arithmetic and the definitions."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from problems import InputError, Problem
from problems import convex as c
from problems.arithmetic import Arithmetic, frozen
from problems.convex.academic import ChainedCB, GoldenHinges
from problems.convex.clusters import FartherCentres

N = 4
rng = np.random.default_rng(0)
A, b = rng.standard_normal((6, N)), rng.standard_normal(6)
FINITE = {
    "quadratic": c.Quadratic(A.T @ A, b[:N], 2),
    "linear": c.Linear(b[:N], 1),
    "squared_norm": c.SquaredNorm(3, b[:N]),
    "least_squares": c.LeastSquares(A, b, 0.5),
    "centred_sparse": c.LeastSquares(sparse.csr_array(A), b, 0.5, centered=True),
    "max_affine": c.MaxAffine(A, b, 2),
    "two_pieces": c.MaxAffine(A[:2], b[:2]),
    "max_abs": c.MaxAbs(A, b),
    "abs_affine": c.AbsAffine(A, b),
    "hinge": c.Hinge(A, b),
    "max_quadratic": c.MaxQuadratic([A.T @ A, np.eye(N)], A[:2], b[:2]),
    "l1": c.L1([1, 2, 0, 3], b[:N]),
    "l2": c.L2(2),
    "sum_largest": c.SumLargest(2, 3),
    "capped": c.CappedL1Excess(2, 0.5),
    "mcp": c.McpExcess(0.5, 2),
    "weighted_norm": c.SquaredNorm([1, 0, 2, 3], b[:N]),
    "weighted_capped": c.CappedL1Excess([1, 0, 2, 3], 0.5),
    "weighted_mcp": c.McpExcess([1, 0, 0.2, 3], 2),
    "weighted_scad": c.ScadExcess([1, 0, 0.2, 0.3], 3.7),
    "scad": c.ScadExcess(0.3, 3.7),
    "log": c.LogExcess([1, 0, 0.2, 3], 0.5),
    "cb_max": ChainedCB(N, 2),
    "cb_sum": ChainedCB(N, summed=True),
    "golden": GoldenHinges(N, 2),
    "centres": FartherCentres(A[:, :2], 2),
    "sparse_centres": FartherCentres(sparse.csr_array(A[:, :2]), 2),
}
SETS = {"box": c.Box(-0.5, [1, 0, np.inf, 2]), "ball": c.Ball(0.7, 0.1), "simplex": c.Simplex(2)}
# Quarters put many points exactly on kinks.
points = st.lists(st.integers(-8, 8), min_size=N, max_size=N).map(lambda v: np.array(v) / 4)


@pytest.mark.parametrize("name", [name for name in FINITE if name != "log"])
def test_value_is_cvxpys(name):
    x = cp.Variable(N)
    expression = FINITE[name].expression(x)
    assert expression.is_convex()
    for x.value in np.random.default_rng(1).standard_normal((5, N)):
        assert FINITE[name].value(x.value) == pytest.approx(expression.value, rel=1e-12)


@pytest.mark.parametrize("name", FINITE)
@given(x=points, z=points)
def test_subgradient_inequality_and_difference(name, x, z):
    term = FINITE[name].fresh()
    rise = term.value(z) - term.value(x)
    assert rise >= term.subgradient(x) @ (z - x) - 1e-11
    assert term.difference(x, z) == pytest.approx(rise, abs=1e-11)
    if smooth := term.as_smooth:
        assert smooth.derivative(x, z) == pytest.approx(term.subgradient(x) @ z, abs=1e-11)


@pytest.mark.parametrize("name", [name for name, t in FINITE.items() if t.any_arithmetic])
def test_difference_of_a_tiny_step_has_no_cancellation(name):
    x = np.array([0.3, -1.7, 0.9, 1.1])
    z = x + 1e-12 * np.array([1, 2, -1, 3])
    exact = FINITE[name].fresh(Arithmetic("rational"))
    before, after = (np.array([Fraction(entry) for entry in point]) for point in (x, z))
    truth = float(exact.value(after) - exact.value(before))
    # |x - center| is rounded before it is differenced; the plain difference is off by 1e-4 or so.
    assert FINITE[name].difference(x, z) == pytest.approx(
        truth, rel=1e-3 if name == "l1" else 1e-10
    )


@pytest.mark.parametrize("name", ["two_pieces", "l1", "l2", "sum_largest", *SETS])
@pytest.mark.parametrize("seed", range(4))
def test_prox_is_cvxpys(name, seed):
    term, y = (FINITE | SETS)[name], np.random.default_rng(seed).standard_normal(N)
    x, t = cp.Variable(N), 0.3 * (seed + 1)
    value, constraints = (0, term.expression(x)) if name in SETS else (term.expression(x), [])
    cp.Problem(cp.Minimize(t * value + cp.sum_squares(x - y) / 2), constraints).solve("CLARABEL")
    assert term.prox(y, t) == pytest.approx(x.value, abs=1e-4)
    assert np.isfinite(term.value(term.prox(1e6 * y, t)))


@pytest.mark.parametrize("name", ["max_quadratic", "cb_max", "cb_sum", "golden"])
def test_hessian_matches_differences_of_gradients(name):
    term, x, step = FINITE[name], np.array([0.3, -0.7, 0.9, 1.1]), 1e-6
    weights = np.random.default_rng(2).random(term.shape)
    columns = [
        weights.ravel() @ (term.all_gradients(x + step * e) - term.all_gradients(x - step * e))
        for e in np.eye(N)
    ]
    assert term.weighted_hessian(x, weights) == pytest.approx(
        np.array(columns) / (2 * step), abs=1e-6
    )


@pytest.mark.parametrize(
    "name", ["max_affine", "abs_affine", "l1", "capped", "centres", "cb_sum", "sum_largest"]
)
@given(x=points, z=points)
def test_each_listed_piece_is_an_approximate_subgradient(name, x, z):
    term = FINITE[name]
    for choices in term.pieces.choices(x, 0.8):
        assert min(gap for gap, _ in choices) == 0
        for gap, shift in choices:
            slope = term.subgradient(x) + shift
            assert term.value(z) >= term.value(x) + slope @ (z - x) - gap - 1e-10


@pytest.mark.parametrize("k", [1, 2, 3, 5])
@given(x=points, direction=points)
def test_the_pieces_of_the_largest_entries_give_the_directional_derivative(k, x, direction):
    term, x = c.SumLargest(k, 3), np.round(x)  # many ties, and zeros
    rate = (term.value(x + direction / 64) - term.value(x)) * 64
    rises = [
        max(shift @ direction for _, shift in pieces) for pieces in term.pieces.choices(x, 0.0)
    ]
    assert term.subgradient(x) @ direction + sum(rises) == pytest.approx(rate, abs=1e-10)
    near = c.Sum([term]).active_subdifferential(x, 0.0)
    farthest = sum((probe(direction) for _, probe in near.probes), near.point)
    assert farthest @ direction == pytest.approx(rate, abs=1e-10)


def test_ties_take_the_mean_gradient():
    assert c.L1().subgradient(np.zeros(2)).tolist() == [0, 0]
    assert c.MaxAffine([[1, 0], [0, 3]]).subgradient(np.zeros(2)).tolist() == [0.5, 1.5]


def test_an_array_changed_in_place_is_never_served_a_stale_product():
    term, x = c.Quadratic(np.eye(2)), np.ones(2)
    term.subgradient(x)
    x[0] = 5
    assert term.subgradient(x).tolist() == [5, 1]
    assert term.subgradient(frozen(x)) is term.subgradient(x)


@pytest.mark.parametrize("shape", [(30, 400), (400, 350)])
def test_large_least_squares_has_a_tight_valid_lipschitz_constant(shape):
    design = np.random.default_rng(3).standard_normal(shape)
    ratio = c.LeastSquares(design, np.ones(shape[0])).lipschitz / np.linalg.norm(design, 2) ** 2
    assert 1 - 1e-11 <= ratio <= 1.01


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: c.Quadratic([[1, 2], [2, 1]]), "not positive semidefinite"),
        (lambda: c.Quadratic([[1, 2], [0, 1]]), "not symmetric"),
        (lambda: c.MaxAffine([[1, 2]], [1, 2]), "b has 2 entries"),
        (lambda: c.Linear([1, np.nan]), r"nan at index \[1\]"),
        (lambda: c.L1(-1), "negative"),
        (lambda: c.Box(1, 0), "empty"),
        (lambda: Problem(c.L1(), c.Ball(), [0]), "h must be finite"),
        (lambda: Problem(c.Linear([1, 2]), None, [0]), "dimension 2"),
        (lambda: Problem(abs, None, [0]), "wrap callables"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
