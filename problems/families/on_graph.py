"""What the families on a graph share: reading it, or generating it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from problems.convex.linear_map import largest_eigenvalue
from problems.errors import require
from problems.families.family import MAX_DIMENSION, ReadsTable, at_least, check_size, fingerprint
from problems.readers.formats.graph import Graph, read_graph

_ENTRIES_PER_EDGE = 20  # its ends and weight, and two sparse matrices while they are made


@dataclass(frozen=True, kw_only=True)
class OnGraph(ReadsTable):
    """The graph at `path`, or else a uniformly random one with `n` vertices and mean `degree`."""

    usual_degree: ClassVar[float]
    usual_method: ClassVar[str] = "recommended"
    n: int = 100
    degree: float | None = None
    seed: int = 0
    path: str | None = None

    def check(self) -> None:
        at_least(0, seed=self.seed, degree=self.degree)
        if self.path is not None:
            self.refuse_unused(("n", "degree", "seed", "header"), "problem.path")
            return
        self.refuse_unused(tuple(self.reading), "a generated graph")
        check_size(self.n, 0)
        fits = self.degree is None or self.degree <= self.n - 1
        require(fits, f"problem.degree={self.degree} breaks degree <= n - 1")
        check_size(self.n, _ENTRIES_PER_EDGE * self._edge_count)

    @property
    def _edge_count(self) -> int:
        degree = min(self.usual_degree, (self.n - 1) / 2) if self.degree is None else self.degree
        return round(self.n * degree / 2)

    def graph(self) -> Graph:
        if self.path is not None:
            graph = read_graph(self.path, decimal=self.decimal, encoding=self.encoding)
            fits = f"{self.path} has {graph.n:,} vertices, past the limit of {MAX_DIMENSION:,}"
            require(graph.n <= MAX_DIMENSION, fits)
            return graph
        rng, n = np.random.default_rng([self.seed, self.n]), self.n
        pairs = rng.choice(n * (n - 1) // 2, self._edge_count, replace=False)
        j = ((1 + np.sqrt(1 + 8 * pairs)) / 2).astype(np.int64)  # pair (i, j) is j(j - 1)/2 + i
        i = pairs - j * (j - 1) // 2
        return Graph(n, np.column_stack([i, j])[np.lexsort((j, i))], np.ones(len(pairs)))


def identity_of(graph: Graph) -> str:
    """The same for any order of the edges."""
    return fingerprint(np.concatenate([[graph.n], graph.ends.ravel(), graph.weights]))


def convex_complement(M: sparse.csr_array) -> tuple[float, sparse.csr_array]:
    """A ρ just above M's eigenvalues, and ρI - M. A larger ρ would shorten DCA's steps."""
    n = M.shape[0]
    rho = 1.005 * largest_eigenvalue(M.dot, n) or 1.0
    return rho, sparse.csr_array(rho * sparse.eye_array(n) - M)
