"""DAQP: a dual active-set method for small dense QPs, exact to rounding."""

import daqp
import numpy as np

from problems.arithmetic import Array
from problems.backends.program import QuadraticProgram, SolverOutput, SolverStatus

_NO_BOUND = 1e30  # DAQP's infinity
_EQUALITY = 5  # its code for the kind of a limit
_STATUSES: dict[int, SolverStatus] = {-1: "infeasible", -3: "unbounded", -4: "unfinished"}
# The defaults take the small pivots of nearly parallel rows for zero, and end the proximal-point
# iteration before the last digits.
_FINE = {"eta_prox": 1e-12, "sing_tol": 1e-13, "zero_tol": 1e-18}


class Daqp:
    """P and A are dense. After an `update` it starts from the last active set.

    `tolerance` is the violation allowed to a limit, and the signs of the multipliers in `start`
    give the first active set. `damping` weighs a proximal-point iteration, which a singular P
    needs; 0 forbids it. `fine` is for rows that may be nearly parallel.
    """

    def __init__(
        self,
        program: QuadraticProgram,
        tolerance: float,
        *,
        most_iterations: int = 10_000,  # DAQP's default
        damping: float = 0.0,
        fine: bool = False,
        start: Array | None = None,
    ) -> None:
        P, q, A, lower, upper = program
        self._most_iterations = most_iterations
        self._model = daqp.Model()
        settings = {"primal_tol": tolerance, "iter_limit": most_iterations, "eps_prox": damping}
        self._model.settings = settings | (_FINE if fine else {})
        kinds = np.zeros(len(upper), dtype=np.intc)
        kinds[lower == upper] = _EQUALITY
        lower, upper = _finite(lower, upper)
        self._set_up_flag = self._model.setup(P, q, A, upper, lower, kinds, dual_start=start)[0]

    def update(self, q: Array, lower: Array, upper: Array) -> None:
        """The same limits must be equalities. DAQP cannot update a program that has no limits."""
        lower, upper = _finite(lower, upper)
        self._model.update(f=q, bupper=upper, blower=lower)

    def solve(self) -> SolverOutput:
        if self._set_up_flag < 0:
            return SolverOutput("failed", np.empty(0), np.empty(0))
        x, _, flag, info = self._model.solve()
        status: SolverStatus = "solved" if flag > 0 else _STATUSES.get(flag, "failed")
        if status == "solved" and info["iterations"] >= self._most_iterations:
            status = "unfinished"
        return SolverOutput(status, x.copy(), info["lam"].copy())


def _finite(lower: Array, upper: Array) -> tuple[Array, Array]:
    return np.maximum(lower, -_NO_BOUND), np.minimum(upper, _NO_BOUND)
