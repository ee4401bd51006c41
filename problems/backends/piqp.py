"""PIQP: a proximal interior-point method for large or sparse QPs."""

from typing import NamedTuple

import numpy as np
import piqp
from scipy import sparse

from problems.arithmetic import Array
from problems.backends.program import QuadraticProgram, SolverOutput, SolverStatus, Sparse

# Its reports of an infeasible or unbounded program are not trusted, so they count as failures.
_STATUSES: dict[piqp.Status, SolverStatus] = {
    piqp.PIQP_SOLVED: "solved",
    piqp.PIQP_MAX_ITER_REACHED: "unfinished",
}


class PiqpTolerances(NamedTuple):
    """Absolute and relative, on the residuals and on the duality gap."""

    residual: float
    relative_residual: float
    gap: float
    relative_gap: float


class Piqp:
    """P and A are sparse, and only P's upper triangle is read. `dense` factorises them densely.

    An `update` keeps the scaling and the ordering of the equations.
    """

    def __init__(
        self,
        program: QuadraticProgram,
        tolerances: PiqpTolerances,
        *,
        most_iterations: int = 250,  # PIQP's default
        dense: bool = False,
    ) -> None:
        P, q, A, lower, upper = program
        self._solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        settings = self._solver.settings
        settings.eps_abs = tolerances.residual
        settings.eps_rel = tolerances.relative_residual
        settings.eps_duality_gap_abs = tolerances.gap
        settings.eps_duality_gap_rel = tolerances.relative_gap
        settings.max_iter = most_iterations
        # PIQP takes bounds, equalities and inequalities apart, and warns of a row with no limit.
        self._bounds = len(lower) - A.shape[0]
        low, high = lower[self._bounds :], upper[self._bounds :]
        self._equal = low == high
        self._ranged = ~self._equal & (np.isfinite(low) | np.isfinite(high))
        matrices = {"P": P, "A": _rows(A, self._equal), "G": _rows(A, self._ranged)}
        convert = (lambda M: M.toarray(order="F")) if dense else sparse.csc_matrix
        given = {name: convert(M) for name, M in matrices.items() if M is not None}
        self._solver.setup(**given, **self._vectors(q, lower, upper))

    def _vectors(self, q: Array, lower: Array, upper: Array) -> dict[str, Array]:
        vectors = {"c": q}
        low, high = lower[self._bounds :], upper[self._bounds :]
        if self._bounds:
            vectors |= {"x_l": lower[: self._bounds], "x_u": upper[: self._bounds]}
        if self._equal.any():
            vectors |= {"b": high[self._equal]}
        if self._ranged.any():
            vectors |= {"h_l": low[self._ranged], "h_u": high[self._ranged]}
        return vectors

    def update(self, q: Array, lower: Array, upper: Array) -> None:
        """The same limits must be equalities, and the same ones infinite."""
        self._solver.update(**self._vectors(q, lower, upper))

    def solve(self) -> SolverOutput:
        status = _STATUSES.get(self._solver.solve(), "failed")
        found = self._solver.result
        of_bounds = (found.z_bu - found.z_bl)[: self._bounds]
        of_rows = np.zeros(len(self._equal))
        of_rows[self._equal] = found.y
        of_rows[self._ranged] = found.z_u - found.z_l
        gap = abs(found.info.duality_gap) + found.info.dual_res
        return SolverOutput(status, found.x.copy(), np.append(of_bounds, of_rows), gap)


def _rows(A: Sparse, chosen: Array) -> Sparse | None:
    """On a small program SciPy's indexing takes longer than the solve, so it is avoided."""
    if not chosen.any():
        return None
    return A if chosen.all() else A[chosen]
