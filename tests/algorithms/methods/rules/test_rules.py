"""What a rule sees, what each built-in rule guarantees, and how unsafe ones end."""

from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness.algorithms.registry import make_inner, make_method
from harness.algorithms.run import Run
from harness.algorithms.structure import Structure
from problems import InputError, Problem, build
from problems import convex as c
from problems.arithmetic import FLOAT64

RULES = ["fixed_steps", "fixed_tol", "sc1", "sc2", "gap"]
KINKED = build("polyhedral", n=4, quadratic=1)


def least(g, x, u, mu, around=None, radius=None):
    """The subproblem's minimum by CVXPY, less its value at x."""
    y = cp.Variable(len(x))
    objective = g.in_cvxpy(y)[0] - u @ (y - x) + mu * cp.sum_squares(y - x) / 2
    ball = [] if around is None else [cp.norm(y - around) <= radius]
    return cp.Problem(cp.Minimize(objective), ball).solve("CLARABEL") - g.value(x)


def seen(problem, inner, lam, steps):
    """(z, descent, gap) of the first inner iterates."""
    run, rows = (
        Run(problem, make_inner(inner), harness.Stop(), Structure(problem.g, problem.n, FLOAT64)),
        [],
    )

    def watch(candidate):
        rows.append((candidate.z, candidate.descent, candidate.gap))
        return candidate.steps == steps

    run.solve(run.x0, run.h_subgradient(run.x0), lam, watch)
    return rows


@pytest.mark.parametrize("inner", ["dual", "primal_dual", "halving", "bundle"])
@pytest.mark.parametrize("lam", [0.5, None])
def test_the_gap_bounds_the_true_gap_within_its_ball(inner, lam):
    g, x, mu = KINKED.g, KINKED.x0, 1 / (lam or np.inf)
    u = KINKED.h.subgradient(x)
    for z, descent, gap in seen(KINKED, inner, lam, 6):
        d = z - x
        assert descent == pytest.approx(g.value(x) - g.value(z) + u @ d - mu * d @ d / 2)
        ball = (z, np.linalg.norm(d)) if d.any() else ()
        assert -descent - least(g, x, u, mu, *ball) <= gap + 1e-6


def test_the_gap_is_exact_for_a_round_quadratic():
    problem = Problem(c.SquaredNorm(3), None, [1.0, 2])

    def overshoot(sub):
        yield -sub.x / 2

    def accepts(candidate):
        assert candidate.gap == pytest.approx(1.5 * 1.25)
        return True

    assert harness.solve(problem, harness.rule(accepts), overshoot, max_outer=1).f == 1.875


def test_the_gap_vanishes_without_curvature():
    wide = build("regression", n=40, m=15)
    gaps = [gap for *_, gap in seen(wide, "fista", 1e12, 400)]
    assert wide.g.modulus == 0 and gaps[-1] < 1e-5 * gaps[0] < np.inf


@pytest.mark.parametrize("share", [0.1, 1, 10])
def test_gap_gains_its_share_of_an_exact_step(share):
    outer = harness.solve(KINKED, "gap", "dual", share=share, trace="inner", max_outer=4).outer
    for x, z in pairwise([KINKED.x0, *(np.array(row.x) for row in outer)]):
        exact = least(KINKED.g, x, KINKED.h.subgradient(x), 0)
        assert KINKED.value(z) - KINKED.value(x) <= exact / (1 + share) + 1e-7


@settings(max_examples=12)
@given(seed=st.integers(0, 99), lam=st.floats(0.1, 10), method=st.sampled_from(["sc1", "sc2"]))
def test_sc1_and_sc2_lower_their_merit_functions(seed, lam, method):
    problem = build("polyhedral", n=3, quadratic=1, seed=seed)
    result = harness.solve(problem, method, "dual", lam=lam, growth=1, sigma=0.9, max_outer=12)
    steps, values = [row.step for row in result.outer], [result.f0, *(r.f for r in result.outer)]
    yardsticks = steps if method == "sc1" else [steps[0], *steps[:-1]]
    for change, step, yardstick in zip(np.diff(values), steps, yardsticks, strict=True):
        assert change <= (0.9 * yardstick**2 / 2 - step**2) / lam + 1e-10


def test_fixed_steps_takes_that_many_and_fixed_tol_meets_its_accuracy():
    outer = harness.solve("toy", "fixed_steps", "ista", steps=3).outer
    assert {row.inner_iterations for row in outer} == {3}
    g, x = KINKED.g, KINKED.x0
    u = KINKED.h.subgradient(x)
    errors = []
    for accuracy in (1e-1, 1e-5):
        z = harness.solve(KINKED, "fixed_tol", "dual", accuracy=accuracy, max_outer=1).x
        errors.append(g.value(z) - g.value(x) - u @ (z - x) - least(g, x, u, 0))
        assert errors[-1] <= accuracy * abs(g.value(x))
    assert errors[0] > errors[1]


@pytest.mark.parametrize("method", RULES)
def test_a_subproblem_that_x_already_solves_ends(method):
    problem = Problem(c.L1() + c.SquaredNorm(), c.Linear([0.5, 0]), [0, 0])
    result = harness.solve(problem, method, "primal_dual", tol=0, max_outer=3)
    assert result.status == "max_outer" and result.inner_max < 500 and abs(result.f) < 1e-3


