"""Series with no timing noise. asv reads any rise as a regression."""

from typing import ClassVar

import harness
from problems import build

from .cases import solved


class Counts:
    version = "1"
    param_names = ("method", "problem")
    params: ClassVar = [
        ["tpldca", "tpldca_relative", "souza_tol", "pldca"],
        ["toy/ista", "polyhedral-10/dual", "quadratic-100/cg", "regression-32/fista"],
    ]

    def setup(self, method: str, pairing: str) -> None:
        case, inner = pairing.split("/")
        self.result = solved(case, method, inner)

    def track_inner_steps(self, method: str, pairing: str) -> int:
        return self.result.inner_iterations or 0

    def track_oracle_calls(self, method: str, pairing: str) -> int:
        return self.result.counts.total

    track_inner_steps.unit = "steps"  # type: ignore[attr-defined]
    track_oracle_calls.unit = "calls"  # type: ignore[attr-defined]


class NonTerminations:
    """On six polyhedral problems, with the dual solver."""

    version = "1"
    unit = "runs"
    param_names = ("method",)
    params: ClassVar = [["tpldca", "souza", "souza_tol", "ap"]]

    def track_inner_loops_that_never_end(self, method: str) -> int:
        problems = [build("polyhedral", n=n, seed=seed) for n in (2, 10) for seed in range(3)]
        runs = [harness.solve(p, method, "dual", max_outer=20, tol=1e-6) for p in problems]
        statuses = [run.status for run in runs]
        assert "error" not in statuses
        return sum(status in ("inner_stalled", "inner_cap") for status in statuses)
