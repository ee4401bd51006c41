"""The registered problems against published values and independent solvers."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from problems import InputError, build
from problems.registry import FAMILIES, labels, resolve

E = np.ones(10)
JOKI = {  # number: f(x0), x*
    1: (20, [1, 1]),
    2: (22.2, [1, 1]),
    3: (402.2, E[:4]),
    4: (45, E),
    5: (13.673752, E / 10),
    6: (0.1, [5, 0]),
    7: (103, [0.5, 0.5]),
    8: (5, [0.75, 1.25, 0.25]),
    9: (43, [7 / 3, 1 / 3, 0.5, 2]),
    10: (2.95, [-0.5, *[1, -1] * 4, 0.5]),
    11: (1230, [-7 / 3, 0, 5 / 3]),
    12: (14202, E * (1 - 5**0.5) / 2),
    13: (990, E / 20),
    14: (15.914254, 0 * E),
    15: (23.890561, 0.3 * E),
    16: (52.25, 0 * E),
}
EVERY = [(name, {}) for name in FAMILIES if name not in ("file", "custom", "joki")]
EVERY += [("joki", {"number": number}) for number in JOKI]
EVERY += [("regression", {"penalty": p, "n": 32}) for p in ("l1_l2", "capped_l1", "scad")]
EVERY += [("quadratic", {"h": "quadratic", "nullity": 3}), ("polyhedral", {"quadratic": 1})]


@pytest.mark.parametrize("number", JOKI)
def test_joki_values(number):
    problem, (at_start, minimiser) = build("joki", number=number), JOKI[number]
    assert problem.value(problem.x0) == pytest.approx(at_start, abs=1e-6)
    assert problem.value(minimiser) == pytest.approx(problem.f_star, abs=1e-12)


def test_joki_10_beats_the_published_value_for_odd_n():
    problem = build("joki", number=10, n=5)
    assert problem.value([-0.5, 1, -1, 1, -0.5]) == problem.f_star == -3.5


@pytest.mark.parametrize(("name", "options"), EVERY, ids=str)
def test_g_and_h_are_convex_and_f_stays_above_f_star(name, options):
    problem = build(name, **options)
    starts = [problem.seeded_start(number) for number in range(1, 21)]
    for x, z in zip(starts[::2], starts[1::2], strict=True):
        for side in (problem.g, problem.h):
            middle, ends = side.value((x + z) / 2), (side.value(x) + side.value(z)) / 2
            assert middle <= ends + 1e-12 * (1 + abs(ends))
        assert problem.f_star is None or problem.value(x) >= problem.f_star - 1e-9
    assert problem.g.in_cvxpy(cp.Variable(problem.n))[0].is_convex()
    assert problem.h.in_cvxpy(cp.Variable(problem.n))[0].is_convex()
    assert problem.source


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("polyhedral", {}),
        ("polyhedral", {"quadratic": 0.5}),
        ("quadratic", {"condition": 100}),
        ("quadratic", {"nullity": 2}),
        ("max_quadratic", {}),
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", [0, 1])
def test_f_star_is_the_least_of_cvxpys_primal_solutions(name, options, seed):
    problem = build(name, n=6, seed=seed, **options)
    x, values = cp.Variable(6), []
    for slope in problem.h.terms[0].map.data:
        cp.Problem(cp.Minimize(problem.g.in_cvxpy(x)[0] - slope @ x)).solve("CLARABEL")
        values.append(problem.value(x.value))
    assert problem.f_star == pytest.approx(min(values), abs=1e-6)
    assert problem.f_star <= min(values) + 1e-11


def test_quadratic_h_f_star_by_least_squares():
    problem = build("quadratic", h="quadratic", nullity=3)
    g, h = problem.g.terms[0], problem.h.terms[0]
    x = np.linalg.lstsq(g.Q - h.Q, -g.b, rcond=1e-10)[0]
    assert problem.value(x) == pytest.approx(problem.f_star, abs=1e-12)


@pytest.mark.parametrize(("n", "radius"), [(1, 50), (4, 1), (4, 10)])
@pytest.mark.parametrize("seed", range(3))
def test_trust_region_f_star_is_the_semidefinite_relaxations(n, radius, seed):
    problem = build("trust_region", n=n, seed=seed, radius=radius)
    A = problem.g.isotropic * np.eye(n) - problem.h.terms[0].Q
    X = cp.Variable((n + 1, n + 1), PSD=True)
    objective = cp.trace(A @ X[:n, :n]) / 2 + problem.g.terms[1].b @ X[:n, n]
    relaxation = cp.Problem(cp.Minimize(objective), [X[n, n] == 1, cp.trace(X) <= 1 + radius**2])
    assert problem.f_star == pytest.approx(relaxation.solve("CLARABEL"), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_boxqp_f_star_by_a_grid(seed):
    problem, axis = build("boxqp", n=2, seed=seed), np.linspace(0, 1, 61)
    least = min(problem.value([a, b]) for a in axis for b in axis)
    assert least - 0.01 <= problem.f_star <= least + 1e-12


@pytest.mark.parametrize(
    ("weight", "shape", "published"), [(0.05, 0.1, 0.270667653136), (0.02, 0.05, 0.248478489496)]
)
def test_capped_l1_minimum_on_diabetes(weight, shape, published):
    problem = build("regression", data="diabetes", penalty="capped_l1", weight=weight, shape=shape)
    assert problem.f_star == pytest.approx(published, abs=1e-12)


@pytest.mark.parametrize(
    ("penalty", "at_half", "at_five"),
    [("mcp", 0.5 - 0.25 / 6, 1.5), ("scad", 0.5, 2.35), ("capped_l1", 0.1, 0.1), ("l1_l2", 0, 0)],
)
def test_penalties_have_their_textbook_values(penalty, at_half, at_five):
    problem = build("regression", n=1, m=5, penalty=penalty, weight=1)
    for t, expected in ((0.5, at_half), (-5.0, at_five)):
        assert problem.value([t]) - problem.g.terms[0].value(np.array([t])) == pytest.approx(
            expected
        )


def test_sparse_data_stays_sparse_and_equals_dense(tmp_path):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((30, 6)) * (rng.random((30, 6)) < 0.4), rng.standard_normal(30)
    A[:, 2] = 0.1  # a constant column has no variance to scale by
    np.savez(tmp_path / "dense.npz", A=A, b=b)
    rows = (
        " ".join([repr(y), *(f"{j + 1}:{a!r}" for j, a in enumerate(row) if a)])
        for y, row in zip(b.tolist(), A.tolist(), strict=True)
    )
    (tmp_path / "sparse.txt").write_text("\n".join(rows))
    dense, thin = (build("regression", data=tmp_path / n) for n in ("dense.npz", "sparse.txt"))
    x = rng.standard_normal(6)
    assert sparse.issparse(thin.g.terms[0].A)
    assert thin.value(x) == pytest.approx(dense.value(x), rel=1e-12)
    assert thin.g.subgradient(x) == pytest.approx(dense.g.subgradient(x), abs=1e-12)


def test_clustering_is_the_sum_of_squared_distances_to_the_nearest_centre():
    from sklearn.datasets import load_iris

    problem, points = build("clustering", k=4, start=3), load_iris().data
    distances = ((points[:, None] - problem.x0.reshape(4, 4)) ** 2).sum(axis=2)
    assert problem.value(problem.x0) == pytest.approx(distances.min(axis=1).sum())


def test_starts_are_seeded_and_labelled():
    first, again, other = (build("joki", number=4, start=start).x0 for start in (1, 1, 2))
    assert (first == again).all() and (first != other).all()
    resolved = resolve("joki", {"number": 4, "start": 2})
    assert labels("joki", resolved) == ("joki(number=4, start=2)", "joki(number=4)")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("polyhedrl", {}, "did you mean 'polyhedral'"),
        ("polyhedral", {"sed": 1}, "did you mean 'problem.seed'"),
        ("polyhedral", {"n": 2.5}, "whole number"),
        ("polyhedral", {"n": 10**5}, "the limit is"),
        ("regression", {"penalty": "mpc"}, "did you mean 'mcp'"),
        ("regression", {"data": "diabetes", "n": 5}, "no effect"),
        ("joki", {"number": 1, "n": 5}, "n = 2 only"),
        ("toy", {"x0": [1, 2], "start": 1}, "not both"),
    ],
)
def test_bad_options_are_refused_before_building(name, options, message):
    with pytest.raises(InputError, match=message):
        resolve(name, options)