@pytest.mark.parametrize("method", RULES)
def test_rules_run_in_decimals(method):
    assert harness.solve("toy", method, "ista", precision=30, tol=1e-18).status == "converged"


def test_no_proximal_term():
    assert (
        make_method("gap", lam=np.inf) == make_method("gap", lam=None) != make_method("gap", lam=1)
    )
    with pytest.raises(InputError, match="needs a proximal term"):
        make_method("sc1", lam=np.inf)


def test_a_rule_that_goes_nowhere_says_so():
    def mirror(sub):
        while True:
            yield -sub.x

    result = harness.solve(Problem(c.SquaredNorm(), None, [1.0]), "fixed_steps", mirror, steps=1)
    assert (result.status, result.outer_iterations) == ("no_progress", 500)
    assert "no lower" in result.reason


def test_an_overflow_is_no_internal_error():
    steep = c.Function(lambda x: x @ x, gradient=lambda x: 2 * x, lipschitz=0.01)
    result = harness.solve(Problem(steep, None, [1.0]), "fixed_steps", "ista", steps=999, lam=1e3)
    assert result.status == "no_progress" and "overflowed" in result.reason and result.f == 1


def test_a_users_rule_takes_keywords_and_lam():
    @harness.rule
    def mine(candidate, share=1.0):
        return candidate.descent > 0 and candidate.gap <= share * candidate.descent

    ours, theirs = (harness.solve(KINKED, m, "dual", share=0.2, lam=5) for m in ("gap", mine))
    assert (ours.status, ours.f, ours.counts) == ("converged", theirs.f, theirs.counts)


def test_the_total_of_inner_steps_is_held_to():
    result = harness.solve("toy", "fixed_steps", "ista", steps=7, max_inner_total=30)
    assert (result.status, result.inner_iterations, result.outer_iterations) == ("max_outer", 30, 4)


def test_an_exact_solve_of_a_large_problem_has_the_stated_accuracy():
    weights = np.geomspace(0.01, 1, 600)
    problem = Problem(c.SquaredNorm(weights, 1) + c.L1(0.05), None, np.zeros(600))
    best = problem.value(np.maximum(1 - 0.05 / weights, 0))
    result = harness.solve(problem, "dca", "fista", max_outer=1)
    assert 1e-14 < (result.f - best) / (result.f0 - best) < 1e-7
    hurried = harness.solve(problem, "dca", "fista", max_outer=1, max_inner=result.inner_max - 5)
    assert hurried.outer_iterations == 1 and hurried.f - best < 1e-4 * (result.f0 - best)


def test_at_real_size_tpldca_accepts_only_what_a_projection_would():
    problem = build("imaging", size=16, penalty="mcp")
    result = harness.solve(
        problem, "tpldca", trace="inner", lam=100, theta=1, sigma=0.5, max_outer=3
    )
    last = {row.k: row for row in result.inner}
    assert len(last) == 3 and all(min(row[2:]) >= 0 for row in last.values())


def test_exactness_accepts_a_solver_whose_last_digits_are_wrong():
    result = harness.solve(Problem(c.L1(1, [-2]), None, [1]), "dca", "halving")
    assert result.status == "converged" and result.f == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["pldca", "tpldca", "souza"])
def test_a_vanishing_gradient_of_unknown_curvature_is_no_stall(method):
    w = np.array([1, 2, 5])
    g = c.Function(lambda x: w @ (x - 3) ** 2, gradient=lambda x: 2 * w * (x - 3))
    result = harness.solve(Problem(g, None, [1, 2, 7]), method, "fista", tol=1e-11)
    assert result.status == "converged"


def test_leaving_the_domain_is_not_called_rounding():
    def outside(sub):
        while True:
            yield np.array([-(0.5**0.5)])

    g = c.Function(lambda x: x @ x - np.log(x).sum(), gradient=lambda x: 2 * x - 1 / x)
    result = harness.solve(Problem(g, None, [5]), "tpldca", outside)
    assert result.status == "no_progress" and "domain of g" in result.reason


@pytest.mark.parametrize("inner", ["fista", "dual", "primal_dual", "exact"])
@pytest.mark.parametrize(("of_f", "of_x"), [(1e-9, 1), (1e11, 1), (1, 1e-9), (1, 1e11)])
@pytest.mark.parametrize("start", [(0, 0), (2.5, 1.5)])
def test_exact_steps_are_the_same_in_any_units(inner, of_f, of_x, start):
    def steps(a, b):
        g = c.Quadratic(a / b**2 * np.array([[2, 1], [1, 2]])) + c.L1(a / b * 0.3)
        h = c.Quadratic(a / b**2 * np.diag([0, 1]), a / b * np.array([0, -1]))
        problem = Problem(g, h, b * np.array(start))
        return harness.solve(problem, "dca", inner, tol=0, max_outer=4).x / b

    assert steps(of_f, of_x) == pytest.approx(steps(1, 1), abs=1e-8)
