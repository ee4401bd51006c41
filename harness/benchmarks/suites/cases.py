"""The problems that the suites share, and the check of an answer."""

from functools import cache
from typing import Any

from harness import Result, solve  # by name, so that asv imports all once, before it forks
from problems import InputError, Problem, build

CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "toy": ("toy", {}),
    "polyhedral-10": ("polyhedral", {"n": 10, "quadratic": 1}),
    "polyhedral-50": ("polyhedral", {"n": 50, "quadratic": 1}),
    "quadratic-10": ("quadratic", {"n": 10}),
    "quadratic-100": ("quadratic", {"n": 100}),
    "max_quadratic-10": ("max_quadratic", {"n": 10}),
    "regression-32": ("regression", {"n": 32, "m": 64}),
    "regression-320": ("regression", {"n": 320}),
    "clustering-iris": ("clustering", {}),
    "boxqp-10": ("boxqp", {}),
    "trust_region-10": ("trust_region", {}),
    "joki-8": ("joki", {"number": 8}),
}
LARGER_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "svm-2000": ("svm", {"n": 50, "m": 2000}),
    "logistic-500": ("logistic", {"n": 500, "m": 1000}),
    "imaging-48": ("imaging", {"size": 48}),
    "maxcut-2000": ("maxcut", {"n": 2000}),
    "clique-200": ("clique", {"n": 200}),
    "portfolio-30": ("portfolio", {"n": 30}),
    "packing-5": ("packing", {"n": 5}),
}
REAL_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "regression-10240": ("regression", {"n": 10240}),
    "svm-5000": ("svm", {"n": 1000, "m": 5000, "density": 0.02}),
    "imaging-160": ("imaging", {"size": 160}),
}
TOL = 1e-4


@cache
def problem(case: str) -> Problem:
    name, options = (CASES | LARGER_CASES | REAL_CASES)[case]
    return build(name, **options)


def skip_unless_supported(case: str, method: str, inner: str) -> None:
    """It also loads whatever the run imports late."""
    try:
        result = solve(problem(case), method, inner, max_outer=0)
    except InputError as error:
        if "unknown" not in str(error).lower():
            raise
        raise NotImplementedError(str(error)) from error  # a commit from before it was added
    if result.status == "unsupported":
        raise NotImplementedError(result.reason)  # asv's way to skip


def solved(case: str, method: str, inner: str = "auto", **options: Any) -> Result:
    """A run that must converge, and descend to no lower than the known minimum."""
    result = solve(problem(case), method, inner, trace="none", tol=TOL, **options)
    assert result.status == "converged", result.reason
    assert problem(case).value(result.x) < result.f0
    assert not result.gap < -1e-9
    return result


class Quick:
    """Few samples, in rounds that lie minutes apart, so that a busy spell cannot move a median."""

    rounds = 3
    repeat = (3, 5, 0.1)
    number = 1
    warmup_time = 0.0
