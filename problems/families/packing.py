"""n points in the unit square, as far apart as possible: max m with m <= ‖p_i - p_j‖."""

from dataclasses import dataclass
from functools import partial
from math import sqrt
from typing import Any, ClassVar

import numpy as np

from problems.arithmetic import Array
from problems.convex import AtMost, Box, Linear
from problems.families.family import Family, at_least, check_size
from problems.modelling.affine import Affine
from problems.modelling.atoms import Norm
from problems.modelling.formula import FormulaGraph
from problems.problem import Problem

# The proven greatest distances for n = 2, 3, ..., 10, as listed under OEIS A281065.
_GREATEST = (
    *(sqrt(2), sqrt(6) - sqrt(2), 1.0, sqrt(2) / 2, sqrt(13) / 6),
    *(4 - 2 * sqrt(3), (sqrt(6) - sqrt(2)) / 2, 0.5, 0.4212795440),
)


@dataclass(frozen=True, kw_only=True)
class Packing(Family):
    """x holds the points' coordinates, and then m. f is -m."""

    name = "packing"
    usual_method: ClassVar[str] = "recommended"
    n: int = 7
    seed: int = 0

    def check(self) -> None:
        at_least(2, n=self.n)
        at_least(0, seed=self.seed)
        check_size(self.n, 100 * self.n**2)

    def standard(self) -> Problem:
        size = 2 * self.n + 1
        graph, places = FormulaGraph(size), np.arange(size - 1).reshape(-1, 2)
        first, second = (Affine.picking(places[i].ravel()) for i in np.triu_indices(self.n, 1))
        distances = graph.apply(Norm(2), Affine.total([first, second.scaled(-1.0)]))
        least = Affine.picking(np.full(distances.size, size - 1))
        is_m = np.arange(size) == size - 1
        return Problem(
            Linear(-1.0 * is_m),
            None,
            _scattered(self.n, np.random.default_rng([self.seed, self.n])),
            -_GREATEST[self.n - 2] if self.n - 2 < len(_GREATEST) else None,
            "proven",
            "equal circles in a square",
            partial(_scattered, self.n),
            constraints=[
                Box(0, np.where(is_m, sqrt(2), 1)),
                AtMost(graph.formula(least), graph.formula(distances)),
            ],
            describe=_arrangement,
            data={"points": self.n},
        )


def _least_distance(points: Array) -> float:
    i, j = np.triu_indices(len(points), 1)
    return float(np.linalg.norm(points[i] - points[j], axis=1).min())


def _scattered(n: int, rng: np.random.Generator) -> Array:
    points = rng.random((n, 2))
    return np.append(points, _least_distance(points))


def _arrangement(x: Array) -> dict[str, Any]:
    points = x[:-1].reshape(-1, 2)
    return {"points": points, "distance": _least_distance(points)}
