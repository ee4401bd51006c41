"""A quadratic g with a chosen condition number and rank, and a polyhedral or quadratic h."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from problems.convex import MaxAffine, Quadratic, Term
from problems.errors import require
from problems.families.family import Family, at_least, check_size, random_symmetric
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class QuadraticFamily(Family):
    """Q's eigenvalues run from 1 to `condition`, except `nullity` that are 0 (Example 5.1)."""

    name = "quadratic"
    n: int = 10
    seed: int = 0
    condition: float = 10.0
    nullity: int = 0
    h: Literal["polyhedral", "quadratic"] = "polyhedral"
    h_pieces: int = 5

    def check(self) -> None:
        check_size(self.n, self.n * (3 * self.n + self.h_pieces))
        at_least(0, seed=self.seed, nullity=self.nullity)
        at_least(1, condition=self.condition, h_pieces=self.h_pieces)
        require(self.nullity < self.n, f"problem.nullity={self.nullity} breaks nullity < n")
        # Beyond this, rounding in the stored Q would move the minimum visibly away from f*.
        require(self.condition <= 1e7, f"problem.condition={self.condition} breaks <= 1e7")

    def standard(self) -> Problem:
        rng = np.random.default_rng([self.seed, self.n])
        rank = self.n - self.nullity
        # Every slope lies in the range of Q, which keeps f bounded when Q is singular.
        basis = np.linalg.qr(rng.standard_normal((self.n, rank)))[0]
        eigenvalues = np.geomspace(1, self.condition, rank)
        root, b = basis * np.sqrt(eigenvalues), rng.standard_normal(rank)
        h: Term
        if self.h == "polyhedral":
            C, d = rng.standard_normal((self.h_pieces, rank)), rng.standard_normal(self.h_pieces)
            data = {"C": C @ basis.T, "d": d}
            h = MaxAffine(data["C"], d)
            f_star = (-((C - b) ** 2 / eigenvalues).sum(axis=1) / 2 - d).min()
        else:
            share = random_symmetric(rng, rng.uniform(0, 0.8, rank))
            data = {"P": root @ share @ root.T}
            h, whitened = Quadratic(data["P"]), b / np.sqrt(eigenvalues)
            f_star = -whitened @ np.linalg.solve(np.eye(rank) - share, whitened) / 2
        data |= {"Q": root @ root.T, "b": basis @ b}
        g, source = Quadratic(data["Q"], data["b"]), "generated; f* in closed form"
        return Problem(g, h, rng.standard_normal(self.n), f_star, "proven", source, data=data)
