"""Time and memory of whole runs."""

from typing import ClassVar

import harness
from problems import build

from .cases import CASES, Quick, skip_unless_supported, solved


class Methods(Quick):
    version = "1"
    param_names = ("method", "problem")
    params: ClassVar = [
        [
            *("tpldca", "tpldca_relative", "tpldca_certificate", "tpldca_inexact", "recommended"),
            *("souza_tol", "pldca", "dca", "bdca", "pdcae", "inertial", "enhanced"),
        ],
        list(CASES),
    ]

    def setup(self, method: str, case: str) -> None:
        skip_unless_supported(case, method, "auto")

    def time_to_converge(self, method: str, case: str) -> None:
        solved(case, method)


class OtherMethods(Methods):
    """Souza and (AP) converge only away from kinks; Algorithm 2 needs ζ near tol²; DCCP is slow."""

    version = "1"
    params: ClassVar = [
        ["souza", "ap", "tpldca_eps", "dccp"],
        ["toy", "quadratic-10", "quadratic-100", "regression-32"],
    ]

    def time_to_converge(self, method: str, case: str) -> None:
        solved(case, method, **({"zeta_schedule": "geometric"} if method == "tpldca_eps" else {}))


class Rivals(Methods):
    version = "1"
    params: ClassVar = [["adca", "dbdc"], ["toy", "quadratic-10", "max_quadratic-10", "joki-8"]]


class InnerSolvers(Quick):
    version = "1"
    param_names = ("inner", "problem")
    params: ClassVar = [
        [
            *("ista", "fista", "dual", "primal_dual", "bundle", "cg", "coordinate", "newton"),
            *("interior", "halving", "exact"),
        ],
        [case for case in CASES if case.startswith(("toy", "poly", "quadratic", "regression"))],
    ]

    def setup(self, inner: str, case: str) -> None:
        skip_unless_supported(case, "tpldca_relative", inner)

    def time_to_converge(self, inner: str, case: str) -> None:
        solved(case, "tpldca_relative", inner)


class Subgradient(Quick):
    """It converges in reasonable time only where the solution is off the kinks."""

    version = "1"
    param_names = ("problem",)
    params: ClassVar = [["toy", "quadratic-10"]]

    def time_to_converge(self, case: str) -> None:
        solved(case, "tpldca_relative", "subgradient")


class Large(Quick):
    version = "1"
    param_names = ("problem",)
    params: ClassVar = [["regression", "polyhedral"]]

    def setup(self, name: str) -> None:
        sizes = {"n": 2560} if name == "regression" else {"n": 200, "pieces": 2000}
        self.problem = build(name, **sizes)
        harness.solve(self.problem, "recommended", max_outer=0)

    def time_recommended(self, name: str) -> None:
        result = harness.solve(self.problem, "recommended", trace="none", tol=1e-6)
        assert result.status == "converged"

    def peakmem_recommended(self, name: str) -> None:
        self.time_recommended(name)
