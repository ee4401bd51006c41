"""The yardsticks of the claims, measured against one another."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.paper.claims.cases import KINKED_QUADRATIC, POLYHEDRAL, cases
from harness.paper.claims.finding import Tally
from harness.paper.claims.hull import hull_distance
from harness.paper.claims.pieces import exact

POINTS = st.tuples(*[st.integers(-3, 3)] * 3)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(POINTS, st.lists(POINTS, min_size=1, max_size=6))
def test_hull_distance_is_cvxpys(point, vertices):
    weights = cp.Variable(len(vertices), nonneg=True)
    distance = cp.norm(np.array(vertices).T @ weights - np.array(point))
    expected = cp.Problem(cp.Minimize(distance), [cp.sum(weights) == 1]).solve("CLARABEL")
    assert float(hull_distance(exact(point), exact(vertices))) == pytest.approx(expected, abs=1e-6)


def test_distance_to_the_epsilon_subdifferential_vanishes_just_at_the_least_epsilon():
    tried = 0
    for case in cases(0, 12, [POLYHEDRAL, KINKED_QUADRATIC]):
        s, x = case.subgradient_at(case.kink), case.kink + case.draw.direction(case.g.n)
        least = Fraction(case.g.least_epsilon(s, x))
        if least > 0.01:
            tried += 1
            assert case.g.epsilon_distance(s, x, least * Fraction(11, 10)) < 1e-6
            assert case.g.epsilon_distance(s, x, least * Fraction(9, 10)) > 1e-4
    assert tried >= 8


def test_cases_have_the_ties_that_they_promise():
    for case in cases(0, 30):
        gaps = list(case.g.gaps(case.kink))
        assert gaps.count(0) >= 2 and (len(gaps) == 2 or case.epsilon in gaps)
        assert case.g.terms.value(case.kink.astype(float)) == case.g.value(case.kink)


def test_a_nan_refutes_and_an_empty_check_gives_no_verdict():
    tally = Tally("claim", "statement")
    tally.case("First")
    with pytest.raises(RuntimeError, match="nothing was measured"):
        tally.finding("", "")
    tally.margin(float("nan"), "it is lost")
    assert tally.finding("", "").evidence == "First: it is lost (margin nan)."
