"""Logistic, GroupNorms and Composed, and the maps that are never stored."""

from decimal import Decimal, localcontext

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, ndimage, sparse

import harness
from problems import InputError, Problem, build
from problems import convex as c
from problems.convex.linear_map import LinearMap
from problems.convex.operators import Blur, Differences, LessRankOne

rng = np.random.default_rng(0)
A, b, w = rng.standard_normal((7, 4)), rng.standard_normal(7), rng.uniform(0.5, 2, 7)
GROUPS = np.array([5, 2, 5, 9, 2, 5, 7])
TERMS = {
    "logistic": (
        c.Logistic(sparse.csr_array(A), np.sign(b), w),
        lambda x: w @ np.log(1 + np.exp(-np.sign(b) * (A @ x))),
    ),
    "groups": (
        c.GroupNorms(GROUPS, A, b, w[:4]),
        lambda x: w[:4] @ [np.linalg.norm((A @ x + b)[j == GROUPS]) for j in (2, 5, 7, 9)],
    ),
    "group_lasso": (
        c.GroupNorms([0, 1, 0, 1], weight=2),
        lambda x: 2 * (np.hypot(x[0], x[2]) + np.hypot(x[1], x[3])),
    ),
    "capped": (
        c.Composed(c.CappedL1Excess(2, 0.5), A, b),
        lambda x: 2 * np.maximum(np.abs(A @ x + b) - 0.5, 0).sum(),
    ),
    "norm": (c.Composed(c.L2(3), A, b), lambda x: 3 * np.linalg.norm(A @ x + b)),
}
seeds, sides = st.integers(0, 10**6), st.integers(1, 9)


@pytest.mark.parametrize("name", TERMS)
@given(seeds)
def test_values_tangents_and_differences_follow_the_formula(name, seed):
    (term, formula), (x, z) = TERMS[name], np.random.default_rng(seed).standard_normal((2, 4))
    assert term.value(x) == pytest.approx(formula(x))
    assert term.difference(x, z) == pytest.approx(formula(z) - formula(x))
    rise = (formula(x + 1e-6 * z) - formula(x - 1e-6 * z)) / 2e-6
    assert term.subgradient(x) @ z == pytest.approx(rise, abs=1e-6)
    if smooth := term.as_smooth:
        assert smooth.derivative(x, z) == pytest.approx(rise, abs=1e-6)
    assert term.expression(cp.Constant(x)).value == pytest.approx(formula(x))


@pytest.mark.parametrize("name", ["groups", "group_lasso", "norm"])
@given(seeds)
def test_any_feasible_dual_gives_an_epsilon_subgradient(name, seed):
    (term, formula), draws = TERMS[name], np.random.default_rng(seed)
    x, z = draws.standard_normal((2, 4))
    dual = term.as_dual
    y = dual.project_dual(3 * draws.standard_normal(len(dual.image(x))))
    assert formula(z) >= formula(x) + dual.adjoint(y) @ (z - x) - dual.dual_gap(x, y) - 1e-12


@pytest.mark.parametrize(("x", "z"), [(0.3, 0.3 + 1e-13), (-900.0, 900.0), (40.0, 40.5)])
def test_a_logistic_difference_keeps_its_digits(x, z):
    with localcontext(prec=60):
        before, after = ((1 + (-Decimal(t)).exp()).ln() for t in (x, z))
        exact = float(after - before)
    found = c.Logistic([[1.0]], [1]).difference(np.array([x]), np.array([z]))
    assert found == pytest.approx(exact, rel=1e-12, abs=0)


def test_a_composed_term_lists_its_ties_in_the_outer_variables():
    term = c.Composed(c.L1(2), [[1, -1], [1, 1]])
    (tie,) = term.choices(np.array([1.0, 1.0]), 0.0)
    assert sorted(shift.tolist() for _, shift in tie) == [[-2, 2], [2, -2]]


