"""Minimum sum-of-squares clustering, over k centres."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import Linear, SquaredNorm, Sum
from problems.convex.clusters import FartherCentres
from problems.errors import require
from problems.families.family import ReadsTable, at_least, check_size, fingerprint
from problems.problem import Problem

# For k = 2..10, by the data's numbers. The values are those of du Merle et al. (2000), except
# German postal at k = 9, where the quoted 7.80442e9 is below an exact lower bound on that file.
_BEST_KNOWN = {
    "012f498fe9c8b3b3": ("iris", [
        152.34795176, 78.8514414261, 57.2284732143, 46.4461820513, 39.0399872461,
        34.2982296651, 29.9889439508, 27.7860924173, 25.83405482,
    ]),
    "a746c0a80ecf5896": ("Ruspini", [
        89337.8321429, 51063.4750457, 12881.0512361, 10126.7197882, 8575.40687646,
        7126.19854312, 6149.63901931, 5181.65183983, 4446.28214286,
    ]),
    "b94644d63775d239": ("German postal", [
        602547222094, 294506562778, 104474664101, 59761526720.5, 35908538438,
        21983207615.4, 13385415052.6, 8423750573.16, 6446483642.87,
    ]),
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Clustering(ReadsTable):
    """`data` is iris, a file, or blobs: `m` seeded points in ten dimensions."""

    name = "clustering"
    data: str = "iris"
    k: int = 3
    m: int = 1000
    seed: int = 0

    def check(self) -> None:
        at_least(1, k=self.k, m=self.m)
        at_least(0, seed=self.seed)
        check_size(self.k, self.m * (self.k + 10))
        if self.data != "blobs":
            self.refuse_unused(("m", "seed"), f"problem.data={self.data}")

    def files(self) -> list[Path]:
        return [] if self.data in ("iris", "blobs") else [Path(self.data)]

    def _points(self) -> Any:
        if self.data == "iris":
            from sklearn.datasets import load_iris

            return load_iris().data
        if self.data == "blobs":
            rng = np.random.default_rng(self.seed)
            centres = 3 * rng.standard_normal((self.k, 10))
            return centres[rng.integers(self.k, size=self.m)] + rng.standard_normal((self.m, 10))
        from problems.readers import read_points

        points = read_points(self.data, **self.reading)
        return sparse.csr_array(points) if sparse.issparse(points) else points

    def standard(self) -> Problem:
        points, k = self._points(), self.k
        rows, width = points.shape
        require(k <= rows, f"problem.k={k} exceeds the {rows} points of {self.data}")
        check_size(k * width, k * rows)

        def sampler(rng: np.random.Generator) -> Array:
            chosen = points[rng.choice(rows, k, replace=False)]
            return (chosen.toarray() if sparse.issparse(chosen) else chosen).ravel()

        source, f_star = self.data, None
        known = None if sparse.issparse(points) else _BEST_KNOWN.get(fingerprint(points))
        if known and 2 <= k <= 10:
            source, f_star = f"{known[0]}; du Merle et al. (2000)", known[1][k - 2]
        g, h = clustering_terms(points, k)
        x0 = sampler(np.random.default_rng(0))
        return Problem(g, h, x0, f_star, "best known", source, sampler)


def clustering_terms(points: Any, k: int) -> tuple[Sum, FartherCentres]:
    """g = Σ_i Σ_j ‖c_j - a_i‖², written about the mean, and h."""
    rows, mean = points.shape[0], points.mean(axis=0)
    if sparse.issparse(points):
        scatter = (points**2).sum() - rows * mean @ mean
    else:
        scatter = ((points - mean) ** 2).sum()
    center = np.tile(mean, k)
    return SquaredNorm(2 * rows, center) + Linear(0 * center, k * scatter), FartherCentres(
        points, k
    )
