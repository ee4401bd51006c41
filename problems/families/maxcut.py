"""Max-cut, as a quadratic on a box."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from problems.arithmetic import Array
from problems.convex import Box, Quadratic, SquaredNorm
from problems.families.on_graph import OnGraph, convex_complement, identity_of
from problems.problem import Problem
from problems.readers.formats.graph import Graph

_PUBLISHED = {
    "fc4fc9780e3ee15e": ("G1, Helmberg, Rendl and Ye", 11624, "best known"),
    "8039c8abb8ee50a5": ("G11, Helmberg, Rendl and Ye", 564, "best known"),
    "7377f2fbec8c6c7c": ("be100.1, Billionnet, Elloumi and Wiegele", 19412, "proven"),
}
_START_SIZE = 1e-3


@dataclass(frozen=True, kw_only=True)
class MaxCut(OnGraph):
    """f = x'Wx/4 - Σ w/2 on [-1, 1]ⁿ. At a vertex f is minus the cut, and some vertex is least."""

    name = "maxcut"
    usual_degree = 10
    published: ClassVar[dict[str, Callable[[float], float]]] = {"cut": lambda cut: -cut}

    def standard(self) -> Problem:
        graph = self.graph()
        rho, complement = convex_complement(graph.matrix)
        g = SquaredNorm(rho / 2) + Box(-1, 1)
        h = Quadratic(complement / 2, c=graph.weights.sum() / 2)
        source, cut, kind = _PUBLISHED.get(identity_of(graph), (self.path or "generated", None, ""))
        sampler = partial(_near_centre, graph.n)
        return Problem(
            g,
            h,
            sampler(np.random.default_rng([0, graph.n])),
            None if cut is None else -cut,
            kind,
            source,
            sampler,
            describe=partial(_cut, graph),
            notes=[graph.note] if graph.note else [],
            data={"W": graph.matrix, "rho": rho},
        )


def _near_centre(n: int, rng: np.random.Generator) -> Array:
    """From here the graph's large-scale structure grows first, before any vertex takes a side."""
    return rng.uniform(-_START_SIZE, _START_SIZE, n)


def _cut(graph: Graph, x: Array) -> dict[str, Any]:
    """f is linear in each x_i, so moving them in turn to their better ends gives a cut >= -f."""
    W, sides = graph.matrix, np.array(x, dtype=float)
    for i in np.flatnonzero(np.abs(sides) != 1):
        row = slice(*W.indptr[i : i + 2])
        sides[i] = -1 if W.data[row] @ sides[W.indices[row]] > 0 else 1
    i, j = graph.ends.T
    return {"cut": float(graph.weights[sides[i] != sides[j]].sum()), "sides": sides.astype(int)}
