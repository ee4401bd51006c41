"""What a solve leaves on a CVXPY problem, against what CVXPY leaves."""

import cvxpy as cp
import numpy as np
import pytest

import harness
from problems import InputError, from_cvxpy
from problems.modelling import duals

TARGET = np.array([[2.0, 1, 4], [-1, 3, -5], [0.5, -2, 1]])
WEIGHTS = np.array([[0.2, 0.6], [0.8, 0.4]])

CONSTRAINTS = {
    "bounds": lambda X: [X <= 1.5, X[1:] >= np.array([-np.inf, 0, -1]), X[0, 0] <= 9],
    "equalities": lambda X: [cp.sum(X, axis=0) == 1, cp.Zero(X[0, 1] - 2)],
    "signs": lambda X: [cp.NonNeg(X[1]), cp.NonPos(X[0] - 1.5)],
    "curved": lambda X: [cp.sum_squares(X[0]) <= 2, cp.exp(X[1]) <= 3, cp.sqrt(X[2, 2]) >= 2],
    "kinked": lambda X: [cp.norm1(X) <= 3, cp.max(X[0]) <= 0.5],
    "SOC": lambda X: [cp.SOC(X[0, 0], X[0, 1:]), cp.SOC(X[1:, 0], X[1:, 1:], axis=1)],
    "SOC by columns": lambda X: [cp.SOC(X[0], X[1:], axis=0)],
    "PSD": lambda X: [X >> 0, cp.trace(X) == 2],
    "idle cones": lambda X: [X >> -20 * np.eye(3), cp.SOC(cp.Constant(20), X[0])],
    "ExpCone": lambda X: [cp.ExpCone(X[:, 0], X[:, 1], X[:, 2])],
    "ExpCone of a constant": lambda X: [cp.ExpCone(X[0, 0], cp.Constant(1), X[0, 2])],
    "PowCone3D": lambda X: [cp.PowCone3D(X[0, 0], X[0, 1], X[0, 2], 0.3)],
    "PowCone3D of vectors": lambda X: [cp.PowCone3D(X[:2, 0], X[:2, 1], X[:2, 2], [0.3, 0.6])],
    "PowConeND": lambda X: [cp.PowConeND(X[:2, :2].T, X[:2, 2], WEIGHTS)],
    "PowConeND by rows": lambda X: [cp.PowConeND(X[:2, :2], X[:2, 2], WEIGHTS.T, axis=1)],
}


def all_duals(model):
    return [dual.value for limit in model.constraints for dual in limit.dual_variables]


def assert_left_as_by_cvxpy(model):
    harness.solve(model)
    status, value, ours = model.status, model.value, all_duals(model)
    model.solve("CLARABEL")
    assert (status, value) == (model.status, pytest.approx(model.value, rel=1e-6))
    for mine, theirs in zip(ours, all_duals(model), strict=True):
        # CVXPY gives some scalar constraints a vector of one entry.
        assert np.shape(mine) == np.shape(theirs) or (np.ndim(mine), np.size(theirs)) == (0, 1)
        assert np.ravel(mine) == pytest.approx(np.ravel(theirs), abs=3e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CONSTRAINTS)
def test_each_kind_of_constraint_gets_cvxpys_dual_values(name):
    X = cp.Variable((3, 3))
    assert_left_as_by_cvxpy(
        cp.Problem(cp.Minimize(cp.sum_squares(X - TARGET)), CONSTRAINTS[name](X))
    )


def test_dual_values_at_a_kink_of_an_objective_to_maximise():
    x = cp.Variable(3)
    objective = cp.Maximize(-cp.sum_squares(x - [3, 0.5, -2]) - 2 * cp.norm1(x))
    assert_left_as_by_cvxpy(cp.Problem(objective, [cp.sum(x) == 0.4, x <= 1.5]))


def test_dual_values_at_an_answer_that_is_zero_but_for_rounding():
    x, multipliers = cp.Variable(3), np.array([1.0, 2, 3])
    cone = TARGET @ x <= 0
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - multipliers @ TARGET / 2)), [cone])
    x.value = multipliers @ TARGET
    harness.solve(model)
    assert cone.dual_value == pytest.approx(multipliers)


@pytest.mark.parametrize("unit", [1e-5, 1, 1e5])
def test_a_smooth_problem_gets_its_dual_values_with_no_second_solve(monkeypatch, unit):
    monkeypatch.delattr(duals, "solve_in_place")
    x = cp.Variable(2, value=unit * np.array([0.3, 0.2]))
    limits = [x >= 0, x <= unit]
    harness.solve(cp.Problem(cp.Maximize(cp.sum_squares(x)), limits))
    assert limits[0].dual_value == pytest.approx([0, 0])
    assert limits[1].dual_value == pytest.approx([2 * unit] * 2)

    y = cp.Variable(2)
    sphere = cp.sum_squares(y) == 1
    harness.solve(cp.Problem(cp.Minimize(unit * cp.sum_squares(y - [0.3, 0.4])), [sphere]))
    assert sphere.dual_value == pytest.approx(-unit / 2, rel=1e-3)  # y(1 + λ) = (0.3, 0.4)


