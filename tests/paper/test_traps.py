"""Where a literal implementation of the paper goes wrong."""

import pytest

import harness
from problems.registry import build

PRECISIONS = ["float64", 60, "rational"]


@pytest.mark.parametrize("precision", PRECISIONS)
def test_example_3_2_stalls_souza_and_not_tpldca(precision):
    assert harness.solve("abs", "souza", "halving", precision=precision).status == "inner_stalled"
    assert harness.solve("abs", "tpldca", "halving", precision=precision).status == "converged"


def test_a_null_step_is_not_the_end():
    result = harness.solve(build("toy", x0=[1.5, -2.5]), zeta=2)
    assert (result.outer[0].step, result.outer[0].f) == (0, -1.375)
    assert result.status == "converged" and result.f == pytest.approx(-1.5, abs=1e-10)


def test_rounding_is_not_taken_for_non_termination():
    result = harness.solve("toy", tol=0, max_outer=1000)
    assert result.status in ("precision_floor", "max_outer")
    assert result.x == pytest.approx([1, -2], abs=1e-12) and result.inner_max < 100
