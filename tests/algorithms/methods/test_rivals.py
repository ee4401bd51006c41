"""The published rivals, against their update rules and the optima that they are known to reach."""

from itertools import islice, pairwise, product

import numpy as np
import pytest

import harness
from harness.algorithms.methods import enhanced
from harness.algorithms.registry import make_inner, make_method
from harness.algorithms.run import Run
from harness.algorithms.stop import Stop
from harness.algorithms.structure import Structure
from problems import InputError, Problem, build
from problems import convex as c
from problems.arithmetic import FLOAT64

G, H = np.diag([4.0, 3.0]), np.diag([3.8, 1.0])
SMOOTH = Problem(c.Quadratic(G), c.Quadratic(H), [5.0, -3.0])


def iterates(problem, method, count, inner="exact", **options):
    """x_0, x_1, ... as the method yields them, with no stopping rule."""
    run = Run(problem, make_inner(inner), Stop(tol=1e-6), Structure(problem.g, problem.n, FLOAT64))
    steps = islice(make_method(method, **options).steps(run), count)
    return np.array([problem.x0, *(step.x for step in steps)])


def dca_point(x, shift=0.0):
    return np.linalg.solve(G, H @ x + shift)


@pytest.mark.parametrize("number", range(1, 17))
def test_dbdc_reaches_every_academic_optimum(number):
    result = harness.solve(build("joki", number=number), "dbdc", trace="none")
    assert result.status == "converged" and abs(result.gap) <= 1e-5


@pytest.mark.parametrize("number", [2, 7])
def test_dbdc_passes_a_clarke_stationary_point_whatever_the_seed(number):
    problem = build("joki", number=number).starting_at([0, 0])
    assert all(harness.solve(problem, "dbdc", seed=seed).gap <= 1e-5 for seed in range(3))


def test_dbdc_descends_and_counts_every_call():
    calls = {"g": 0, "h": 0}

    def counted(side, slope):
        def subgradient(x):
            calls[side] += 1
            return slope(x)

        return subgradient

    problem = Problem(c.L1(3, [1, 2]), c.L1(), [4.0, -3.0])
    run = Run(problem, None, Stop(tol=1e-6), Structure(problem.g, problem.n, FLOAT64))
    run.g.subgradient = counted("g", run.g.subgradient)
    run.h.subgradient = counted("h", run.h.subgradient)
    values = [problem.value(step.x) for step in make_method("dbdc").steps(run)]
    assert (np.diff(values) <= 0).all() and values[-1] == pytest.approx(-3)
    assert (run.counts.g_gradients, run.counts.h_subgradients) == (calls["g"], calls["h"])


def test_dbdc_refuses_constraints():
    assert harness.solve("boxqp", "dbdc").status == "unsupported"


@pytest.mark.parametrize("window", [0, 2, 5])
def test_adca_follows_its_rule(window):
    points, t, rejected = [SMOOTH.x0], 1.0, 0
    for k in range(40):
        last, t = t, (1 + np.sqrt(1 + 4 * t * t)) / 2
        w = points[k] + (last - 1) / t * (points[k] - points[max(k - 1, 0)])
        allowed = SMOOTH.value(w) <= max(map(SMOOTH.value, points[-window - 1 :]))
        rejected += not allowed
        points.append(dca_point(w if allowed else points[k]))
    assert rejected
    assert iterates(SMOOTH, "adca", 40, window=window) == pytest.approx(np.array(points))


def test_bdca_follows_the_self_adaptive_rule():
    points, trials, taken = [SMOOTH.x0, dca_point(SMOOTH.x0)], [0.0], [0.0]
    for k in range(1, 12):
        y = dca_point(points[k])
        d, twice = y - points[k], k > 2 and trials[-2:] == taken[-2:]
        trials.append(s := 5.0 if k == 1 else 2 * taken[-1] if twice else taken[-1])
        while SMOOTH.value(y + s * d) > SMOOTH.value(y) - 0.1 * s * s * d @ d:
            s /= 2
        taken.append(s)
        points.append(y + s * d)
    assert any(b > a for a, b in pairwise(trials[1:])) and trials != taken
    assert iterates(SMOOTH, "bdca", 12) == pytest.approx(np.array(points))