def test_a_kinked_dc_constraint_gets_the_slope_of_the_optimal_value():
    x = cp.Variable(2, value=[1, 0.1])
    sphere = cp.norm1(x) == 1
    harness.solve(cp.Problem(cp.Minimize(cp.sum_squares(x - [3, 0.5])), [sphere]))
    assert x.value == pytest.approx([1, 0], abs=1e-5)
    assert sphere.dual_value == pytest.approx(4, rel=1e-3)


def test_nothing_stays_from_an_earlier_solve():
    x, side = cp.Variable(2), cp.Parameter(value=1.0)
    model = cp.Problem(cp.Maximize(cp.norm(x)), [x >= 0, x <= side])
    for value, keys, status, objective in [
        (-1.0, {}, "infeasible", -np.inf),
        (np.inf, {}, "unbounded", np.inf),
        (1.0, {"inner": "cg", "method": "tpldca"}, "solver_error", None),
        (2.0, {"max_outer": 0}, "user_limit", pytest.approx(2**0.5)),
    ]:
        side.value, x.value = 1.0, np.array([0.5, 0.5])
        harness.solve(model)
        assert model.status == "optimal" and model.constraints[1].dual_value is not None
        side.value = value
        harness.solve(model, **keys)
        assert (model.status, model.value) == (status, objective)
        assert (x.value is not None) == (status == "user_limit")
        assert all_duals(model) == [None, None]


def test_the_stated_value_uses_the_parameters_as_they_were_and_touches_nothing():
    x, M = cp.Variable(2, value=[5, 5]), cp.Parameter(nonneg=True, value=1.0)
    model = cp.Problem(cp.Maximize(cp.sum(cp.huber(x, M))), [x[0] <= 2 * M])
    problem, point = from_cvxpy(model), np.array([3.0, 0.5])
    M.value = 10.0
    assert problem.stated(point) == (-5.25, 1.0)
    assert problem.h.value(point) == 5.25
    assert list(x.value) == [5, 5] and M.value == 10


@pytest.mark.filterwarnings("ignore:the answer is on the edge")
def test_rounding_under_a_root_leaves_a_value():
    x = cp.Variable()
    model = cp.Problem(cp.Minimize(cp.sqrt(x - 1) + x))
    problem, point = from_cvxpy(model), np.array([1 - 2e-16])
    problem.deliver(point, "converged")
    assert model.value == pytest.approx(1)
    assert problem.stated(point) == pytest.approx((1, 2e-16))


@pytest.mark.parametrize("objective", [lambda x: x**6 + 6 * x, lambda x: x**3])
def test_a_hidden_domain_that_holds_the_answer_is_named(objective):
    x = cp.Variable(name="x", value=1)
    with pytest.warns(UserWarning, match=r"domain of the atom power.*0.0 <= x"):
        result = harness.solve(cp.Problem(cp.Minimize(objective(x)), [x >= -2, x <= 2]))
    assert result.f == pytest.approx(0, abs=1e-6) and "domain" in result.notes[-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("slope", "lower"), [(1, 0), (-0.003, -2)])
def test_a_domain_that_is_stated_or_idle_gets_no_warning(slope, lower):
    x = cp.Variable(2, value=[1, 1])
    model = cp.Problem(cp.Minimize(x[0] ** 3 + slope * x[0] + cp.square(x[1])), [x >= lower])
    assert not [note for note in harness.solve(model).notes if "domain" in note]


@pytest.mark.parametrize(
    "limit",
    [
        lambda x: cp.FiniteSet(x, [1, 2]),
        lambda x: cp.RelEntrConeQuad(x[0], x[1], x[2], 2, 2),
        lambda x: cp.OpRelEntrConeQuad(*[cp.diag(x)] * 3, 2, 2),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_any_other_constraint_is_refused_by_name(limit):
    x = cp.Variable(3)
    with pytest.raises(InputError, match=f"the {type(limit(x)).__name__} constraint"):
        from_cvxpy(cp.Problem(cp.Minimize(cp.sum(x)), [limit(x)]))


@pytest.mark.parametrize(
    ("key", "ours"), [("tau", "method='ccp'"), ("max_iter", "max_outer"), ("ccp_times", "starts")]
)
def test_a_key_of_dccp_is_answered_with_ours(key, ours):
    with pytest.raises(InputError, match=ours):
        harness.solve(cp.Problem(cp.Minimize(cp.square(cp.Variable()))), **{key: 2})
