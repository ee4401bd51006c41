"""The judge alone, on given points: its evidence, its scales, and its search for a refutation."""

import cvxpy as cp
import numpy as np
import pytest

import harness
from harness.algorithms.result import Counts
from harness.algorithms.run import Run
from harness.algorithms.scoring.judge import Judge
from harness.algorithms.scoring.multipliers import ModelSolution
from harness.algorithms.structure import Structure
from problems import InputError, Problem, from_cvxpy
from problems import convex as c
from problems.arithmetic import frozen
from tests.algorithms.scoring import bilinear, rescaled

UNITS = [(1.0, 1.0), (1e6, 1e-6), (1e-5, 1e3)]


def judged(problem, x, multipliers=None):
    """The judge after it has concluded on x, and whether x has converged."""
    run = Run(problem, None, harness.Stop(), Structure(problem.g, problem.n))
    run.multipliers = multipliers
    judge = Judge(problem, harness.Stop().tolerances(None), run, traced=False)
    x = frozen(np.array(x, dtype=float))
    with np.errstate(all="ignore"):
        judge.value_and_gap(run.x0)
        judge.value_and_gap(x)
        return judge, judge.conclude(x, 1, lenient=False) is not None


def smooth(u):
    return Problem(c.SquaredNorm(2 / u**2, u), c.SquaredNorm(1 / u**2), 0 * u), [2, 2]


def kinked(u):
    g = c.AbsAffine(np.array([[1.0, 1], [1, -1]]) / u, [-3, 1])
    return Problem(g, c.L1(0.1 / u), 5 * u), [1, 2]


def many_kinks(u):
    """So many rows that the evidence comes from dual variables."""
    g = c.AbsAffine(np.repeat(np.eye(2), 151, axis=0) / u, -np.tile(np.linspace(0, 2, 151), 2))
    return Problem(g + c.SquaredNorm(1 / u**2, u), None, 5 * u), [1, 1]


def on_a_circle(u):
    circle = c.EqualTo(c.SquaredNorm(2 / u**2), 1)
    return Problem(c.Linear([3, 4] / u), None, u, constraints=[circle]), [-0.6, -0.8]


def in_cvxpy(u):
    x = cp.Variable(2, value=u / 2)
    y = x / u
    model = cp.Problem(cp.Minimize(cp.sum(cp.exp(y)) - 2 * cp.sum(y)), [x >= 0, x <= u])
    return from_cvxpy(model), np.log([2, 2])


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("make", [smooth, kinked, many_kinks, on_a_circle, in_cvxpy])
def test_an_error_in_either_variable_is_seen_in_any_units(make, units):
    u = np.array(units)
    problem, solution = make(u)
    assert judged(problem, solution * u)[1]
    for error in 0.03 * np.eye(2):
        judge, converged = judged(problem, (solution + error) * u)
        assert not converged and judge.relative > 1e-5


@pytest.mark.parametrize("offer", [None, [1e12, 0], [0, 1e12]])
def test_no_multipliers_that_a_method_offers_make_a_point_critical(offer):
    # Both halves of the equality together would leave the convex model no other point.
    angle = np.arctan2(-0.8, -0.6) + 0.05
    judge, converged = judged(on_a_circle(np.ones(2))[0], [np.cos(angle), np.sin(angle)], offer)
    assert not converged and judge.relative > 1e-4 and judge.is_feasible(None)


def test_gradients_alone_settle_a_smooth_problem(monkeypatch):
    monkeypatch.delattr(ModelSolution, "solved")
    judge, converged = judged(on_a_circle(np.ones(2))[0], [-0.6, -0.8])
    assert converged and judge.examine(None, Counts()).stationarity == "d_stationary"


@pytest.mark.parametrize("row", [1e-9, 1.0, 1e9])
def test_feasibility_does_not_depend_on_a_rows_unit(row):
    outside = c.AtMost(row, c.SquaredNorm(2 * row))
    problem = Problem(c.SquaredNorm(), None, [2.0, 0], constraints=[outside])
    assert judged(problem, [1 - 1e-9, 0])[1]
    judge, converged = judged(problem, [0.9, 0])
    assert not converged and not judge.is_feasible(None)


def test_values_refute_a_point_that_a_large_split_makes_look_critical():
    """f is (x - 1)²/2, under terms that are 1e8 times as large."""
    problem = Problem(c.SquaredNorm(1, 1) + c.SquaredNorm(1e8), c.SquaredNorm(1e8), [3.0])
    judge, converged = judged(problem, [2.0])
    assert judge.relative < 1e-6 and not converged and "lowers f by 0." in judge.objection
    assert judged(problem, [1.0])[1]


def test_values_do_not_refute_a_saddle_or_a_kink_of_h():
    assert judged(Problem(c.SquaredNorm(), c.SquaredNorm([3, 0]), [0.0, 1]), [0, 0])[1]
    assert judged(Problem(c.L1() + c.SquaredNorm(), c.L1(2) + c.Linear([1]), [1.0]), [0])[1]


def test_a_wrong_gradient_gets_no_verdict():
    h = c.Function(lambda x: x @ x / 2, gradient=lambda x: x / 2)
    problem = Problem(c.SquaredNorm(2, 1), h, [0.0, 0])
    with pytest.raises(InputError, match="Function contradicts its values"):
        judged(problem, [4 / 3, 4 / 3])
    assert harness.solve(problem, "dca").status == "error"


@pytest.mark.parametrize(("stated", "words"), [((1.0, 0.0), "has f = 1"), (None, "violated by")])
def test_a_translation_that_differs_from_the_statement_is_caught(stated, words):
    problem, solution = in_cvxpy(np.ones(2))
    problem.stated = lambda x: stated or (problem.value(x), 0.5)
    judge, converged = judged(problem, solution)
    assert not converged and words in judge.objection


