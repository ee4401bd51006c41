"""tPLDCA with measured parameters: its invariances, its fallback, and what it does about λ."""

from itertools import islice

import numpy as np
import pytest

import harness
from harness.algorithms.methods import recommended
from harness.algorithms.methods.tpldca_auto import stepper
from harness.algorithms.methods.tpldca_auto.curvature import measure_curvature
from harness.algorithms.registry import make_inner, make_method
from harness.algorithms.run import Run
from harness.algorithms.structure import Structure
from problems import InputError, Problem, build
from problems import convex as c

N = 4
# The unit of x, the unit of f, the shift of x, and the constant added to g.
CHANGES = [(1e3, 1, 0, 0), (1, 1e-4, 0, 0), (1, 1, 7, 0), (1, 1, 0, 1e3), (3e-3, 5e4, -2, 1e2)]


def in_units(kind, a=1, b=1, shift=0, constant=0):
    """b·(f(x/a - shift) + constant), from the point that stands for 0."""
    rng = np.random.default_rng(3)
    origin, root = np.full(N, a * float(shift)), rng.standard_normal((N, N))
    Q = b / a**2 * (root @ root.T + np.eye(N) / 10)
    slopes = b / a * rng.standard_normal((2 * N, N))
    slopes, offsets = np.vstack([slopes, -slopes]), b * rng.standard_normal(4 * N)
    tilt = slopes[0] / 2 + slopes[1] / 4
    h = c.Quadratic(np.eye(N) * b / a**2 * 0.05 * (kind != "polyhedral"), tilt)
    h = c.Quadratic(h.hessian(N), tilt - h.hessian(N) @ origin)
    if kind == "polyhedral":
        g = c.MaxAffine(slopes, offsets - slopes @ origin + b * constant)
    elif kind == "quadratic":
        g = c.Quadratic(Q, -Q @ origin, origin @ Q @ origin / 2 + b * constant)
    else:
        g = c.Function(
            lambda x: b * (np.cosh(x / a - shift - 1).sum() + constant),
            lambda x: b / a * np.sinh(x / a - shift - 1),
            lipschitz=5 * b / a**2,
        )
    return Problem(g, h, origin)


def started(problem, inner="exact"):
    return Run(problem, make_inner(inner), harness.Stop(), Structure(problem.g, problem.n))


def first_steps(problem, inner):
    run, found = started(problem, inner), []
    for step in islice(make_method("tpldca_auto").steps(run), 3):
        run.k += 1
        found.append((step.x, run.inner_iterations))
    return found


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("kind", "inner"),
    [("quadratic", "fista"), ("quadratic", "exact"), ("polyhedral", "dual"), ("callable", "ista")],
)
def test_it_takes_the_same_steps_in_any_units_and_from_any_origin(kind, inner, change):
    plain, changed = (first_steps(in_units(kind, *how), inner) for how in ((), change))
    assert np.linalg.norm(plain[-1][0] - plain[0][0]) > 1e-4
    for (x, steps), (y, same_steps) in zip(plain, changed, strict=True):
        assert steps == same_steps
        np.testing.assert_allclose(y / change[0] - change[2], x, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    ("g", "x0", "expected"),
    [
        (c.Quadratic(np.diag([1.0, 5])), [1, 1], 3),
        (c.Function(lambda x: 2 * x @ x, lambda x: 4 * x), [1, 2], 4),
        (c.L1(3), [2], 3 / 2),  # a slope of 3, at 2 from the kink
        (c.Linear([2.0]) + c.Box(-1, 5), [4], 2 / 5),  # a slope of 2, at 5 from the bound
    ],
)
def test_the_measured_curvature_has_its_closed_form(g, x0, expected):
    run = started(Problem(g, None, x0))
    assert measure_curvature(run, run.x0) == pytest.approx(expected, rel=1e-8)


