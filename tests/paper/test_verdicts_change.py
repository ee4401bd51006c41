"""Break the algorithm, or mend the paper, and the matching verdict changes.

The verdicts with nothing altered are asserted in test_sweep.py.
"""

from dataclasses import replace

import pytest

from harness.algorithms import acceptance
from harness.algorithms.methods import schedule, souza
from harness.algorithms.methods.tpldca import Tpldca, TpldcaEps
from harness.algorithms.methods.tpldca_auto import measured_test
from harness.algorithms.projection.strict import Projector
from harness.algorithms.run import Run
from harness.paper.claims import (
    continuity,
    convergence,
    epsilon_sets,
    example,
    ours,
    prior_work,
    strict_sets,
    termination,
)
from harness.paper.claims.finding import Tally
from problems.convex import Sum


class Verdict(Exception):
    pass


@pytest.fixture
def refutation(monkeypatch):
    """Runs a check only as far as its first counterexample, which decides the verdict."""

    def run(check):
        begin = Tally.case

        def case(tally, description):
            if tally.counterexample:
                raise Verdict(tally.finding("", ""))
            begin(tally, description)

        monkeypatch.setattr(Tally, "case", case)
        try:
            finding = check()
        except Verdict as early:
            (finding,) = early.args
        assert finding.verdict == "refuted"
        return finding.evidence

    return run


def scale_tests(monkeypatch, **factors):
    original = Tpldca.tests

    def tests(method, arithmetic, *rest):
        for test in original(method, arithmetic, *rest):
            scaled = {
                key: getattr(test, key) * arithmetic.number(by) for key, by in factors.items()
            }
            yield replace(test, **scaled)

    monkeypatch.setattr(Tpldca, "tests", tests)


def scale_strict_set(monkeypatch, factor):
    original = Sum.strict_subdifferential
    monkeypatch.setattr(
        Sum, "strict_subdifferential", lambda g, x, epsilon: original(g, x, factor * epsilon)
    )


@pytest.mark.parametrize(
    "check, says",
    [
        (termination.proposition_4_4, "margin"),
        (termination.proposition_6_2, "margin"),
        (termination.theorem_4_5, "inner_stalled"),
        (termination.theorem_6_3, "inner_stalled"),
    ],
)
def test_zeta_0_breaks_termination(monkeypatch, refutation, check, says):
    scale_tests(monkeypatch, zeta=0)
    assert says in refutation(check)


@pytest.mark.parametrize(
    "factors, check, says",
    [
        ({"descent": 100}, termination.proposition_4_3, "fails at the solution"),
        ({"descent": 0.5}, termination.proposition_4_3, "descent margin"),
        ({"descent": 0.5}, example.results, "margin"),
        ({"descent": -1, "theta": 10}, convergence.theorem_4_6, "too little"),
        ({"descent": -1, "theta": 10}, convergence.theorem_6_1, "not vanished"),
        ({"theta": 0.05}, termination.theorem_6_3, "inner_stalled"),
        ({"theta": 10}, termination.theorem_4_5, "too far"),
        ({"zeta": 1e15}, convergence.theorem_4_7, "not critical"),
    ],
)
def test_a_wrong_constant(monkeypatch, refutation, factors, check, says):
    scale_tests(monkeypatch, **factors)
    assert says in refutation(check)


@pytest.mark.parametrize(
    "check",
    [convergence.theorem_4_6, convergence.theorem_4_7, convergence.theorem_6_1, example.results],
)
def test_a_wrong_subgradient_of_h(monkeypatch, refutation, check):
    monkeypatch.setattr(Run, "h_subgradient", lambda run, x: 0 * x)
    assert refutation(check)


@pytest.mark.parametrize("check", [epsilon_sets.proposition_2_3, epsilon_sets.proposition_2_4])
def test_a_wrong_subgradient_of_g(monkeypatch, refutation, check):
    original = Sum.subgradient
    monkeypatch.setattr(Sum, "subgradient", lambda g, x: original(g, x) / 2)
    assert refutation(check)


