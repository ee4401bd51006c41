"""Uno: SQP and interior-point methods for smooth nonlinear programs (Vanaret and Leyffer)."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import unopy

from problems.arithmetic import Array
from problems.backends.program import NonlinearProgram, SolverOutput, SolverStatus

_PRESETS = {"sqp": "filtersqp", "interior": "ipopt"}
_STATUSES: dict[int, SolverStatus] = {
    unopy.FEASIBLE_KKT_POINT: "solved",
    unopy.FEASIBLE_FJ_POINT: "solved",
    unopy.FEASIBLE_SMALL_STEP: "solved",
    unopy.INFEASIBLE_STATIONARY_POINT: "infeasible",
    unopy.INFEASIBLE_SMALL_STEP: "infeasible",
    unopy.UNBOUNDED_OBJECTIVE: "unbounded",
    unopy.DIVERGING_ITERATE: "unbounded",
}


class Uno:
    """With no Hessian it uses L-BFGS. Its `infeasible` and `unbounded` are only local findings."""

    def __init__(
        self,
        program: NonlinearProgram,
        preset: Literal["sqp", "interior"],
        tolerance: float,
        most_iterations: int,
    ) -> None:
        self._program, self._solver = program, unopy.UnoSolver()
        self._values, self._slopes = (
            _Remembered(program.values),
            _Remembered(program.jacobian.entries),
        )
        self._error: BaseException | None = None
        self._solver.set_preset(_PRESETS[preset])
        settings = {"logger": "SILENT", "max_iterations": most_iterations}
        settings |= {"primal_tolerance": tolerance, "dual_tolerance": tolerance}
        settings |= {"hessian_model": "exact" if program.hessian else "LBFGS"}
        settings |= {"TR_radius": 1.0}  # the variables are taken to be in their own units
        # An answer is clipped to its bounds, which breaks a row by this times its coefficients.
        settings |= {"bound_relaxation_factor": tolerance / 100}
        for name, value in settings.items():
            self._solver.set_option(name, value)

    @property
    def values(self) -> int:
        """How often the functions have been evaluated."""
        return self._values.calls

    @property
    def jacobians(self) -> int:
        return self._slopes.calls

    def solve(self, start: Array, goes_on: Callable[[Array], bool]) -> SolverOutput:
        """`goes_on` sees each iterate. What a function raises ends the solve, and is raised."""
        n, model = len(start), self._model(len(start))
        model.set_initial_primal_iterate(start.tolist())
        watch = self._guarded(lambda x, *_: goes_on(np.array(x[:n])), False)
        self._solver.set_termination_callback(lambda *state: not watch(*state))
        found = self._solver.optimize(model)
        if self._error is not None:
            raise self._error
        ran_out = int(found.optimization_status) in (unopy.ITERATION_LIMIT, unopy.USER_TERMINATION)
        status = _STATUSES.get(int(found.solution_status), "unfinished" if ran_out else "failed")
        of_bounds = np.add(found.lower_bound_dual_solution, found.upper_bound_dual_solution)[:n]
        multipliers = np.append(of_bounds, found.constraint_dual_solution)
        return SolverOutput(status, np.array(found.primal_solution)[:n], multipliers)

    def _model(self, n: int) -> Any:
        _, (rows, columns, _), hessian, lower, upper = self._program
        values, slopes = self._values, self._slopes
        first = int(np.searchsorted(rows, 1))  # of the entries that belong to constraints

        def gradient(x: Array, into: Array) -> None:
            into[:] = 0.0
            into[columns[:first]] = slopes(x)[:first]

        def constraints(x: Array, into: Array) -> None:
            into[:] = values(x)[1:]

        def jacobian(x: Array, into: Array) -> None:
            into[:] = slopes(x)[first:]

        def second(x: Array, of_objective: float, multipliers: Array, into: Array) -> None:
            assert hessian is not None
            into[:] = hessian.entries(x[:n], np.concatenate([[of_objective], multipliers[:m]]))

        m, bounds = len(lower) - n, (lower[:n].tolist(), upper[:n].tolist())
        model = unopy.Model(unopy.PROBLEM_NONLINEAR, n, *bounds, unopy.ZERO_BASED_INDEXING)
        objective = self._guarded(lambda x: values(x)[0], np.nan)
        model.set_objective(unopy.MINIMIZE, objective, self._guarded(gradient))
        if m:
            limits = lower[n:].tolist(), upper[n:].tolist()
            places = len(rows) - first, (rows[first:] - 1).tolist(), columns[first:].tolist()
            model.set_constraints(
                m, self._guarded(constraints), *limits, *places, self._guarded(jacobian)
            )
        if hessian is not None:
            i, j = hessian.rows.tolist(), hessian.columns.tolist()
            model.set_lagrangian_hessian(len(i), unopy.LOWER_TRIANGLE, i, j, self._guarded(second))
        model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
        return model

    def _guarded(self, function: Callable[..., Any], otherwise: Any = None) -> Callable[..., Any]:
        """Uno would swallow an exception, even an interrupt, so the first is kept for later."""

        def guarded(*arguments: Any) -> Any:
            if self._error is None:
                try:
                    return function(*arguments)
                except BaseException as error:
                    self._error = error
            return otherwise

        return guarded


class _Remembered:
    """Uno asks for the objective and the constraints apart, at the same point."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function, self._point, self._result, self.calls = function, b"", np.empty(0), 0

    def __call__(self, x: Array) -> Array:
        if (point := x.tobytes()) != self._point:
            self._point, self._result = point, self._function(x)
            self.calls += 1
        return self._result
