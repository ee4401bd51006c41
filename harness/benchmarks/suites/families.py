"""The families whose subproblems cost real time, and the inner stopping rules on them."""

from typing import ClassVar

import harness

from .cases import LARGER_CASES, REAL_CASES, Quick, problem, skip_unless_supported

_OUTER_STEPS = 5


class Families(Quick):
    """To each family's own default tolerance."""

    version = "1"
    param_names = ("problem",)
    params: ClassVar = [list(LARGER_CASES)]

    def setup(self, case: str) -> None:
        skip_unless_supported(case, "recommended", "auto")

    def time_recommended(self, case: str) -> None:
        result = harness.solve(problem(case), "recommended", trace="none")
        assert result.status == "converged" and result.f < result.f0, result.reason


class RealSizes(Families):
    """Where the arithmetic outweighs Python's overhead."""

    version = "1"
    params: ClassVar = [list(REAL_CASES)]


class TpldcaAuto(Quick):
    version = "1"
    param_names = ("problem",)
    params: ClassVar = [
        ["polyhedral-50", "regression-320", "svm-2000", "logistic-500", "imaging-48"]
    ]

    def setup(self, case: str) -> None:
        skip_unless_supported(case, "tpldca_auto", "auto")

    def track_inner_steps(self, case: str) -> int:
        result = harness.solve(problem(case), "tpldca_auto", trace="none")
        assert result.status == "converged" and result.f < result.f0, result.reason
        return result.inner_iterations or 0

    def time_to_converge(self, case: str) -> None:
        self.track_inner_steps(case)

    track_inner_steps.unit = "steps"  # type: ignore[attr-defined]


class Rules(Quick):
    """The first few outer steps, since not every rule converges."""

    version = "1"
    param_names = ("method", "problem")
    params: ClassVar = [
        ["fixed_steps", "fixed_tol", "sc1", "sc2", "gap"],
        ["svm-2000", "logistic-500", "imaging-48"],
    ]

    def setup(self, method: str, case: str) -> None:
        skip_unless_supported(case, method, "auto")

    def track_inner_steps(self, method: str, case: str) -> int:
        result = harness.solve(problem(case), method, trace="none", tol=0, max_outer=_OUTER_STEPS)
        assert result.outer_iterations == _OUTER_STEPS and result.f < result.f0, result.reason
        return result.inner_iterations or 0

    def time_first_steps(self, method: str, case: str) -> None:
        self.track_inner_steps(method, case)

    track_inner_steps.unit = "steps"  # type: ignore[attr-defined]
