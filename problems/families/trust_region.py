"""The trust-region subproblem: min x'Ax/2 + b'x on a ball, with A indefinite."""

from dataclasses import dataclass

import numpy as np

from problems.arithmetic import Array
from problems.convex import Ball, Linear, Quadratic, SquaredNorm
from problems.errors import require
from problems.families.family import Family, at_least, check_size
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class TrustRegion(Family):
    name = "trust_region"
    n: int = 10
    seed: int = 0
    radius: float = 1.0

    def check(self) -> None:
        check_size(self.n, 3 * self.n**2)
        at_least(0, seed=self.seed)
        require(self.radius > 0, f"problem.radius={self.radius} breaks radius > 0")

    def standard(self) -> Problem:
        rng, n = np.random.default_rng([self.seed, self.n]), self.n
        entries = rng.standard_normal((n, n))
        A, b = (entries + entries.T) / np.sqrt(2 * n), rng.standard_normal(n) / np.sqrt(n)
        eigenvalues, basis = np.linalg.eigh(A)
        rho = max(eigenvalues[-1], 0.0)
        g = SquaredNorm(rho) + Linear(b) + Ball(self.radius)
        f_star = _least(eigenvalues, basis.T @ b, self.radius)
        source = "generated; f* from the secular equation"
        h = Quadratic(rho * np.eye(n) - A)
        data = {"A": A, "b": b, "radius": self.radius, "rho": rho}
        return Problem(g, h, np.zeros(n), f_star, "proven", source, data=data)


def _least(eigenvalues: Array, b: Array, radius: float) -> float:
    """x is global iff (A + μI)x = -b, A + μI ⪰ 0, μ >= 0 and μ(‖x‖ - radius) = 0."""
    from scipy.optimize import brentq

    def overshoot(mu: float) -> float:
        return float(np.linalg.norm(b / (eigenvalues + mu)) - radius)

    # A random b has a part along the least eigenvector, so the hard case does not arise.
    mu = max(abs(b[0]) / (2 * radius) - eigenvalues[0], 0.0)
    if overshoot(mu) > 0:
        mu = brentq(overshoot, mu, 2 * np.linalg.norm(b) / radius + abs(eigenvalues[0]), xtol=1e-15)
    return -(b**2 / (eigenvalues + mu)).sum() / 2 - mu * radius**2 / 2
