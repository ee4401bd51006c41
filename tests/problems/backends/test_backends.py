"""Each solver library meets one convention, and nothing else imports one."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from problems.backends.clarabel import Clarabel
from problems.backends.daqp import Daqp
from problems.backends.piqp import Piqp, PiqpTolerances
from problems.backends.program import Cones, QuadraticProgram, StandardConeForm

ROOT = Path(__file__).parents[2]
INF = np.inf


def set_up(name, program):
    if name == "daqp":
        return Daqp(program, 1e-12)
    program = program._replace(P=sparse.csc_array(program.P), A=sparse.csr_array(program.A))
    return Piqp(program, PiqpTolerances(*[1e-11] * 4), dense=name == "dense piqp")


@pytest.mark.parametrize("name", ["daqp", "piqp", "dense piqp"])
@pytest.mark.parametrize("bounds", [4, 0])
def test_multipliers_are_positive_at_upper_limits_before_and_after_an_update(name, bounds):
    """The limits are an upper, a lower, an equality and none, on the bounds or on the rows."""
    lower, upper = np.array([-INF, -1, 2, -INF]), np.array([1, INF, 2, INF])
    A, q = np.eye(4)[bounds:], np.array([-3.0, 4, 0, -5])
    solver = set_up(name, QuadraticProgram(np.eye(4), q, A, lower, upper))
    first = solver.solve()
    solver.update(2 * q, 2 * lower, 2 * upper)
    for scale, found in ((1, first), (2, solver.solve())):
        assert found.status == "solved"
        assert found.x / scale == pytest.approx([1, -1, 2, 5], abs=1e-8)
        assert found.multipliers / scale == pytest.approx([2, -3, -2, 0], abs=1e-8)


@pytest.mark.parametrize("name", ["daqp", "piqp"])
def test_contradictory_limits_are_not_solved(name):
    limits = np.array([1, -INF]), np.array([INF, 0])
    program = QuadraticProgram(np.eye(2), np.zeros(2), np.ones((2, 2)), *limits)
    assert set_up(name, program).solve().status != "solved"


@pytest.mark.parametrize(("radius", "status"), [(1, "solved"), (-1, "infeasible")])
def test_a_linear_function_on_a_disc(radius, status):
    P, A = sparse.csc_array((2, 2)), sparse.csc_array(-np.eye(3)[:, 1:])
    cones = Cones(0, 0, [3], [], 0, [], [], 0)
    program = StandardConeForm(P, np.array([-3.0, -4]), A, np.array([radius, 0.0, 0]), cones)
    found = Clarabel(program, 1e-10).solve()
    assert found.status == status
    assert status != "solved" or found.x == pytest.approx([0.6, 0.8], abs=1e-8)


@pytest.mark.parametrize("module", ["problems.convex", "problems.backends.clarabel"])
def test_stating_a_problem_loads_no_solver_library(module):
    code = f"import sys, {module}; " + "assert not {'piqp', 'daqp', 'clarabel'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
