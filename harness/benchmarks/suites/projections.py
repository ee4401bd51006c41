"""The distances that the acceptance tests compute, from a cold start."""

from typing import ClassVar

import numpy as np

from harness.algorithms.projection.epsilon import EpsilonProjector
from harness.algorithms.projection.strict import Projector
from harness.algorithms.result import Counts
from harness.algorithms.subproblem import Subproblem
from problems.arithmetic import FLOAT64, frozen
from problems.convex import L1, AbsAffine, MaxAbs, Sum

from .cases import Quick


class Projections(Quick):
    """At 0 every piece is active, so the sets are the dual norms' balls: the distance is known."""

    version = "1"
    param_names = ("set", "n")
    params: ClassVar = [["hull", "sum of hulls", "box"], [10, 50]]

    def setup(self, kind: str, n: int) -> None:
        rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
        basis = np.eye(n) if kind == "box" else rotation
        term = {"hull": MaxAbs(basis), "sum of hulls": AbsAffine(basis), "box": L1()}[kind]
        self.g, self.z, self.u = Sum([term]), frozen(np.zeros(n)), 2 * basis.sum(axis=0)
        self.expected = (2 - (1 / n if kind == "hull" else 1)) * n**0.5

    def time_strict(self, kind: str, n: int) -> None:
        distance = Projector(FLOAT64).distance(self.u, self.g.strict_subdifferential(self.z, 0.1))
        assert abs(distance - self.expected) < 1e-9

    def time_true_epsilon(self, kind: str, n: int) -> None:
        sub = Subproblem(self.g, self.z, self.u, 1.0, FLOAT64, Counts(), {})
        assert abs(EpsilonProjector(sub).distance(self.u, self.z, 0.1) - self.expected) < 1e-6
