"""Clarabel: an interior-point method for cone programs, called directly or through CVXPY.

The library is imported late, as CVXPY is: most runs need neither.
"""

import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from problems.backends.program import SolverOutput, SolverStatus, StandardConeForm

if TYPE_CHECKING:
    import cvxpy as cp

_SUPERNODAL_FROM = 100_000  # entries of A below which the plain factorisation is the faster
_REFINED_BELOW = 1e-6  # refinement takes half of the time, and only digits past these need it
_STATUSES: dict[str, SolverStatus] = {
    "Solved": "solved",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
}


def tolerances(accuracy: float) -> dict[str, float]:
    """As keywords for CVXPY's `solve`."""
    return {"tol_gap_abs": accuracy, "tol_gap_rel": accuracy, "tol_feas": accuracy}


TIGHT = tolerances(1e-12)  # about the most that it reaches in float64


class Clarabel:
    """After a numerical failure it tries once more, with shorter steps and more regularisation."""

    def __init__(self, program: StandardConeForm, tolerance: float) -> None:
        import clarabel

        self._program, cones = program, program.cones
        self._cones = [
            clarabel.ZeroConeT(cones.zero),
            clarabel.NonnegativeConeT(cones.nonnegative),
            *map(clarabel.SecondOrderConeT, cones.second_order),
            *map(clarabel.PSDTriangleConeT, cones.semidefinite),
            *(clarabel.ExponentialConeT() for _ in range(cones.exponential)),
            *map(clarabel.PowerConeT, cones.power),
            *(clarabel.GenPowerConeT(exponents, 1) for exponents in cones.generalised_power),
            clarabel.NonnegativeConeT(cones.last_nonnegative),
        ]
        settings = self._settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        if program.A.nnz < _SUPERNODAL_FROM and not cones.semidefinite:
            settings.direct_solve_method = "qdldl"
        settings.chordal_decomposition_merge_method = "none"
        settings.iterative_refinement_enable = tolerance < _REFINED_BELOW

    def solve(self) -> SolverOutput:
        import clarabel

        (P, q, A, b, _), settings = self._program, self._settings
        for _attempt in range(2):
            found = clarabel.DefaultSolver(P, q, A, b, self._cones, settings).solve()
            status = _STATUSES.get(str(found.status).removeprefix("Almost"), "failed")
            if status != "failed":
                break
            settings.max_step_fraction, settings.iterative_refinement_enable = 0.8, True
            settings.static_regularization_constant *= 100
        gap = abs(found.obj_val - found.obj_val_dual) + found.r_dual
        return SolverOutput(status, np.array(found.x), np.array(found.z), gap)


def in_standard_form(problem: "cp.Problem") -> dict[str, Any]:
    """CVXPY's data for Clarabel: A, b, c, the cones' `dims` and, if it is not 0, P."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return problem.get_problem_data("CLARABEL")[0]


def solve_in_place(problem: "cp.Problem") -> bool:
    """Tightly and warm or, failing that, afresh with the defaults. False if both fail."""
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # "may be inaccurate": the caller judges the point
        for settings in (TIGHT, {"warm_start": False}):
            with suppress(cp.SolverError):
                problem.solve("CLARABEL", **settings)
                return True
    return False
