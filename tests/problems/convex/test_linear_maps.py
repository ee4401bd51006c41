"""A matrix gives the same term whether it is dense, sparse or matrix-free, and stays as given."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import harness
from problems import InputError, Problem, build
from problems import convex as c
from problems.arithmetic import Arithmetic
from problems.convex.linear_map import LinearMap

rng = np.random.default_rng(0)
A = rng.integers(-2, 3, (7, 4)).astype(float)
b, weights = rng.integers(-2, 3, 7).astype(float), rng.integers(0, 4, 7).astype(float)


def operator(M):
    """Its products work on vectors only, as most users' do."""
    M = sparse.csr_array(M)
    return LinearOperator(M.shape, lambda x: M @ x[:, None], lambda y: y @ M, dtype=float)


FORMS = {"dense": np.array, "sparse": sparse.coo_matrix, "operator": operator}
TERMS = {
    "hinge": (lambda F: c.Hinge(F(A), b, weights), lambda x: weights @ np.maximum(A @ x + b, 0)),
    "abs": (lambda F: c.AbsAffine(F(A), b, weights), lambda x: weights @ abs(A @ x + b)),
    "max": (lambda F: c.MaxAffine(F(A), b, weights), lambda x: max(weights * (A @ x + b))),
    "max_abs": (lambda F: c.MaxAbs(F(A), b, weights), lambda x: max(weights * abs(A @ x + b))),
    "squares": (
        lambda F: c.LeastSquares(F(A), b, weights),
        lambda x: weights @ (A @ x - b) ** 2 / 2,
    ),
    "quadratic": (lambda F: c.Quadratic(F(A.T @ A)), lambda x: (A @ x) @ (A @ x) / 2),
    "max_quadratic": (
        lambda F: c.MaxQuadratic([F(A.T @ A), F(9 * np.eye(4))]),
        lambda x: max((A @ x) @ (A @ x), 9 * x @ x) / 2,
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", TERMS)
def test_a_term_is_the_same_in_every_form(name, form):
    make, formula = TERMS[name]
    term, plain = make(FORMS[form]), make(np.array)
    assert (term.map.is_dense, term.map.is_sparse) == (form == "dense", form == "sparse")
    for x, z in np.random.default_rng(1).integers(-1, 2, (20, 2, 4)).astype(float):  # on kinks
        assert term.value(x) == pytest.approx(formula(x), abs=1e-12)
        assert term.difference(x, z) == pytest.approx(formula(z) - formula(x), abs=1e-12)
        assert term.subgradient(x) == pytest.approx(plain.subgradient(x), abs=1e-12)
        near, expected = (c.Sum([t]).active_subdifferential(x, 1.5) for t in (term, plain))
        assert near.support(z) == pytest.approx(expected.support(z), abs=1e-12)


@pytest.mark.parametrize("form", ["sparse", "operator"])
@pytest.mark.parametrize("name", TERMS)
def test_every_form_leads_to_the_same_minimum(name, form):
    def least(convert):
        problem = Problem(TERMS[name][0](convert) + c.SquaredNorm(3, 1), None, np.ones(4))
        return harness.solve(problem, "recommended", tol=1e-5)

    result = least(FORMS[form])
    assert result.status == "converged"
    assert result.f == pytest.approx(least(np.array).f, abs=1e-4)


@pytest.mark.parametrize("inner", ["exact", "newton", "interior", "coordinate"])
def test_a_solver_that_needs_entries_says_so(inner):
    problem = Problem(c.LeastSquares(operator(A), b) + c.L1(), None, np.zeros(4))
    result = harness.solve(problem, "pldca", inner)
    assert result.status == "unsupported" and "LinearOperator" in result.reason


@pytest.mark.parametrize("kind", [c.Hinge, c.AbsAffine, c.MaxAbs, c.MaxAffine])
def test_a_large_sparse_matrix_is_neither_copied_nor_filled(kind):
    rows, n, width = 20_000, 10_000, 50
    columns = (np.arange(rows)[:, None] % (n - width) + np.arange(width)).ravel()
    M = sparse.csr_array((np.ones(rows * width), columns, width * np.arange(rows + 1)))
    x = np.random.default_rng(0).standard_normal(M.shape[1])
    tracemalloc.start()
    term = kind(M, np.ones(rows)).fresh()
    term.value(x), term.subgradient(x), term.difference(x, 2 * x)
    c.Sum([term]).strict_subdifferential(x, 1e-3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.shares_memory(term.map.data.data, M.data) and peak < M.data.nbytes / 2


def test_the_spectrum_of_a_large_sparse_quadratic():
    n = 2000
    path = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    for form in (sparse.csr_array, operator):
        assert 2 + 2 * np.cos(np.pi / (n + 1)) <= c.Quadratic(form(path)).lipschitz <= 4.03
        with pytest.raises(InputError, match="not positive semidefinite"):
            c.Quadratic(form(path - 0.1 * sparse.eye_array(n)))
    assert c.Quadratic(path + sparse.eye_array(n)).modulus == 1


@pytest.mark.parametrize("number", [4, 10, 16])
def test_the_banded_academic_problems_are_sparse(number):
    problem = build("joki", number=number, n=20_000)
    maps = [term.map for term in problem.g.terms + problem.h.terms if vars(term).get("map")]
    assert maps and all(M.is_sparse for M in maps)


def test_a_sparse_matrix_computes_in_rationals():
    term, exact = c.Hinge(sparse.csr_array([[0.1, 0.2]]), [-0.2]), Arithmetic("rational")
    assert term.fresh(exact).value(exact.array([1, 1])) == exact.number(0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: c.Hinge(LinearOperator((7, 4), A.dot)), "needs rmatvec"),
        (lambda: c.Hinge(LinearOperator((7, 4), A.dot, (2 * A.T).dot)), "not the transpose"),
        (lambda: c.Hinge(sparse.csr_array([[np.nan]])), "NaN"),
        (lambda: c.Hinge(A, weight=[1, 2]), "weight has 2 entries"),
        (lambda: c.Hinge(A, weight=-weights), "negative"),
        (lambda: c.Quadratic(sparse.csr_array([[1, 2], [0, 1]])), r"entry \[0, 1\] is 2"),
        (lambda: c.Quadratic(operator([[1, 2], [0, 1]])), "not symmetric"),
    ],
)
def test_a_bad_matrix_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("form", [np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("used", [0, 1, 40, 600])
def test_a_product_that_skips_columns_is_the_whole_product(form, used):
    rng = np.random.default_rng(used)
    M, x = rng.standard_normal((200, 600)), np.zeros(600)
    x[rng.choice(600, used, replace=False)] = rng.standard_normal(used)
    assert LinearMap(form(M)).times_sparse(x) == pytest.approx(M @ x, abs=1e-12)
