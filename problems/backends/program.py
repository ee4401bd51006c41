"""What the solver libraries are given, and what they return."""

from collections.abc import Callable, Sequence
from math import nan
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from problems.arithmetic import Array

Sparse: TypeAlias = sparse.sparray | sparse.spmatrix

# `unfinished` is out of iterations, and `failed` any other end that proves nothing.
SolverStatus = Literal["solved", "infeasible", "unbounded", "unfinished", "failed"]


class QuadraticProgram(NamedTuple):
    """min x'Px/2 + q'x with lower <= (x, Ax) <= upper.

    The limits are on x and then on Ax, or on Ax alone. They may be infinite, and equal limits make
    an equality.
    """

    P: Array | Sparse
    q: Array
    A: Array | Sparse
    lower: Array
    upper: Array


class Cones(NamedTuple):
    """The cones that a program's rows lie in, in the order of the rows."""

    zero: int  # rows, like the next
    nonnegative: int
    second_order: Sequence[int]  # the rows of each
    semidefinite: Sequence[int]  # the side of each matrix
    exponential: int  # cones
    power: Sequence[float]  # the exponent of each
    generalised_power: Sequence[Sequence[float]]  # the exponents of each
    last_nonnegative: int  # rows

    def of_rows(self) -> Array:
        """The index of each row's cone. A linear row is a cone of its own."""
        sizes = [
            *[1] * (self.zero + self.nonnegative),
            *self.second_order,
            *(side * (side + 1) // 2 for side in self.semidefinite),
            *[3] * (self.exponential + len(self.power)),
            *(len(exponents) + 1 for exponents in self.generalised_power),
            *[1] * self.last_nonnegative,
        ]
        return np.repeat(np.arange(len(sizes)), sizes)


class StandardConeForm(NamedTuple):
    """min x'Px/2 + q'x with b - Ax in the cones. P is an upper triangle."""

    P: sparse.csc_array
    q: Array
    A: sparse.csc_array
    b: Array
    cones: Cones


class SparseDerivative(NamedTuple):
    """`entries` gives the values at these places."""

    rows: Array
    columns: Array
    entries: Callable[..., Array]


class NonlinearProgram(NamedTuple):
    """min F_0(x) with lower <= (x, F_1(x), F_2(x), ...) <= upper."""

    values: Callable[[Array], Array]  # F
    jacobian: SparseDerivative  # of F at x, with its rows in order
    hessian: SparseDerivative | None  # the lower triangle for Σ weights_i·F_i, at (x, weights)
    lower: Array
    upper: Array


class SolverOutput(NamedTuple):
    """The solver's last point, whatever the status. Its arrays belong to the caller."""

    status: SolverStatus
    x: Array
    multipliers: Array  # one for each limit, positive at an upper one; or one for each row of b
    gap: float = nan  # of an interior-point method: the duality gap plus the dual residual
