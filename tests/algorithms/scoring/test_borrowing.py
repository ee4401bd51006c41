"""The harness reuses what a method has computed, and the method gains nothing in return."""

import pickle

import numpy as np
import pytest

import harness
from harness.algorithms.methods.own_scales import _first_scales
from harness.algorithms.result import Stop
from harness.algorithms.run import Run
from harness.algorithms.structure import Structure
from problems import build
from problems.arithmetic import frozen
from problems.convex import LeastSquares, clusters, linear_map


def test_a_step_of_lloyds_method_makes_one_pass_over_the_points(monkeypatch):
    problem, passes, pull = build("clustering", k=5), [], clusters._pull
    monkeypatch.setattr(clusters, "_pull", lambda *given: passes.append(1) or pull(*given))
    so_far = {"passes": lambda x, problem: len(passes)}
    rows = harness.solve(problem, "recommended", max_outer=3, metrics=so_far).outer
    assert np.diff([row.metrics["passes"] for row in rows]).tolist() == [1, 1]


def test_each_run_measures_the_columns_once(monkeypatch):
    problem, passes, squares = build("regression", n=640, intercept=False), [], linear_map._squares

    def counted(matrix):
        passes.append(matrix.shape)
        return squares(matrix)

    monkeypatch.setattr(linear_map, "_squares", counted)
    for runs in (1, 2):
        assert harness.solve(problem, "recommended").status == "converged"
        assert passes.count(problem.g.terms[0].map.shape[::-1]) == runs


@pytest.mark.parametrize("family", ["regression", "logistic", "clustering"])
def test_measuring_scales_warms_none_of_the_methods_terms(family):
    problem = build(family)
    run = Run(problem, None, Stop(), Structure(problem.g, problem.n))
    assert np.array_equal(_first_scales(problem, run), problem.scales(problem.x0))
    for term in run.g.terms + run.h.terms:
        assert not term._products
        assert not (term.as_loss and "column_squares" in vars(term.map))


def test_a_pickled_term_does_not_mistake_a_point_for_one_that_it_remembers():
    term, x = LeastSquares(np.eye(2), np.zeros(2)), frozen(np.ones(2))
    term.residual(x)
    twin = pickle.loads(pickle.dumps(term))
    x.setflags(write=True)
    x *= 3  # another point with the same id
    assert twin.residual(frozen(x)).tolist() == [3, 3]
