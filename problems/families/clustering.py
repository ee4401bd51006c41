"""Minimum sum-of-squares clustering, over k centres."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import Linear, SquaredNorm, Sum
from problems.convex.clusters import FartherCentres
from problems.convex.linear_map import dense
from problems.errors import require
from problems.families.family import at_least, check_size, fingerprint
from problems.families.tabular import ReadsColumns
from problems.problem import Problem
from problems.readers.objects import InMemory

_ALWAYS_DENSE = 10**6  # entries up to which sparse points are made dense, for exact distances
_EXHIBITED = 5000

# By the data's numbers, then by k. For German postal at k = 9, the value that is usually quoted,
# 7.80442e9, is below an exact lower bound on that file. The values of pcb3038 are quoted to six
# digits; those with more were reached by k-means, which for k = 3 is below the quoted 2.17637e9.
_BEST_KNOWN = {
    "012f498fe9c8b3b3": ("iris; du Merle et al. (2000)", dict(enumerate([
        152.34795176, 78.8514414261, 57.2284732143, 46.4461820513, 39.0399872461,
        34.2982296651, 29.9889439508, 27.7860924173, 25.83405482,
    ], start=2))),
    "a746c0a80ecf5896": ("Ruspini; du Merle et al. (2000)", dict(enumerate([
        89337.8321429, 51063.4750457, 12881.0512361, 10126.7197882, 8575.40687646,
        7126.19854312, 6149.63901931, 5181.65183983, 4446.28214286,
    ], start=2))),
    "b94644d63775d239": ("German postal; du Merle et al. (2000)", dict(enumerate([
        602547222094, 294506562778, 104474664101, 59761526720.5, 35908538438,
        21983207615.4, 13385415052.6, 8423750573.16, 6446483642.87,
    ], start=2))),
    "92a639b5f0f33258": ("TSPLIB's pcb3038", {
        2: 3168804679.21, 3: 2176345557.01, 5: 1198195577.83, 10: 5.60251e8,
    }),
}  # fmt: skip


class _SumOfSquares(Problem):
    """Tight clusters far apart leave no digit of f in g - h."""

    def value(self, x: Any) -> float:
        h: Any = self.h.terms[0]
        return h.sum_of_squares(np.asarray(x, dtype=float))


@dataclass(frozen=True, kw_only=True)
class Clustering(ReadsColumns):
    """`data` is iris, a file, Python's objects, or blobs: `m` seeded points in ten dimensions."""

    name = "clustering"
    generated = "blobs"
    bundled = ("iris",)
    label_order = ("decimal", "header", "encoding", "data", "k")
    data: str | InMemory = "iris"
    k: int = 3
    m: int = 1000
    seed: int = 0

    def check(self) -> None:
        at_least(1, k=self.k, m=self.m)
        at_least(0, seed=self.seed)
        check_size(self.k, self.m * (self.k + 10), self.m)
        self.check_data(self.data)
        if self.data != "blobs":
            self.refuse_unused(("m", "seed"), f"problem.data={self.data}")

    def _points(self) -> tuple[Any, list[str]]:
        """The points, and the line on what was read."""
        if self.data == "blobs":
            rng = np.random.default_rng(self.seed)
            centres = 3 * rng.standard_normal((self.k, 10))
            chosen = centres[rng.integers(self.k, size=self.m)]
            return chosen + rng.standard_normal((self.m, 10)), []
        points, *_, note = (
            self.read_bundled("iris") if self.data == "iris" else self.read(self.data)
        )
        rows, width = points.shape
        if not isinstance(points, np.ndarray) and rows * width <= max(
            _ALWAYS_DENSE, 2 * points.nnz
        ):
            points = points.toarray()
        return points, [note]

    def standard(self) -> Problem:
        (points, notes), k = self._points(), self.k
        rows, width = points.shape
        require(k <= rows, f"{self.data} has only {rows} points; lower problem.k")
        check_size(k * width, k * rows)
        source, f_star = str(self.data), None
        known = None if sparse.issparse(points) else _BEST_KNOWN.get(fingerprint(points))
        if known and k in known[1]:
            source, f_star = known[0], known[1][k]
        g, h = clustering_terms(points, k, part_twins=True)
        shown = np.linspace(0, rows - 1, min(rows, _EXHIBITED)).round().astype(int)
        return _SumOfSquares(
            g,
            h,
            _distinct(points, k),
            f_star,
            "best known",
            source,
            partial(_sampled, points, k),
            restart=partial(_spread_out, points, h),
            describe=partial(_solution, h),
            exhibit={"points": dense(points[shown][:, :2]), "rows": shown},
            notes=notes,
            data={"points": points, "k": k},
        )


def clustering_terms(points: Any, k: int, part_twins: bool = False) -> tuple[Sum, FartherCentres]:
    """g = Σ_i Σ_j ‖c_j - a_i‖², written about the mean, and h."""
    points, origin = _near_origin(points) if sparse.issparse(points) else (points, 0.0)
    h = FartherCentres(points, k, origin, part_twins)
    center = np.tile(h.mean, k)
    return SquaredNorm(2 * points.shape[0], center) + Linear(0 * center, k * h.scatter), h


def _near_origin(points: Any) -> tuple[Any, Array]:
    """Sparse distances come from products, which cancel far from 0. Only full columns lie there."""
    rows, width = points.shape
    origin, full = np.zeros(width), 2 * np.bincount(points.indices, minlength=width) > rows
    origin[full] = np.median(points[:, full].toarray(), axis=0)
    return points - sparse.csr_array(np.ones((rows, 1))) @ sparse.csr_array(origin[None]), origin


def _sampled(points: Any, k: int, rng: np.random.Generator) -> Array:
    return dense(points[rng.choice(points.shape[0], k, replace=False)]).ravel()


def _distinct(points: Any, k: int) -> Array:
    """k seeded points, with others in the place of repeats, if there are others."""
    rng = np.random.default_rng(0)
    first = _sampled(points, k, rng).reshape(k, -1) + 0.0
    chosen = {centre.tobytes(): centre for centre in first}
    for row in rng.permutation(points.shape[0]) if len(chosen) < k else ():
        centre = dense(points[[row]])[0] + 0.0
        chosen.setdefault(centre.tobytes(), centre)
        if len(chosen) == k:
            break
    return np.concatenate([*chosen.values(), *first][:k])


def _spread_out(points: Any, h: FartherCentres, rng: np.random.Generator) -> Array:
    """Greedy k-means++ (Arthur and Vassilvitskii, 2007)."""
    from sklearn.cluster import kmeans_plusplus

    near_origin = h.points if sparse.issparse(points) else points - h.mean
    rows = kmeans_plusplus(near_origin, h.k, random_state=rng.integers(2**32))[1]
    return dense(points[rows]).ravel()


def _solution(h: FartherCentres, x: Array) -> dict[str, Any]:
    return {"centers": x.reshape(h.k, -1), "labels": h.labels(x)}
