"""A copy of a built-in method, on the public interface, is treated as the original is."""

from math import inf

import pytest

import harness
from harness.algorithms.registry import make_method
from problems import build


def dca(run, lam=inf):
    x = run.x0
    while True:
        x = run.solve(x, run.h_subgradient(x), lam).x
        yield x


def pldca(run):
    yield from dca(run, 1.0)


def tpldca(run, inclusion="strict"):
    x = run.x0
    while True:
        zeta = (run.k + 1.0) ** -2
        test = harness.AcceptanceTest(descent=0.99, theta=1.1, zeta=zeta, inclusion=inclusion)
        x = run.solve(x, run.h_subgradient(x), 1.0, test).x
        yield x


def tpldca_certificate(run):
    yield from tpldca(run, "certificate")


@harness.rule
def gap(candidate):
    return candidate.descent > 0 and candidate.gap <= candidate.descent


def pdcae(run, counts_itself=False):
    step, x, before, last, current = 1 / run.g.lipschitz, run.x0, run.x0, 1.0, 1.0
    while True:
        z = x + (last - 1) / current * (x - before)
        run.counts.g_gradients += counts_itself
        forward = z - step * (run.g.smooth_gradient(z) - run.h.subgradient(x))
        before, x = x, run.g.prox(forward, step)
        run.counts.g_proxes += counts_itself
        last, current = current, (1 + (1 + 4 * current**2) ** 0.5) / 2
        if (z - x).dot(x - before) > 0:
            last = current = 1.0
        yield x


def outcome(problem, method, **options):
    result = harness.solve(problem, method, max_outer=25, **options)
    assert result.outer_iterations
    return result.status, result.inner_solver, result.counts, pytest.approx(result.f)


@pytest.mark.parametrize("name", ["toy", "quadratic", "polyhedral", "max_quadratic", "regression"])
@pytest.mark.parametrize("copy", [dca, pldca, tpldca, tpldca_certificate, gap])
def test_a_copy_gets_the_same_solver_and_counts(copy, name):
    problem = build(name)
    assert outcome(problem, copy) == outcome(problem, copy.__name__)


@pytest.mark.parametrize("name", ["toy", "polyhedral", "quadratic"])
@pytest.mark.parametrize("method", ["bdca", "adca", "inertial", "enhanced", "dbdc", "sc2", "ap"])
def test_a_built_in_methods_own_code_has_no_privileges(method, name):
    original, problem = make_method(method), build(name)

    def copy(run):
        return original.start(run)

    copy.aims_beyond_criticality = original.aims_beyond_criticality
    ours, theirs = (harness.solve(problem, m, max_outer=6) for m in (method, copy))
    assert (ours.inner_solver, ours.counts) == (theirs.inner_solver, theirs.counts)


@pytest.mark.parametrize("counts_itself", [False, True])
def test_calls_to_g_and_h_are_counted_once(counts_itself):
    assert outcome("toy", pdcae, counts_itself=counts_itself) == outcome("toy", "pdcae")


def test_the_solver_changes_only_when_it_no_longer_fits():
    def method(run):
        x = run.solve(run.x0, run.h_subgradient(run.x0), 1.0, prefer="dual").x
        assert run.solver.name == "dual"
        yield run.solve(x, run.h_subgradient(x), inf).x

    result = harness.solve("polyhedral", method, max_outer=1)
    assert result.status != "error" and result.inner_solver == "exact"
