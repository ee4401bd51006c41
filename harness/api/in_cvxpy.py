"""The harness as one of CVXPY's solve methods."""

from typing import Any
from weakref import WeakKeyDictionary

from harness.algorithms.result import Status
from harness.api.single import solve
from problems.modelling.expressions import Reading
from problems.modelling.translate import CvxpyProblem

_READINGS: "WeakKeyDictionary[Any, Reading]" = WeakKeyDictionary()


def register_cvxpy() -> None:
    """Make `problem.solve(method="dc", **keys)` run `harness.solve`, and return the value.

    A later solve of the same problem starts from its variables' values, and translates again only
    what holds a parameter. `problem.solver_stats.extra_stats["result"]` is the `Result`. CVXPY
    keeps the keyword `method`, so a method's name goes first: `problem.solve("ccp", method="dc")`.
    """
    import cvxpy as cp

    cp.Problem.register_solve("dc", _solve)


def _solve(model: Any, method: Any = "recommended", /, **keys: Any) -> Any:
    from cvxpy.error import SolverError
    from cvxpy.problems.problem import SolverStats

    result = solve(CvxpyProblem(model, _READINGS), method, **keys)
    model._solver_stats = SolverStats(
        "dc",
        solve_time=result.seconds,
        num_iters=result.outer_iterations,
        extra_stats={"result": result},
    )
    if result.status in (Status.ERROR, Status.UNSUPPORTED):
        raise SolverError(result.reason)
    return model.value
