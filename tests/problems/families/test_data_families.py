"""Regression and clustering on users' data: one answer however it is given, in its own units."""

import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.cluster import KMeans

import harness
from problems import InputError, build
from problems.convex import clusters
from problems.families import clustering
from problems.families.tabular import standardized
from problems.registry import labels, resolve

RNG = np.random.default_rng(0)
X = RNG.standard_normal((40, 3)) * [1e-3, 5, 200] + [0, 2020, -7]
X[10:, 0] = 0
Y = X @ [900, -0.5, 0.01] + 3 + RNG.standard_normal(40)
FRAME = pd.DataFrame(X, columns=["dose", "year", "größe"])


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("intercept", [True, False, None])
@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_the_solution_is_least_squares_in_the_datas_units(standardize, intercept, store):
    problem = build(
        "regression", data=(store(X), Y), weight=0, standardize=standardize, intercept=intercept
    )
    loss, fitted = problem.g.terms[0], standardize if intercept is None else intercept
    solution = problem.solution(np.linalg.solve(loss.hessian(3), -loss.subgradient(problem.x0)))
    # scikit-learn would drop the smallest column, whose singular value is below its tolerance.
    *coefficients, constant = np.linalg.lstsq(np.column_stack([X, [fitted] * len(X)]), Y)[0]
    assert solution["coefficients"].to_numpy() == pytest.approx(coefficients, rel=1e-6)
    assert solution["intercept"] == pytest.approx(constant, rel=1e-6)
    assert ("without an intercept" in problem.notes[0]) != fitted


def test_only_a_weight_without_effect_is_reported_as_zero():
    problem = build("regression", data=(X * [1, 1, 1e18], Y), standardize=False)
    found = problem.solution(np.array([1e-20, 1, 1e-20]))["coefficients"]
    assert found.to_dict() == {"x1": 0, "x2": 1, "x3": 1e-20}


def test_a_workbook_gives_named_coefficients_after_one_refusal(tmp_path):
    path = tmp_path / "trial.xlsx"
    sheet = FRAME.assign(price=Y, remarks=["", "late", "", ""] * 10).rename_axis("id")
    with pd.ExcelWriter(path) as book:
        sheet.to_excel(book, startrow=2)
        book.sheets["Sheet1"]["A1"] = "Trial of 2024"
    with pytest.raises(InputError, match=r"set problem\.ignore=remarks$"):
        build("regression", data=path)
    problem = build("regression", data=path, ignore="remarks")
    result = harness.solve(problem)
    coefficients = result.solution["coefficients"]
    errors = FRAME @ coefficients + result.solution["intercept"] - Y
    assert list(coefficients.index) == list(FRAME) and coefficients["year"] < 0
    assert np.mean(errors**2) / 2 / Y.var() == pytest.approx(problem.g.terms[0].value(result.x))


@pytest.mark.parametrize(
    "data",
    [
        FRAME.assign(y=Y),
        FRAME.assign(y=Y).convert_dtypes(),
        (FRAME, pd.Series(Y)),
        (X.tolist(), Y.tolist()),
        np.c_[X, Y],
        sparse.coo_matrix(np.c_[X, Y]),
    ],
    ids=lambda data: type(data).__name__,
)
def test_every_form_of_the_data_gives_one_problem(data):
    problem, reference = build("regression", data=data), build("regression", data=(X, Y))
    assert problem.value([1, 2, 3]) == pytest.approx(reference.value([1, 2, 3]), rel=1e-12)
    assert pickle.loads(pickle.dumps(problem)).solution(problem.x0)["intercept"] == Y.mean()


def test_labels_keep_their_order():
    options = resolve("regression", {"data": "a.csv", "target": "y", "weight": 1, "ignore": "z"})
    expected = "regression(data=a.csv, penalty=mcp, weight=1, target=y, ignore=z)"
    assert labels("regression", options)[0] == expected


def test_data_in_memory_is_copied_and_known_by_its_content():
    frame = FRAME.copy()
    options = resolve("clustering", {"data": frame})
    frame.iloc[0, 0] += 1e-9
    assert options == resolve("clustering", {"data": FRAME}) == resolve("clustering", options)
    for other in (frame, FRAME.add_prefix("a")):
        assert resolve("clustering", {"data": other})["data"] != options["data"]
    assert labels("clustering", options)[0].startswith("clustering(data=DataFrame(40x3)#")
    with pytest.raises(InputError, match="is not stored"):
        resolve("clustering", {"data": str(options["data"])})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": (X, Y[1:])}, "X has 40 rows, but y has 39"),
        ({"data": (FRAME, pd.Series(Y)[::-1])}, "different indexes"),
        ({"data": FRAME.where(FRAME != 0)}, "problem.ignore=dose$"),
        ({"data": (X, np.where(Y.min() < Y, Y, np.nan))}, "problem.missing=drop$"),
        ({"data": (X, 0 * Y + 0.3)}, "the target is constant"),
        ({"data": FRAME, "sheet": 1}, "no effect"),
        ({"data": 3}, "must be text or a table"),
        ({"n": 10, "m": 10**10, "density": 1e-9}, "the limit is"),
        ({"n": 10**4, "m": 10**6, "density": 0.03}, "the limit is"),
        ({"m": 10**400}, "the limit is"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        build("regression", **options)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([None, 0, 1, 2, 7]), min_size=2, max_size=8),
    st.sampled_from([0, 2020, 1.7e9, -1e13]),
    st.sampled_from([np.array, sparse.csr_array]),
)
def test_standardising_agrees_with_exact_arithmetic(cells, shift, store):
    column = np.array([[0.0 if cell is None else cell + shift] for cell in cells])
    exact = [Fraction(value) for value in column[:, 0]]
    centred = np.array([float(value - sum(exact) / len(exact)) for value in exact])
    B, offset, *_ = standardized(store(column), centre=True, scale=True)
    found = sparse.csr_array(B).toarray()[:, 0] - offset
    assert found == pytest.approx(centred / (centred.std() or 1), abs=1e-12)


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_a_column_that_varies_by_rounding_is_constant(store):
    B, offset, *_ = standardized(store([[0.3], [0.1 + 0.2], [0.3]]), centre=True, scale=True)
    assert not abs(B).sum() and not offset.any()


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_years_as_a_feature(store):
    problem = build("regression", data=(store([[2020.0], [2021], [2022]]), [0, 1, 2]))
    assert harness.solve(problem).f == pytest.approx(0.00375)


