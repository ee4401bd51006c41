"""g = max(Ax + b), plus a quadratic if asked for, and h = max(Cx + d)."""

from dataclasses import dataclass

import numpy as np

from problems.arithmetic import Array
from problems.backends.clarabel import tolerances
from problems.convex import MaxAffine, SquaredNorm
from problems.families.family import Family, at_least, check_size
from problems.problem import Problem

_LARGEST_SOLVED = 100_000  # entries of A up to which f* is computed


@dataclass(frozen=True, kw_only=True)
class Polyhedral(Family):
    """`pieces` defaults to 4n. `quadratic` is the weight of ‖x‖²/2 in g."""

    name = "polyhedral"
    n: int = 10
    seed: int = 0
    pieces: int | None = None
    h_pieces: int = 5
    quadratic: float = 0.0

    @property
    def _rows(self) -> int:
        return self.pieces or 4 * self.n

    def check(self) -> None:
        check_size(self.n, self.n * (self._rows + self.h_pieces) + self._rows * self.h_pieces)
        at_least(0, seed=self.seed, quadratic=self.quadratic)
        at_least(1, h_pieces=self.h_pieces)
        at_least(2, pieces=self.pieces)

    def standard(self) -> Problem:
        rng = np.random.default_rng([self.seed, self.n])
        A, b = rng.standard_normal((self._rows, self.n)), rng.standard_normal(self._rows)
        A -= A.mean(axis=0)
        # Shrunk towards the centroid 0, C's rows lie strictly inside A's hull: f is bounded.
        C = 0.8 * rng.dirichlet(np.full(self._rows, 2 / self._rows), self.h_pieces) @ A
        d = rng.standard_normal(self.h_pieces)
        g = MaxAffine(A, b) + SquaredNorm(self.quadratic) if self.quadratic else MaxAffine(A, b)
        f_star = None
        if A.size <= _LARGEST_SOLVED:
            f_star = min(self._least(A, b, slope) - at_0 for slope, at_0 in zip(C, d, strict=True))
        source = "generated; f* from one convex problem for each piece of h"
        x0 = rng.standard_normal(self.n)
        data = {"A": A, "b": b, "C": C, "d": d, "quadratic": self.quadratic}
        return Problem(g, MaxAffine(C, d), x0, f_star, "proven", source, data=data)

    def _least(self, A: Array, b: Array, slope: Array) -> float:
        """min g(x) - slope·x, from its dual, by solvers that no method here uses."""
        if not self.quadratic:
            from scipy.optimize import linprog

            balance = np.vstack([A.T, np.ones(len(A))])
            return -linprog(-b, A_eq=balance, b_eq=np.append(slope, 1), method="highs-ds").fun
        import cvxpy as cp

        weights = cp.Variable(len(A), nonneg=True)
        dual = b @ weights - cp.sum_squares(A.T @ weights - slope) / (2 * self.quadratic)
        tight = tolerances(1e-13)
        return cp.Problem(cp.Maximize(dual), [cp.sum(weights) == 1]).solve("CLARABEL", **tight)