@pytest.mark.parametrize(
    "factor, check",
    [
        (0, continuity.proposition_5_4),
        (0, example.closed_form),
        (0, strict_sets.proposition_5_3),
        (100, strict_sets.proposition_5_3),
        (2, example.closed_form),
    ],
)
def test_a_wrong_strict_subdifferential(monkeypatch, refutation, factor, check):
    scale_strict_set(monkeypatch, factor)
    assert refutation(check)


def test_an_activity_tolerance_is_not_the_subdifferential(monkeypatch, refutation):
    original = Sum.strict_subdifferential
    monkeypatch.setattr(Sum, "strict_subdifferential", lambda g, x, e: original(g, x, e + 1))
    assert "directional derivative" in refutation(strict_sets.remark_4)


@pytest.mark.parametrize(
    "check", [continuity.proposition_4_1, continuity.theorem_4_2, epsilon_sets.example_5_1]
)
def test_algorithm_2_with_the_wrong_set(monkeypatch, refutation, check):
    def plain(sub, iterate, target, zeta, allowed, exact):
        return acceptance.in_strict_subdifferential(sub, iterate, target, 0, allowed, exact)

    monkeypatch.setattr(TpldcaEps, "inclusion", staticmethod(plain))
    assert "the fault is the harness's" in refutation(check)


def test_an_inexact_projection(monkeypatch, refutation):
    original = Projector.distance
    monkeypatch.setattr(Projector, "distance", lambda *given: original(*given) * 1000001 / 1000000)
    assert refutation(strict_sets.remark_5)


def test_souza_with_a_tolerance_ends_example_3_2(monkeypatch, refutation):
    monkeypatch.setattr(souza.Souza, "activity_tolerance", lambda method: 1e-9)
    assert "does not stall" in refutation(prior_work.example_3_2)


def test_souza_with_tpldcas_descent_constant(monkeypatch, refutation):
    def doubled(descent, **others):
        return acceptance.AcceptanceTest(descent=2 * descent, **others)

    monkeypatch.setattr(souza, "AcceptanceTest", doubled)
    assert refutation(prior_work.section_3_descent)


def test_ap_with_a_wrong_threshold(monkeypatch, refutation):
    original = schedule.tolerance_at
    monkeypatch.setattr(schedule, "tolerance_at", lambda *given: 2 * original(*given))
    assert "(AP) accepts it" in refutation(prior_work.example_3_1)


def test_example_2_5_holds_with_the_sign_mended(monkeypatch):
    printed = epsilon_sets.printed_interval

    def mended(z, epsilon):
        return (-1, -1 - epsilon / z) if z < -epsilon / 2 else printed(z, epsilon)

    monkeypatch.setattr(epsilon_sets, "printed_interval", mended)
    assert epsilon_sets.example_2_5().holds


def test_the_bound_holds_without_its_square(monkeypatch):
    monkeypatch.setattr(prior_work, "printed_bound", lambda theta, length: (theta + 1) * length)
    assert prior_work.section_3_bound().holds


def test_the_stopping_line_is_right_for_zeta_0(monkeypatch):
    scale_tests(monkeypatch, zeta=0)
    assert example.stopping_line().holds


@pytest.mark.parametrize("check", [continuity.theorem_5_5, continuity.table_1])
def test_semicontinuity_holds_of_the_true_epsilon_subdifferential(monkeypatch, check):
    monkeypatch.setattr(continuity, "STRICT", replace(continuity.EPSILON, name="mended"))
    assert check().holds


def test_our_loops_need_the_strict_set_where_there_is_no_certificate(monkeypatch, refutation):
    monkeypatch.setattr(measured_test, "in_strict_subdifferential", lambda *_: -1)
    assert "no iterate passed" in refutation(ours.loops_end)


def test_our_loops_may_not_accept_on_descent_alone(monkeypatch, refutation):
    monkeypatch.setattr(measured_test, "_is_certified", lambda *_: True)
    assert "too far" in refutation(ours.loops_end)


def test_our_limits_need_a_subgradient_of_h(monkeypatch, refutation):
    monkeypatch.setattr(Run, "h_subgradient", lambda run, x: run.h.subgradient(x) / 2)
    assert "descends too little" in refutation(ours.limits_are_critical)