def started_at(start, objective, constraints):
    x = cp.Variable(len(start), value=np.array(start, dtype=float))
    return cp.Problem(objective(x), constraints(x))


@pytest.mark.parametrize(
    ("start", "objective", "constraints", "best"),
    [
        ([0], lambda x: cp.Maximize(cp.sum_squares(x)), lambda x: [x >= -3, x <= 0], 9),
        ([0, 1, 0], lambda x: cp.Maximize(cp.sum_squares(x)), lambda x: [x >= 0, x <= 1], 3),
        ([0, 0], lambda x: cp.Maximize(cp.norm(x)), lambda x: [cp.abs(x) <= 1], 2**0.5),
        ([0, 0], lambda x: cp.Minimize(cp.sum_squares(x)), lambda x: [cp.norm1(x) >= 1], 0.5),
        ([1, 0], lambda x: cp.Minimize(cp.sum_squares(x)), lambda x: [cp.norm1(x) >= 1], 0.5),
        ([0, 0], lambda x: cp.Minimize(cp.sum(x)), lambda x: [cp.sum_squares(x) == 2], -2),
        ([0, 0], lambda x: cp.Minimize(cp.sum(x**4) - cp.sum_squares(x)), lambda x: [], -0.5),
        ([0, 0], lambda x: cp.Minimize(x[0] * x[1]), lambda x: [x >= -1, x <= 2], -2),
        ([0] * 40, lambda x: cp.Minimize(x[30] * x[31]), lambda x: [x >= -1, x <= 1], -1),
    ],
)
def test_recommended_leaves_a_start_that_is_critical_by_accident(
    start, objective, constraints, best
):
    model = started_at(start, objective, constraints)
    assert harness.solve(model).stationarity == "d_stationary"
    assert (model.status, model.value) == ("optimal", pytest.approx(best, abs=1e-5))


def test_a_kink_of_an_active_constraint_is_reported():
    problem = Problem(c.SquaredNorm(), None, [1.0, 0], constraints=[c.AtMost(1, c.L1())])
    result = harness.solve(problem, "ccp")
    assert (result.status, result.stationarity) == ("converged", "critical")


def test_a_kink_that_the_iterates_only_approach_is_seen():
    assert harness.solve("s1", "dca", x0=[1, 1]).stationarity == "critical"


def test_a_pole_on_a_bounded_set_is_not_called_bounded():
    model = started_at([0.5], lambda x: cp.Minimize(cp.sum(cp.log(x))), lambda x: [x <= 1])
    assert "bounded" not in harness.solve(model).reason.replace("unbounded", "")


@pytest.mark.parametrize("method", ["recommended", "ccp", "nlp"])
@pytest.mark.parametrize("ratio", [1e2, 1e3, 1e6])
def test_a_distant_minimum_makes_a_model_neither_unbounded_nor_infeasible(method, ratio):
    # The start is feasible, and the minimum is 2, at (1/ratio, ratio).
    model = started_at(
        [1, 1],
        lambda x: cp.Minimize(ratio * x[0] + x[1] / ratio),
        lambda x: [x[0] * x[1] >= 1, x >= 0],
    )
    harness.solve(model, method)
    assert model.status in ("optimal", "user_limit")
    if model.status == "optimal" or method == "recommended":
        assert model.value == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("method", ["recommended", "ccp"])
@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        (lambda x: cp.Minimize(-cp.sum(cp.log(x))), lambda x: []),
        (lambda x: cp.Minimize(-x[0]), lambda x: [cp.sum_squares(x) >= 1, x[1] == 2]),
        (lambda x: cp.Maximize(cp.norm(x)), lambda x: [cp.norm(x - 1) <= 2 * x[0]]),
    ],
)
def test_a_true_claim_of_unboundedness_is_confirmed(method, objective, constraints):
    assert harness.solve(started_at([2, 2], objective, constraints), method).status == "unbounded"


def test_random_problems_in_wild_units_get_no_false_verdict():
    # In the last two an exponential explodes, and the conic solver takes a box for unbounded.
    found = [one for seed in [*range(18), 194, 2172] for one in rescaled.outcomes(seed)]
    assert not [one for one in found if one.fault]
    assert rescaled.share_kept(found) >= 0.95


def test_random_products_in_wild_units_get_no_false_verdict():
    # Each of these has no box, and starts that differ more than 1e9-fold or a minimum at 0.
    found = [one for seed in (205, 207, 303) for one in bilinear.outcomes(seed)]
    found += [one for seed in range(6) for one in bilinear.outcomes(seed)]
    assert not [one for one in found if one.fault]
    assert all(one.status == "converged" for one in found if one.method == "recommended")


@pytest.mark.parametrize(("seed", "method"), [(493, "recommended"), (764, "ccp"), (1166, "ccp")])
def test_creeping_along_a_curved_equality_is_not_taken_for_convergence(seed, method):
    model = bilinear.Model(seed)
    _, fault = bilinear.checked_run(model, method, model.wild_units)
    assert not fault


def test_the_check_of_products_finds_the_way_down_from_a_start():
    model = bilinear.Model(207)
    assert model.way_down(model.start) > rescaled.EVIDENT


@pytest.mark.parametrize("seed", range(4))
def test_the_independent_check_finds_the_way_down_from_a_start(seed):
    case = rescaled.Case(seed)
    problem = case.stated(*case.plain_units())[0]
    start = (from_cvxpy(problem) if case.in_cvxpy else problem).x0
    assert case.violation(start) > rescaled.BROKEN or case.way_down(start) > rescaled.EVIDENT