@pytest.mark.parametrize("method", ["recommended", "tpldca"])
@pytest.mark.parametrize("penalty", [c.L1(), c.MaxAffine([[1], [-1]]), c.L2()])
def test_a_composed_penalty_fuses_what_it_should(method, penalty):
    g = c.SquaredNorm(center=[0, 1]) + c.Composed(penalty, [[1, -1]])
    result = harness.solve(Problem(g, None, [3, -2]), method)
    assert result.status == "converged" and result.x == pytest.approx([0.5, 0.5], abs=1e-4)


def test_a_tie_in_a_composed_h_is_a_way_down():
    problem = Problem(c.SquaredNorm(), c.Composed(c.L1(), [[1, -1]]), [0, 0])
    assert harness.solve(problem, "dca").stationarity == "critical"
    assert harness.solve(problem, "recommended").f == pytest.approx(-1)


@pytest.mark.parametrize("method", ["recommended", "tpldca_certificate", "dca"])
@pytest.mark.parametrize("A", [None, np.eye(4)])
def test_a_group_lasso_reaches_its_closed_form(method, A):
    g = c.SquaredNorm(center=[3, 4, 0.3, 0.4]) + c.GroupNorms([0, 0, 1, 1], A)
    result = harness.solve(Problem(g, None, np.ones(4)), method)
    assert result.status == "converged"
    assert result.x == pytest.approx([2.4, 3.2, 0, 0], abs=1e-4)


def test_the_terms_can_be_written_in_a_problem_file(tmp_path):
    (path := tmp_path / "problem.yaml").write_text(
        "g:\n"
        "  - logistic: {A: [[1, 0], [0, 2]], labels: [1, -1], weight: [1, 3]}\n"
        "  - group_norms: {groups: [1, 1], A: [[3, 0], [0, 4]]}\n"
        "h:\n"
        "  - composed: {penalty: {l1: {weight: 0.5}}, A: [[1, 1]]}\n"
        "x0: [1, 1]\n"
    )
    expected = np.log(1 + np.exp(-1)) + 3 * np.log(1 + np.exp(2)) + 5 - 1
    assert build("file", path=path).value([1, 1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: c.Logistic(A, b > 0), "labels must be -1 or 1, but hold 0"),
        (lambda: c.GroupNorms([0, 1], A), "groups has 2 entries, for 7 rows"),
        (lambda: c.GroupNorms([0, 1], weight=[1, 2, 3]), "there are 2 groups"),
        (lambda: c.Composed(c.Box(0, 1), A), "Box is a constraint"),
        (lambda: c.Composed(c.L1([1, 2]), A), "dimension 2, but A has 7 rows"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@given(sides, sides, st.sampled_from([0.5, 1.5, 4.0]))
def test_a_blur_is_scipys_with_reflecting_edges(height, width, spread):
    picture = np.random.default_rng(0).random((height, width))
    expected = ndimage.gaussian_filter(picture, spread, mode="reflect")
    assert Blur(height, width, spread) @ picture.ravel() == pytest.approx(expected.ravel())


@given(sides, sides)
def test_maps_of_pictures_are_diagonal_in_the_cosine_basis(height, width):
    picture = np.random.default_rng(0).random((height, width))
    for K in (Differences(height, width), Blur(height, width, 1.5)):
        waves = K.cosine_spectrum * fft.dctn(picture, norm="ortho")
        twice = K.rmatvec(K.matvec(picture.ravel()))
        assert twice == pytest.approx(fft.idctn(waves, norm="ortho").ravel(), abs=1e-12)


@pytest.mark.parametrize(
    "K", [Differences(3, 5), Blur(3, 5, 1.0), LessRankOne(sparse.csr_array(A), b, w[:4])]
)
def test_an_operator_agrees_with_its_entries(K):
    entries, (rows, columns) = K.tocsr().toarray(), K.shape
    assert K @ np.eye(columns) == pytest.approx(entries)
    assert K.T @ np.eye(rows) == pytest.approx(entries.T)
    assert LinearMap(K).squared_norm == pytest.approx(np.linalg.norm(entries, 2) ** 2)
    for name, axis in (("row_squares", 1), ("column_squares", 0)):
        assert getattr(K, name) is None or getattr(K, name) == pytest.approx((entries**2).sum(axis))