@pytest.fixture(params=["numpy", "compiled", "sparse"])
def clustered(request, monkeypatch):
    """Builds clustering problems that take each of the three ways to the nearest centre."""
    monkeypatch.setattr(clusters, "_COMPILED_FROM", 0 if request.param == "compiled" else 10**9)
    monkeypatch.setattr(clustering, "_ALWAYS_DENSE", 0)

    def make(points, k, **options):
        points = np.array(points, dtype=float).reshape(len(points), -1)
        if request.param == "sparse":
            points = sparse.csr_array(np.c_[points, np.zeros((len(points), 2 * points.shape[1]))])
        return build("clustering", data=points, k=k, **options)

    return make


@pytest.mark.parametrize(
    ("points", "least"), [(1.7e9 + np.array([0, 1, 10, 11]), 1), ([0, 0, 10, 10], 0)]
)
def test_far_and_repeated_points(clustered, points, least):
    for start in range(6):
        result = harness.solve(clustered(points, 2, start=start), "dca")
        assert result.f == pytest.approx(least, abs=1e-9)


def test_tight_clusters_far_apart():
    problem = build("clustering", data=np.array([0, 1, 1e9, 1e9 + 1]), k=2)
    assert problem.value([0.5, 1e9 + 0.5]) == 1


def test_the_pass_with_ties_and_an_idle_centre(clustered):
    rng = np.random.default_rng(1)
    problem = clustered(rng.integers(-3, 4, (300, 2)), 4)
    h, width = problem.h.terms[0], problem.n // 4
    points = sparse.csr_array(h.points).toarray() + h.origin
    centres = np.pad([[0.0, 0], [2, 0], [0, 2], [50, 50]], ((0, 0), (0, width - 2)))
    x, offsets = centres.ravel(), centres - points[:, None]
    distances = (offsets**2).sum(axis=2)
    nearest = distances == distances.min(axis=1, keepdims=True)
    others = 1 - nearest / nearest.sum(axis=1, keepdims=True)
    assert h.value(x) == pytest.approx(distances.sum() - distances.min(axis=1).sum())
    assert problem.value(x) == pytest.approx(problem.g.value(x) - h.value(x))
    assert h.subgradient(x) == pytest.approx(2 * np.einsum("ij,ijl->jl", others, offsets).ravel())
    assert len(h.choices(x, 1e-9)) == (nearest.sum(axis=1) > 1).sum() > 0
    assert problem.value(h.shortcut(x)) < problem.value(x)
    for d in rng.standard_normal((30, problem.n)) * np.logspace(-2, 1, 30)[:, None]:
        below = h.value(x) + h.subgradient(x) @ d + h.majorant_metric(x) @ d**2 / 2
        assert h.value(x + d) >= below - 1e-7


def test_a_step_in_the_majorants_metric_is_lloyds():
    points = RNG.standard_normal((700, 3))
    problem = build("clustering", data=points, k=5)
    g, h, x = problem.g, problem.h.terms[0], problem.x0
    z = x - (g.subgradient(x) - h.subgradient(x)) / (g.isotropic - h.majorant_metric(x))
    lloyd = KMeans(5, init=x.reshape(5, 3), n_init=1, max_iter=1).fit(points)
    solution = problem.solution(z)
    assert solution["centers"] == pytest.approx(lloyd.cluster_centers_)
    assert np.array_equal(solution["labels"], lloyd.labels_)


def test_drawn_starts_find_small_far_clusters():
    points = np.r_[RNG.standard_normal(200), 1e3, 2e3] + 1.7e9
    starts = [np.sort(build("clustering", data=points, k=3, draw=n).x0) for n in range(1, 6)]
    assert all(np.array_equal(start[1:], points[-2:]) for start in starts)
    assert len({start[0] for start in starts}) > 1


def test_pcb3038_is_known_by_its_numbers(published_data):
    problem = build("clustering", data=published_data / "tsplib" / "pcb3038.tsp", k=3)
    assert harness.solve(problem, starts=5).f == pytest.approx(problem.f_star, rel=1e-3)
    assert problem.exhibit["points"].shape == (3038, 2)