def test_a_users_solver_that_has_no_certificate_and_misses_the_kink_is_stopped_early():
    def halving(sub):
        solution = np.sign(ahead := sub.x + sub.lam * sub.u) * np.maximum(abs(ahead) - sub.lam, 0)
        for i in range(1, 1000):
            yield solution + (sub.x - solution) / 2**i

    problem = Problem(c.L1(), c.Linear([0.9, 0.0]), [1.0, 3.0])
    result = harness.solve(problem, "tpldca_auto", halving)
    assert result.status == "converged" and result.f == pytest.approx(0, abs=1e-5)
    assert result.inner_max <= 16  # rounding would end a loop only after 40 steps


def test_a_loop_that_runs_out_is_begun_again_with_a_smaller_lam():
    problem = build("polyhedral", n=5, seed=1, quadratic=1e-7)
    result = harness.solve(problem, "tpldca_auto", "dual", max_inner=300)
    assert result.status == "converged" and result.outer[0].step == 0
    assert result.f == pytest.approx(harness.solve(problem, "pldca").f, abs=1e-4)


def test_lam_follows_a_curvature_that_falls_by_many_orders():
    g = c.Function(lambda x: np.exp(x).sum(), np.exp)
    result = harness.solve(Problem(g, c.Linear([1.0]), [20.0]), "tpldca_auto", tol=1e-6)
    assert result.status == "converged" and result.x == pytest.approx([0], abs=1e-5)


@pytest.mark.parametrize("keys", [{"sigma": 0}, {"sigma": 1}, {"share": 0}, {"lam": 1}])
def test_keys_out_of_range_or_with_units_are_refused(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        harness.solve("toy", "tpldca_auto", **keys)


@pytest.mark.parametrize("budget", [{"max_outer": 2}, {"max_inner": 1}, {"timeout": 1e-9}])
def test_tpldca_suggests_it_when_a_budget_runs_out(budget):
    assert "method=tpldca_auto" in harness.solve("toy", "tpldca", **budget).reason
    assert "tpldca_auto" not in harness.solve("toy", "souza", **budget).reason


def test_loops_that_only_creep_are_made_longer_so_that_momentum_pays():
    problem = build("quadratic", n=20, condition=1000)
    accelerated = harness.solve(problem, "tpldca_auto", "fista")
    assert accelerated.status == "converged"
    # Gradient steps need about 2.3·condition for each digit.
    assert accelerated.inner_iterations < 2300


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_recommended_ends_a_creeping_run_with_a_strict_loop(seed, monkeypatch):
    problem = build("imaging", size=32, seed=seed, task="deblur")
    strict = harness.solve(problem, "recommended")
    monkeypatch.setattr(recommended, "_CREEPING_IF_LONG", np.inf)
    loose = harness.solve(problem, "recommended")
    assert strict.status == loose.status == "converged"
    assert strict.f == pytest.approx(loose.f, rel=1e-2)
    assert strict.inner_iterations < loose.inner_iterations / 2


def test_recommended_does_not_stop_an_interior_point_method_early():
    problem = build("polyhedral", n=120, pieces=600, seed=2)
    result = harness.solve(problem, "recommended", escape=False)
    exact = harness.solve(problem, "dca")
    assert (result.status, result.inner_solver) == ("converged", "interior")
    assert result.f == pytest.approx(exact.f, abs=1e-6)
    assert result.outer_iterations <= exact.outer_iterations + 1


def test_recommended_takes_no_step_untested():
    problem = build("regression", n=300, m=100, seed=1)
    result = harness.solve(problem, "recommended", "coordinate", escape=False, tol=1e-10)
    assert result.status == "converged" and all(row.zeta > 0 for row in result.outer)


def test_long_loops_do_not_shorten_the_steps_of_a_solver_that_has_no_use_for_lam(monkeypatch):
    monkeypatch.setattr(stepper, "_LONG_LOOP", 1)  # so that a small picture has long loops
    problem = build("imaging", size=12)
    result = harness.solve(problem, "tpldca_auto", "admm", max_outer=100)
    assert result.status == "converged"
