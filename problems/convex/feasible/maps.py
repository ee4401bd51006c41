"""Vectors of convex functions, which the two sides of a constraint are."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex.term import Sum


class ConvexMap(ABC):
    size: int
    smooth: bool
    has_expression = True
    has_edge = False  # of a domain, beyond which its values are those at the edge

    @abstractmethod
    def values(self, x: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, x: Array) -> sparse.csr_array:
        """A subgradient of each function, one a row."""

    @abstractmethod
    def expression(self, x: Any) -> Any:
        """The vector in CVXPY."""

    def rescaled(self, scales: Array) -> "ConvexMap":
        """The same in the variables x/scales. `rescaled_map` does that for a Stack."""
        raise NotImplementedError


class Stack(ConvexMap):
    """Sums of terms, each plus a number."""

    def __init__(self, sums: list[Sum], offsets: Array) -> None:
        self.sums, self.offsets, self.size = sums, offsets, len(sums)
        self.smooth = not any(total.nonsmooth_terms for total in sums)
        self.has_expression = all(total.has_expression for total in sums)

    def values(self, x: Array) -> Array:
        return self.offsets + [total.value(x) for total in self.sums]

    def jacobian(self, x: Array) -> sparse.csr_array:
        return sparse.csr_array(np.array([total.subgradient(x) for total in self.sums]))

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.hstack([total.in_cvxpy(x)[0] for total in self.sums]) + self.offsets


def row_lengths(matrix: sparse.csr_array) -> Array:
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.sqrt(np.bincount(rows, matrix.data**2, matrix.shape[0]))
