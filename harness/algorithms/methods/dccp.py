"""The `dccp` package, one iteration at a time, so that the shared stopping rule governs it."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from harness.algorithms.exact.conic import in_cvxpy
from harness.algorithms.methods.method import Method
from harness.algorithms.qp.programme import no_solution
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, Array, norm
from problems.backends.clarabel import TIGHT
from problems.convex import Sum
from problems.convex.feasible.relations import DcConstraint
from problems.problem import Problem

_LARGE = 50_000  # entries in the tangents of the constraints
_PATIENCE = 10  # steps with no new best point, after which only the solver's error is left
# Where t <= h is the only DC constraint, a price below 1, as by default, lets t run away.
EPIGRAPH_ONLY = {"tau_ini": 2.0, "mu": 1.0}


def solver_options(large: bool, semidefinite: bool) -> dict[str, Any]:
    """What lets DCCP finish a constrained model.

    With its tangents compiled as parameters, a large one can take over 20 GB. On semidefinite
    cones Clarabel can take minutes a step, and SCS is CVXPY's own choice.
    """
    return {"solver": "SCS" if semidefinite else "CLARABEL", "ignore_dpp": large}


def as_dccp(g: Sum, h: Sum, x0: Array, dc: Sequence[DcConstraint] = ()) -> tuple[Any, Any]:
    """min g(x) - t with t <= h(x), started at x0; and its variable x."""
    import cvxpy as cp

    x, t = cp.Variable(len(x0)), cp.Variable()
    # DCCP 1.1 crashes on a zero gradient, and recompiles when the gradient's zeros move. Adding
    # one linear term to both g and h avoids both, and changes no iterate.
    tilt = np.full(len(x0), 1 / np.pi)
    x.value, t.value = x0.copy(), h.value(x0) + tilt @ x0
    value, constraints = in_cvxpy(g, x)
    for left, right, equal in dc:
        sides = [side.expression(x) + tilt @ x for side in (left, right)]
        constraints += [sides[0] <= sides[1], *([sides[1] <= sides[0]] if equal else [])]
    if dc and not h.terms:
        return cp.Problem(cp.Minimize(value), constraints), x
    below_h = t <= in_cvxpy(h, x)[0] + tilt @ x
    return cp.Problem(cp.Minimize(value + tilt @ x - t), [below_h, *constraints]), x


@dataclass(frozen=True, kw_only=True)
class Dccp(Method):
    """`tau_ini` prices the slacks. Unset keys are the package's if there are DC constraints."""

    name = "dccp"
    any_arithmetic = False
    takes_dc_constraints = True
    tau_ini: float | None = None
    mu: float | None = None

    def __post_init__(self) -> None:
        self.demand(self.tau_ini is None or self.tau_ini > 0, "tau_ini > 0", "tau_ini")
        self.demand(self.mu is None or self.mu >= 1, "mu >= 1", "mu")

    def obstacle(self, problem: Problem, arithmetic: Arithmetic) -> str | None:
        if find_spec("dccp") is None:
            return 'is not installed; in the checkout, run: pip install ".[dccp]"'
        for term in problem.g.terms + problem.h.terms:
            if not term.has_expression:
                return f"needs a CVXPY form, and {term.name} has none"
        if not all(c.g.has_expression and c.h.has_expression for c in problem.dc_constraints):
            return "needs a CVXPY form of each constraint"
        if problem.h.terms and (self.tau_ini or 1) < 1:
            return "needs tau_ini >= 1 where f has a concave part"
        if as_dccp(problem.g, problem.h, problem.x0, problem.dc_constraints)[0].is_dcp():
            return "refuses a problem whose h is affine"
        return None

    def load(self) -> None:
        import_module("dccp.problem")

    def steps(self, run: Run) -> Iterator[Step]:
        import cvxpy as cp
        from dccp.problem import DCCP
        from dccp.utils import DCCPSettings, NonDCCPError

        dc = run.dc_constraints
        # Like `ccp`, it takes its first tangents at the start as given.
        start = run.given_start if np.isfinite(run.h.value(run.given_start)) else run.x0
        model, variable = as_dccp(run.g, run.h, start, dc)
        prices: dict[str, Any] = {} if dc else dict(EPIGRAPH_ONLY)
        if run.h.terms:
            prices["tau_ini"] = EPIGRAPH_ONLY["tau_ini"]
        prices |= {key: value for key in EPIGRAPH_ONLY if (value := getattr(self, key))}
        settings = DCCPSettings(**prices, seed=0)
        semidefinite = any(isinstance(limit, cp.PSD) for limit in model.constraints)
        options = solver_options(len(start) * sum(c.g.size for c in dc) > _LARGE, semidefinite)
        accuracy = {} if dc or semidefinite else TIGHT
        procedure = DCCP(model, settings=settings, **options, **accuracy)
        x, idle = run.x0, 0
        best = x
        while idle < _PATIENCE:
            settings.max_iter = procedure.iter.k  # exactly one more
            run.counts.solves += 1
            run.counts.h_subgradients += 1
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    procedure()
            except cp.SolverError:
                break
            except NonDCCPError as error:
                raise RunEnded(Status.UNSUPPORTED, f"dccp cannot linearise h: {error}") from error
            if variable.value is None:
                status = procedure.iter.prob.status
                if status.startswith("unbounded") and not run.g.modulus:
                    raise no_solution()
                raise RunEnded(Status.PRECISION_FLOOR, f"DCCP's solver reports {status}")
            x, idle = run.g.project(np.array(variable.value)), idle + 1
            yield Step(x)
            lower = run.g.difference(best, x) < run.h.difference(best, x)
            if dc:  # f may rise while the price of the slacks does
                broken = max(constraint.violation(x) for constraint in dc) > settings.max_slack
                rising = (
                    broken
                    and settings.mu > 1
                    and np.max(procedure.iter.tau.value or 0) < settings.tau_max
                )
                if rising or norm(x - best) > 1e-4 * (1 + norm(x)):
                    best, idle = x, 0
            elif lower and norm(x - best) > 1e-10 * (1 + norm(x)):
                best, idle = x, 0
        raise RunEnded(Status.PRECISION_FLOOR, "DCCP's steps have stopped lowering f")
