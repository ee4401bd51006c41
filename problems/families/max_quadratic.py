"""g is a maximum of strongly convex quadratics (Assumption 5), and h is polyhedral."""

from dataclasses import dataclass

import numpy as np

from problems.arithmetic import Array
from problems.convex import MaxAffine, MaxQuadratic
from problems.families.family import Family, at_least, check_size, random_symmetric
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class MaxQuadraticFamily(Family):
    name = "max_quadratic"
    n: int = 10
    seed: int = 0
    pieces: int = 5
    h_pieces: int = 5

    def check(self) -> None:
        check_size(self.n, self.n * (self.pieces * self.n + self.h_pieces))
        at_least(0, seed=self.seed)
        at_least(1, pieces=self.pieces, h_pieces=self.h_pieces)

    def standard(self) -> Problem:
        rng, n = np.random.default_rng([self.seed, self.n]), self.n
        Q = [random_symmetric(rng, rng.uniform(1, 5, n)) for _ in range(self.pieces)]
        g = MaxQuadratic(Q, rng.standard_normal((self.pieces, n)), rng.standard_normal(self.pieces))
        C, d = rng.standard_normal((self.h_pieces, n)), rng.standard_normal(self.h_pieces)
        f_star = min(_least(g, slope) - at_0 for slope, at_0 in zip(C, d, strict=True))
        source = "generated; f* from one convex problem for each piece of h"
        x0, data = rng.standard_normal(n), {"Q": g.Q, "b": g.b, "c": g.c, "C": C, "d": d}
        return Problem(g, MaxAffine(C, d), x0, f_star, "proven", source, data=data)


def _least(g: MaxQuadratic, slope: Array) -> float:
    """min g(x) - slope·x, by maximising its smooth dual over the simplex."""
    from scipy.linalg import solve
    from scipy.optimize import minimize

    def piece_values(weights: Array) -> Array:
        x = solve(np.tensordot(weights, g.Q, 1), slope - weights @ g.b, assume_a="pos")
        return g.values(x)[0] - slope @ x

    def negated_dual(weights: Array) -> tuple[float, Array]:
        values = piece_values(weights)
        return -float(weights @ values), -values

    pieces = len(g.c)
    weights = minimize(
        negated_dual,
        np.full(pieces, 1 / pieces),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * pieces,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-14, "maxiter": 500},
    ).x
    values = piece_values(weights := weights / weights.sum())
    lower = weights @ values
    # The dual's error is of second order in this gap.
    if values.max() - lower > 1e-5 * (1 + abs(lower)):
        raise ArithmeticError(f"f* is uncertain: the duality gap is {values.max() - lower:.1e}")
    return lower
