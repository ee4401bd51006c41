"""CVXPY problems, translated and solved by one call, as a user would."""

from typing import Any, ClassVar

import numpy as np

import harness
import problems

from .cases import Quick

_ACCURACY = 1e-3  # relative; loose, as the tests of the solvers are elsewhere


def _sparse_recovery(cp: Any) -> tuple[Any, float]:
    """No constraint. The penalty is 0 on the planted vector, and so is the loss."""
    rng, x = np.random.default_rng(0), cp.Variable(400, value=np.zeros(400))
    A = rng.standard_normal((200, 400))
    b = A[:, :10] @ rng.uniform(1, 2, 10)
    penalty = cp.norm1(x) - cp.sum_largest(cp.abs(x), 10)
    return cp.Problem(cp.Minimize(1 + cp.sum_squares(A @ x - b) + 10 * penalty)), 1.0


def _farthest_corner(cp: Any) -> tuple[Any, float]:
    """Convex constraints. Every corner of the cube is as far."""
    x = cp.Variable(100, value=np.random.default_rng(0).uniform(-1, 1, 100))
    return cp.Problem(cp.Maximize(cp.norm(x)), [cp.abs(x) <= 1]), 10.0


def _outside_balls(cp: Any) -> tuple[Any, float]:
    """Smooth DC constraints. Each point leaves the unit ball along its radius."""
    targets = np.random.default_rng(0).uniform(-0.5, 0.5, (20, 3))
    x = cp.Variable(targets.shape, value=targets + 1)
    outside = [cp.sum_squares(row) >= 1 for row in x]
    least = ((1 - np.linalg.norm(targets, axis=1)) ** 2).sum()
    return cp.Problem(cp.Minimize(cp.sum_squares(x - targets)), outside), least


def _outside_diamond(cp: Any) -> tuple[Any, float]:
    """A DC constraint with kinks. The nearest points are the centres of the faces."""
    x = cp.Variable(50, value=np.random.default_rng(0).standard_normal(50))
    return cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.norm1(x) >= 50]), 50.0


_MODELS = {
    "sparse_recovery": _sparse_recovery,
    "farthest_corner": _farthest_corner,
    "outside_balls": _outside_balls,
    "outside_diamond": _outside_diamond,
}


class Cvxpy(Quick):
    """Stating the problem is timed too, as a solve leaves its answer in the variables."""

    version = "1"
    param_names = ("problem",)
    params: ClassVar = [list(_MODELS)]

    def setup(self, name: str) -> None:
        if "from_cvxpy" not in problems.__all__:
            raise NotImplementedError("a commit from before CVXPY problems were read")
        self.time_translate_and_solve(name)  # loads CVXPY and the solvers

    def time_translate_and_solve(self, name: str) -> None:
        import cvxpy as cp

        model, optimum = _MODELS[name](cp)
        result = harness.solve(model, "recommended", trace="none")
        assert result.status == "converged", result.reason
        assert abs(model.objective.value - optimum) <= _ACCURACY * optimum
        assert all(np.max(each.violation()) <= _ACCURACY for each in model.constraints)
