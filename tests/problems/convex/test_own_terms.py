"""A term written outside the package, as the manual shows it."""

import re
import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import harness
from problems import Problem, check
from problems import convex as c

ROOT = Path(__file__).parents[3]
rng = np.random.default_rng(0)
A, b = rng.standard_normal((400, 6)), rng.standard_normal(400)


@pytest.fixture
def script(tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/terms.md").read_text(), re.DOTALL)[1]
    (tmp_path / "pinball.py").write_text(code)
    return str(tmp_path / "pinball.py")


def test_the_manuals_example_prints_what_it_says(script, capsys):
    runpy.run_path(script, run_name="__main__")
    assert capsys.readouterr().out == "converged dual\n"


def test_it_costs_what_the_same_built_in_term_does(script):
    own, built_in = (
        harness.solve(Problem(t + c.SquaredNorm(20), c.L2(), np.ones(6)), "recommended", "dual")
        for t in (runpy.run_path(script)["Pinball"](A, b, 0.5), c.AbsAffine(-A, b, 0.5))
    )
    assert own.status == built_in.status == "converged"
    assert own.f == pytest.approx(built_in.f, rel=1e-7)
    assert own.counts.total <= 1.5 * built_in.counts.total


class Positive(c.SupportFunction):
    """Σ max(x_i + b_i, 0)."""

    def project_dual(self, y):
        return y.clip(0, 1)

    def best_dual(self, x):
        return 1.0 * (self.image(x) > 0)


def test_without_a_map_it_gets_a_prox_and_so_fista():
    own, built_in = (
        harness.solve(Problem(c.LeastSquares(A[:8], b[:8]) + t, None, np.zeros(6)), tol=1e-9)
        for t in (Positive(b=b[:6]), c.Hinge(np.eye(6), b[:6]))
    )
    assert (own.status, own.inner_solver) == ("converged", "fista")
    assert own.x == pytest.approx(built_in.x, abs=1e-6)


@pytest.mark.parametrize("upper", [0.5, 2])
def test_the_checker_finds_a_projection_onto_another_set(upper):
    class Wrong(Positive):
        def project_dual(self, y):
            return y.clip(0, upper)

    assert not check(Problem(Positive(A[:5]), None, np.ones(6)))
    assert [fault.kind for fault in check(Problem(Wrong(A[:5]), None, np.ones(6)))] == ["dual"]


def test_its_cvxpy_form_may_hold_a_parameter():
    class Quartic(c.Term):
        smooth = True

        def value(self, x):
            return ((x - 3) ** 4).sum()

        def subgradient(self, x):
            return 4 * (x - 3) ** 3

        def expression(self, x):
            return cp.sum(cp.power(x - cp.Parameter(value=3.0), 4))

    outside = c.AtMost(2, c.SquaredNorm(2, center=3))  # the nearest points are 3 ± 1 in each entry
    result = harness.solve(Problem(Quartic(), None, [5, 6], constraints=[outside]), "ccp")
    assert result.status == "converged" and result.f == pytest.approx(2, rel=1e-3)
