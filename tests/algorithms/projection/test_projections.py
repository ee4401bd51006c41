"""Each distance to an approximate subdifferential, against CVXPY or a closed form."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from harness.algorithms.projection.epsilon import EpsilonProjector
from harness.algorithms.projection.hull import WarmHull
from harness.algorithms.projection.strict import Projector
from harness.algorithms.result import Counts
from harness.algorithms.subproblem import Subproblem
from problems import convex as c
from problems.arithmetic import FLOAT64, Arithmetic, frozen
from problems.convex.subgradient_set import SubgradientSet

N = 5
SEEDS = range(5)


def strict_distance(g, z, u, zeta, arithmetic=FLOAT64, threshold=None):
    g, z, u = c.Sum([g]).fresh(arithmetic), arithmetic.array(z), arithmetic.array(u)
    near = g.strict_subdifferential(z, arithmetic.number(zeta))
    return Projector(arithmetic).distance(u, near, threshold)


def true_distance(g, z, u, zeta, threshold=None):
    z = frozen(np.array(z, dtype=float))
    sub = Subproblem(c.Sum([g]).fresh(), z, u, 1.0, FLOAT64, Counts(), {})
    return EpsilonProjector(sub).distance(u, z, zeta, threshold)


def least(u, v, constraints):
    return cp.Problem(cp.Minimize(cp.norm(u - v)), constraints).solve("CLARABEL")


def hull(vertices, constraints):
    weights = cp.Variable(len(vertices), nonneg=True)
    constraints.append(cp.sum(weights) == 1)
    return weights @ vertices, weights


def least_to_hull(u, vertices):
    """As a QP, on which Clarabel reaches more digits than on the cone."""
    constraints, tolerances = [], {"tol_gap_abs": 1e-13, "tol_gap_rel": 1e-12}
    residual = u - hull(vertices, constraints)[0]
    cp.Problem(cp.Minimize(cp.sum_squares(residual)), constraints).solve("CLARABEL", **tolerances)
    return np.linalg.norm(residual.value)


def data(seed, rows=12):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(shape) for shape in ((rows, N), rows, N, N))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("precision", ["float64", 40, "rational"])
def test_strict_set_of_a_sum_of_maxima(seed, precision):
    A, b, z, u = data(seed)
    g = c.MaxAffine(A, b) + c.Hinge(A[:3], b[:3]) + c.L1(0.3) + c.SquaredNorm()
    share, constraints, v = 0.9, [], z  # nine maxima share ζ
    tables = [(A, b), *((np.array([A[i], 0 * z]), np.array([b[i], 0])) for i in range(3))]
    tables += [(0.3 * np.array([e, -e]), np.zeros(2)) for e in np.eye(N)]
    for slopes, offsets in tables:
        values = slopes @ z + offsets
        v = v + hull(slopes[values >= values.max() - share], constraints)[0]
    arithmetic = Arithmetic(precision)
    with arithmetic.context():
        distance = strict_distance(g, z, u, 9 * share, arithmetic)
    assert float(distance) == pytest.approx(least(u, v, constraints), abs=1e-6)


@pytest.mark.parametrize("shape", [(50, 80), (60, 59), (150, 50)])
@pytest.mark.parametrize("repeats", [0, 5])
@pytest.mark.parametrize("reach", [0, 0.05, 3])
def test_a_drifting_large_hull_is_bracketed_and_measured(shape, repeats, reach):
    """The target starts inside the hull, and ends there, near it or far from it."""
    rng = np.random.default_rng(0)
    pool, away = rng.standard_normal((shape[0] + 3, shape[1])), rng.standard_normal(shape[1])
    projector, warm, brackets = Projector(FLOAT64), WarmHull(), 0
    for step in range(4):
        vertices = pool[step : step + shape[0]]
        vertices = np.vstack([vertices, vertices[:repeats]])
        u = vertices[:40].mean(axis=0) + step * reach * away
        expected = least_to_hull(u, vertices)
        for lower, upper, _ in warm.brackets(vertices, u):
            assert lower - 1e-6 <= expected <= upper + 1e-6
            brackets += 1
        near = SubgradientSet(0 * u, hulls=[vertices])
        if expected > 1e-3:
            assert projector.distance(u, near, 0.99 * expected) > 0.99 * expected
            assert projector.distance(u, near, 1.01 * expected) <= 1.01 * expected
        assert projector.distance(u, near) == pytest.approx(expected, abs=1e-6)
    assert brackets or repeats  # repeated vertices may leave all the work to NNLS


@pytest.mark.parametrize("seed", SEEDS)
def test_strict_set_of_a_maximum_of_quadratics(seed):
    A, b, z, u = data(seed, rows=6)
    Q = [np.outer(a, a) for a in A]
    values = np.array([z @ M @ z / 2 for M in Q]) + A @ z + b
    gradients, constraints = np.array([M @ z for M in Q]) + A, []
    v = hull(gradients[values >= values.max() - 3], constraints)[0]
    distance = strict_distance(c.MaxQuadratic(Q, A, b), z, u, 3)
    assert distance == pytest.approx(least(u, v, constraints), abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "constraint", [c.Box(-0.3, 0.4), c.Ball(0.5, 0.1), c.Simplex()], ids=lambda t: t.name
)
def test_normal_cones_added_to_a_hull(seed, constraint):
    A, _, y, u = data(seed, rows=3)
    z, constraints, normal = constraint.prox(y, 1), [], cp.Variable(N)
    if isinstance(constraint, c.Ball):
        constraints.append(normal == cp.Variable(nonneg=True) * (z - 0.1))
    else:  # the normals are the vectors whose support function is attained at z
        in_box = cp.sum(cp.maximum(-0.3 * normal, 0.4 * normal))
        support = in_box if isinstance(constraint, c.Box) else cp.max(normal)
        constraints.append(support <= normal @ z + 1e-12)
    v = hull(A, constraints)[0] + normal
    distance = strict_distance(c.MaxAffine(A, -A @ z) + constraint, z, 3 * u, 1e-12)
    assert distance == pytest.approx(least(3 * u, v, constraints), abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "extra",
    [c.Box(-0.3, 0.4), c.Ball(0.5), c.Simplex(), c.L2(), c.SumLargest(2)],
    ids=lambda t: t.name,
)
def test_the_shared_strict_set_lies_inside_the_epsilon_subdifferential(seed, extra):
    """Its nearest point v to a far target has Fenchel gap at most ζ."""
    A, b, y, u = data(seed)
    g, zeta, x = c.SquaredNorm() + c.MaxAffine(A, b) + extra, 1.5, cp.Variable(N)
    z = 0.9 * g.project(y / 10) + 0.1 * g.project(0 * y)
    step = 1e-6  # the distance's gradient points from the nearest point to the target
    distances = [
        [strict_distance(g, z, 9 * u + s * e, zeta) for s in (step, -step)] for e in np.eye(N)
    ]
    v = 9 * u - np.mean(distances) * -np.diff(distances).ravel() / (2 * step)
    value, constraints = g.in_cvxpy(x)
    conjugate = -cp.Problem(cp.Minimize(value - v @ x), constraints).solve("CLARABEL")
    assert conjugate + g.value(z) - v @ z <= zeta + 1e-4


@pytest.mark.parametrize("seed", SEEDS)
def test_true_set_of_a_polyhedral_function(seed):
    A, b, z, u = data(seed)
    constraints, gaps = [], (A @ z + b).max() - (A @ z + b)
    v, weights = hull(A, constraints)
    expected = least(u, v, [*constraints, weights @ gaps <= 0.7])
    assert true_distance(c.MaxAffine(A, b), z, u, 0.7) == pytest.approx(expected, abs=1e-6)
    assert true_distance(c.MaxAffine(A, b), z, u, 0.7, 1.01 * expected) <= 1.01 * expected
    assert true_distance(c.MaxAffine(A, b), z, u, 0.7, 0.99 * expected) > 0.99 * expected


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rank", [2, N])
def test_true_set_of_a_quadratic_is_an_ellipsoid(seed, rank):
    root, _, z, u = data(seed, rows=rank)
    Q, w = root.T @ root, cp.Variable(rank)
    expected = least(u, Q @ z + 1 + root.T @ w, [cp.sum_squares(w) / 2 <= 0.4])
    assert true_distance(c.Quadratic(Q, np.ones(N)), z, u, 0.4) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_true_set_of_a_quadratic_plus_the_l1_norm(seed):
    root, _, z, u = data(seed, rows=N)
    w, s = cp.Variable(N), cp.Variable(N)
    budget = cp.sum_squares(w) / 2 + np.abs(z).sum() - s @ z <= 0.5
    expected = least(u, root.T @ (root @ z + w) + s, [cp.abs(s) <= 1, budget])
    g = c.Quadratic(root.T @ root) + c.L1()
    assert true_distance(g, z, u, 0.5) == pytest.approx(expected, abs=1e-6)


@given(z=st.floats(0.01, 3), zeta=st.floats(0.001, 2))
def test_true_set_of_the_absolute_value(z, zeta):
    expected = max(1 - zeta / z, 0)  # Example 2.5
    assert true_distance(c.L1(), [z], np.zeros(1), zeta) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_membership_is_an_exact_zero_so_that_null_steps_pass(seed):
    A, b, z, _ = data(seed)
    inside, g = A.mean(axis=0), c.MaxAffine(A, b)
    gap = g.gaps(z).mean()
    assert strict_distance(g, z, inside, 100) == 0
    assert true_distance(g, z, inside, 1.01 * gap, threshold=0) == 0
    assert true_distance(g, z, inside, 1e-3, threshold=0) > 0


@given(seed=st.integers(0, 10**6))
def test_cheap_bounds_never_change_a_verdict(seed):
    A, b, z, u = data(seed)
    g, projector, rng = (
        c.MaxAffine(A, b) + c.L1(0.2),
        Projector(FLOAT64),
        np.random.default_rng(seed),
    )
    for _ in range(5):
        z = z + 0.1 * rng.standard_normal(N)
        exact = strict_distance(g, z, u, 4.0)
        threshold = exact * rng.choice([0.5, 0.999, 1.001, 2])
        bound = projector.distance(u, g.strict_subdifferential(z, 4.0), threshold)
        assert (bound <= threshold) == (exact <= threshold)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_users_nonsmooth_callable_is_probed_to_its_subdifferential(seed):
    _, _, z, u = data(seed)
    z[:3] = 0
    own = c.Function(lambda x: np.abs(x).sum(), subgradient=np.sign)
    expected = strict_distance(c.L1(), z, 2 * u, 0)
    assert strict_distance(own, z, 2 * u, 1e-8) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("outside", [np.nan, np.inf])
@pytest.mark.parametrize("zeta", [1e-3, 0.1, 3.0])
def test_probing_takes_no_slope_from_beyond_the_domain(outside, zeta):
    # The formula -1/x goes on below 0, but every ε-subgradient of -log is negative.
    own = c.Function(lambda x: -np.log(x[0]) if x[0] > 0 else outside, subgradient=lambda x: -1 / x)
    ((_, probe),) = c.Sum([own]).strict_subdifferential(np.array([0.5]), zeta).probes
    (v,) = probe(np.array([-1.0]))
    assert v < 0 and -np.log(0.5) - 1 - np.log(-v) - 0.5 * v <= zeta  # Fenchel's gap


@pytest.mark.parametrize("z", [0.5 + 1e-9, 0.5 - 1e-9, 0.6])
def test_true_set_where_epsilon_has_a_plateau_just_beside_zeta(z):
    expected = max(3 - 1 / z, 1)
    assert true_distance(c.L1(), [z], np.array([-2.0]), 1.0) == pytest.approx(expected, abs=1e-9)


def distance_by_cvxpy(target, rows, lower, upper, box=None, hulls=()):
    parts, constraints = [], []
    for matrix, low, high in [
        (rows, lower, upper),
        *([(np.eye(len(target)), *box)] if box else []),
    ]:
        y = cp.Variable(len(low))
        parts.append(y @ matrix)
        constraints += c.Box(low, high).expression(y)
    for hull in hulls:
        weights = cp.Variable(hull.shape[0], nonneg=True)
        parts.append(weights @ hull)
        constraints.append(cp.sum(weights) == 1)
    return cp.Problem(cp.Minimize(cp.norm(target - sum(parts))), constraints).solve("CLARABEL")


@pytest.mark.parametrize(
    ("count", "n", "vertices"), [(1, 30, 0), (3, 3, 0), (8, 12, 0), (350, 60, 0), (50, 60, 200)]
)
@pytest.mark.parametrize("seed", range(4))
def test_a_box_plus_many_segments_in_any_units(count, n, vertices, seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(-2, 3, (count, n)) * (rng.random((count, n)) < 0.5) * 1.0
    endless = 0.03 * (seed % 2)
    lower, upper, *box = (
        sign * rng.choice([0, 0.1, np.inf], size, p=[0.4, 0.6 - endless, endless])
        for size in (count, n)
        for sign in (-1, 1)
    )
    hulls = [sparse.random_array((vertices, n), density=0.1, rng=rng).tocsr()] if vertices else []
    target = 3 * rng.standard_normal(n)
    truth = distance_by_cvxpy(target, rows, lower, upper, box, hulls)
    for of_rows, of_range in ((1, 1), (1e-11, 1e-9), (1e9, 1e-3)):
        unit, near = of_rows * of_range, SubgradientSet(np.zeros(n))
        near.add_segments(sparse.csr_array(of_rows * rows), of_range * lower, of_range * upper)
        near.add_box(*(unit * end for end in box))
        near.hulls += [unit * hull for hull in hulls]
        assert Projector(FLOAT64).distance(unit * target, near) / unit == pytest.approx(
            truth, abs=2e-6
        )
        for threshold in (0.9 * truth - 1e-5, 1.1 * truth + 1e-5):
            found = Projector(FLOAT64).distance(unit * target, near, unit * threshold)
            assert (found <= unit * threshold) == (truth <= threshold)
