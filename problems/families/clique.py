"""The largest clique, as a quadratic on the simplex (Motzkin and Straus; Bomze)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import Quadratic, Simplex, SquaredNorm
from problems.families.on_graph import OnGraph, convex_complement, identity_of
from problems.problem import Problem

# Proven clique numbers of graphs from the Second DIMACS Challenge.
_PUBLISHED = {
    "64817b891c72abf8": ("brock200_2", 12),
    "2154e554cd512578": ("keller4", 11),
    "64d78002cbce89b5": ("C125.9", 34),
    "ae7c3fa0731260d4": ("johnson8-4-4", 14),
}


def _value_of(size: float) -> float:
    """f at the point that is uniform on a clique of this size."""
    return 1 / (2 * size) - 1


@dataclass(frozen=True, kw_only=True)
class Clique(OnGraph):
    """f = -x'(A + I/2)x on the simplex. Its local minima are uniform on the maximal cliques."""

    name = "clique"
    usual_degree = 100
    published: ClassVar[dict[str, Callable[[float], float]]] = {"size": _value_of}

    def standard(self) -> Problem:
        given = self.graph()
        graph, n = replace(given, weights=np.ones(len(given.ends))), given.n
        rho, complement = convex_complement(-graph.matrix - sparse.eye_array(n) / 2)
        source, f_star = self.path or "generated", None
        if known := _PUBLISHED.get(identity_of(graph)):
            source, f_star = f"{known[0]}, Second DIMACS Challenge", _value_of(known[1])
        note = graph.note + "; the weights are ignored" * bool((given.weights != 1).any())
        sampler = partial(_on_simplex, n)
        return Problem(
            SquaredNorm(2 * rho) + Simplex(),
            Quadratic(2 * complement),
            sampler(np.random.default_rng([0, n])),
            f_star,
            "proven",
            source,
            sampler,
            describe=partial(_clique, graph.matrix),
            notes=[note] if note else [],
            data={"A": graph.matrix, "rho": rho},
        )


def _on_simplex(n: int, rng: np.random.Generator) -> Array:
    shares = rng.exponential(size=n)
    return shares / shares.sum()


def _clique(A: sparse.csr_array, x: Array) -> dict[str, Any]:
    """A maximal clique: by falling x_i, each vertex that is joined to all those taken."""
    candidates, taken = np.argsort(-x, kind="stable"), []
    while len(candidates):
        taken.append(vertex := candidates[0])
        neighbours = A.indices[A.indptr[vertex] : A.indptr[vertex + 1]]
        candidates = candidates[np.isin(candidates, neighbours)]
    return {"size": len(taken), "vertices": np.sort(taken) + 1}  # numbered as in the file
