"""`svm` and `logistic`, against their formulas and against scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.svm import LinearSVC

import harness
from problems import InputError, Problem, build

rng = np.random.default_rng(0)
X = rng.uniform(1, 3, (240, 6)) * (rng.random((240, 6)) < 0.3) * [1, 10, 100, 1, 1, 0.01]
Z = (X - X.mean(axis=0)) / X.std(axis=0)
y = np.where(Z @ [2, -1, 1, 0, 0, 1] + rng.logistic(size=240) > 0.5, 1.0, -1.0)
x = rng.standard_normal(7)
margins = y * (Z @ x[:6] + x[6])


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_the_svm_is_the_ramp_loss(store):
    problem = build("svm", data=(store(X), y), weight=0.1, shape=-0.5)
    assert problem.value(x) == pytest.approx(0.05 * x @ x + np.clip(1 - margins, 0, 1.5).mean())


@pytest.mark.parametrize(
    ("penalty", "formula"),
    [
        ("l1_l2", lambda t: 0.3 * (t.sum() - np.linalg.norm(t))),
        ("capped_l1", lambda t: 0.3 * np.minimum(t, 0.1).sum()),
        ("mcp", lambda t: np.where(t < 0.9, 0.3 * t - t**2 / 6, 0.135).sum()),
    ],
)
def test_logistic_leaves_its_intercept_free(penalty, formula):
    problem = build("logistic", data=(X, y), penalty=penalty, weight=0.3, ridge=0.2)
    expected = np.log1p(np.exp(-margins)).mean() + formula(np.abs(x[:6])) + 0.1 * x[:6] @ x[:6]
    assert problem.value(x) == pytest.approx(expected)


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_the_convex_svm_is_liblinears(store):
    ramp = build("svm", data=(store(X), y), weight=0.01)
    result = harness.solve(Problem(ramp.g, None, ramp.x0), "dca", "dual_coordinate")
    peer = LinearSVC(loss="hinge", C=1 / (0.01 * len(y)), tol=1e-10, max_iter=10**6, random_state=0)
    peer.fit(Z, y)
    assert result.x == pytest.approx(np.append(peer.coef_, peer.intercept_), abs=1e-6)


def test_logistic_with_only_its_ridge_is_scikit_learns():
    result = harness.solve(build("logistic", data=(X, y), weight=0, ridge=0.01), "recommended")
    peer = LogisticRegression(C=1 / (0.01 * len(y)), tol=1e-10).fit(Z, y)
    assert result.x == pytest.approx(np.append(peer.coef_, peer.intercept_), abs=1e-5)


@pytest.mark.parametrize("family", ["svm", "logistic"])
def test_sparse_and_dense_data_give_one_model_in_the_datas_units(family):
    frame = pd.DataFrame(X, columns=list("abcdef")).assign(kind=np.where(y > 0, "yes", "no"))
    dense = harness.solve(build(family, data=frame, target="kind"), "dca")
    stored = harness.solve(build(family, data=(sparse.csr_array(X), y)), "dca")
    assert list(dense.solution["coefficients"].index) == list("abcdef")
    for solution in (dense.solution, stored.solution):
        scores = X @ solution["coefficients"].to_numpy() + solution["intercept"]
        assert scores == pytest.approx(Z @ dense.x[:6] + dense.x[6], abs=1e-4)


@pytest.mark.parametrize("family", ["svm", "logistic"])
def test_without_an_intercept_nothing_is_centred(family):
    solution = build(family, data=(X, y), intercept=False).solution(x[:6])
    assert solution["intercept"] == 0
    assert solution["coefficients"].to_numpy() == pytest.approx(x[:6] / (X**2).mean(axis=0) ** 0.5)


@pytest.mark.parametrize("method", ["dca", "recommended"])
def test_a1a_ends_near_its_known_value(published_data, method):
    problem = build("svm", data=published_data / "libsvm/a1a", intercept=False, standardize=False)
    result = harness.solve(problem, method)
    assert (result.status, result.inner_solver) == ("converged", "dual_coordinate")
    assert result.f == pytest.approx(0.2977, abs=5e-4)


@pytest.mark.parametrize(
    ("family", "options", "cause"),
    [
        ("svm", {"shape": 1}, "shape < 1"),
        ("svm", {"weight": 0}, "weight > 0"),
        ("svm", {"n": 10, "m": 10**10, "density": 1e-9}, "limit"),
        ("logistic", {"ridge": -1}, "ridge >= 0"),
        ("logistic", {"data": "breast_cancer", "n": 5}, "problem.n has no effect"),
    ],
)
def test_bad_options_are_named(family, options, cause):
    with pytest.raises(InputError, match=cause):
        build(family, **options)


def test_bundled_classes_are_odd_against_even_and_a_degree_adds_monomials():
    from sklearn.datasets import load_wine

    wine, keys = load_wine(), {"standardize": False, "intercept": False}
    problem = build("logistic", data="wine", degree=2, **keys)
    assert (problem.data["labels"] > 0).tolist() == (wine.target == 1).tolist()
    scores = (wine.data - wine.data.mean(axis=0)) / wine.data.std(axis=0)
    assert problem.n == 13 + 13 * 14 // 2
    np.testing.assert_allclose(problem.data["A"][:, 14], scores[:, 0] * scores[:, 1], atol=1e-12)


@pytest.mark.parametrize(("data", "degree"), [("synthetic", 2), ("wine", 0), ("digits", 4)])
def test_a_degree_that_is_idle_or_out_of_range_is_refused(data, degree):
    with pytest.raises(InputError, match=r"problem\.degree"):
        build("svm", data=data, degree=degree)