def test_bdca_boosts_up_to_the_boundary_and_not_along_a_new_constraint():
    # DCA's step is x -> 1.1x, so the boost from 0.121 would reach 0.176.
    problem = Problem(c.SquaredNorm() + c.Box(-1, [0.15, 1]), c.SquaredNorm(1.1), [0.1, 0.1])
    assert iterates(problem, "bdca", 2, alpha=0.01)[2] == pytest.approx([0.15, 0.15])
    near = problem.starting_at([0.13, 0.1])
    assert iterates(near, "bdca", 2, alpha=0.01)[2] == pytest.approx([0.15, 0.121])


@pytest.mark.parametrize("name", ["regression", "polyhedral", "toy", "boxqp", "clustering"])
def test_bdca_takes_no_more_steps_than_dca(name):
    boosted, plain = (harness.solve(name, method, trace="none") for method in ("bdca", "dca"))
    assert boosted.status == "converged" and boosted.outer_iterations <= plain.outer_iterations


@pytest.mark.parametrize("method", ["bdca", "adca", "inertial"])
def test_the_term_is_added_for_a_solver_that_needs_it(method):
    problem = Problem(c.AbsAffine([[1, 2], [3, 1]]), None, [1, 1])
    assert harness.solve(problem, "dca", "primal_dual").status == "unsupported"
    assert harness.solve(problem, method, "primal_dual").f == pytest.approx(0, abs=1e-5)


def test_inertial_takes_its_inertia_from_the_modulus_of_h():
    points = [SMOOTH.x0, dca_point(SMOOTH.x0)]
    for _ in range(4):
        points.append(dca_point(points[-1], 0.49 * 0.5 * 1.0 * (points[-1] - points[-2])))
    assert iterates(SMOOTH, "inertial", 5) == pytest.approx(np.array(points))


@pytest.mark.parametrize("theta", [0.01, 0.5, 0.9])
def test_inertial_accepts_only_within_its_gap(theta):
    points = iterates(SMOOTH, "inertial", 6, "ista", theta=theta)
    for before, x, z in zip([points[0], *points], points, points[1:], strict=False):
        error = z - dca_point(x, 0.49 * (1 - theta) * (x - before))
        assert error @ G @ error <= theta * (z - x) @ (z - x)


@pytest.mark.parametrize("options", [{}, {"test": "model"}, {"gamma": 0.499}], ids=str)
def test_inertial_on_kinks_that_meet_at_the_minimum(options):
    problem = Problem(c.L1() + c.AbsAffine([[2, 2]], [1]) + c.SquaredNorm(), None, [2, 1])
    result = harness.solve(problem, "inertial", **options)
    assert result.status == "converged" and result.f == pytest.approx(0.5625, abs=1e-5)


@pytest.mark.parametrize("number", [2, 7])
def test_enhanced_passes_the_origin(number):
    result = harness.solve(build("joki", number=number), "enhanced")
    assert result.status == "converged" and result.gap <= 1e-5


@pytest.mark.parametrize("options", [{}, {"max_pieces": 1}, {"randomized": True}], ids=str)
def test_enhanced_finds_a_way_down_beyond_its_cap(options):
    # 256 pieces tie at 0, and only those that take x_1 down lead anywhere.
    g = c.SquaredNorm() + c.L1([1.5] + [2] * 7) + c.Linear([1] + [0] * 7)
    result = harness.solve(Problem(g, c.L1(), np.zeros(8)), "enhanced", **options)
    assert result.f == pytest.approx(-0.125)


def test_every_piece_within_epsilon_can_be_drawn_and_no_other():
    x, rng = np.array([0.0, 0.02, -0.04]), np.random.default_rng(0)
    maxima = enhanced.near_ties(c.Sum([c.L1()]), x, 0.09)
    drawn = {tuple(np.sign(x) + enhanced.drawn_piece(maxima, 0.09, rng)) for _ in range(200)}
    assert drawn == {s for s in product([-1, 1], repeat=3) if x @ s >= np.abs(x).sum() - 0.09}


@pytest.mark.parametrize(
    ("method", "options", "inequality"),
    [
        ("inertial", {"gamma": 0.3, "theta": 0.5}, "γ < (1 - θ)/(2λ)"),
        ("inertial", {"theta": 1}, "0 <= θ < 1"),
        ("bdca", {"lam": 0}, "λ > 0"),
        ("bdca", {"growth": 1}, "growth > 1"),
        ("adca", {"window": -1}, "window >= 0"),
        ("dbdc", {"shrink": 1}, "0 < shrink < 1"),
    ],
)
def test_ranges(method, options, inequality):
    with pytest.raises(InputError) as refusal:
        make_method(method, **options)
    assert inequality in str(refusal.value)
