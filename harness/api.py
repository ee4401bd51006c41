"""One run from Python."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, get_args

from harness.algorithms import driver
from harness.algorithms.inner.custom import CustomSolver
from harness.algorithms.methods.custom import CustomMethod
from harness.algorithms.registry import make_inner, make_method
from harness.algorithms.result import Result, Stop, Trace
from problems.errors import require, unknown
from problems.options import resolve_options
from problems.problem import Problem
from problems.registry import build


def solve(
    problem: Problem | str,
    method: str | Callable[..., Any] = "tpldca",
    inner: str | Callable[..., Any] = "auto",
    *,
    trace: Trace = "outer",
    precision: str | int = "float64",
    stop: Stop | Mapping[str, Any] | None = None,
    **options: Any,
) -> Result:
    """Minimise g - h, in this process.

    `problem` is a Problem or a family's name. `method` and `inner` are names, or your own
    generator functions. `options` are the method's keys (`lam=10`) and, as a shorthand for `stop`,
    the stopping keys (`tol=1e-9`). Bad input raises InputError; whatever happens once the run has
    started is in the result's `status` and `reason`.
    """
    problem = build(problem) if isinstance(problem, str) else problem
    require(isinstance(problem, Problem), f"problem must be a Problem or a name, not {problem!r}")
    if trace not in get_args(Trace):
        raise unknown("trace", trace, get_args(Trace))
    limits = asdict(stop) if isinstance(stop, Stop) else dict(stop or {})
    limits |= {key: options.pop(key) for key in asdict(Stop()) if key in options}
    own_method: Any = method
    own_solver: Any = inner
    return driver.run(
        problem,
        make_method(method, **options)
        if isinstance(method, str)
        else CustomMethod(target=own_method, options=options),
        make_inner(inner) if isinstance(inner, str) else CustomSolver(target=own_solver),
        Stop(**resolve_options(Stop, limits, "stop")),
        trace,
        precision,
    )
