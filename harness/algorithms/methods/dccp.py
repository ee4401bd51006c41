"""The `dccp` package (Shen, Diamond, Gu and Boyd 2016): the penalty convex-concave procedure.

The steps are the package's own. We call it one iteration at a time, so that the shared stopping
rule governs it.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from harness.algorithms.methods.method import Method
from harness.algorithms.qp.programme import no_solution
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array, norm
from problems.backends.clarabel import TIGHT
from problems.convex import Sum
from problems.convex.feasible.relations import DcConstraint
from problems.problem import Problem

_LARGE = 50_000  # entries in the tangents of the constraints; see `solver_options`
_PATIENCE = 10  # steps with no new best point, after which only the solver's error is left
# Shorter moves, relative to x, are the solver's error: at its own tolerances, and at TIGHT ones.
_LEAST_MOVE, _LEAST_TIGHT_MOVE = 1e-4, 1e-10
# Where t <= h is the only DC constraint, a penalty below 1, as by default, lets t run away.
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
    tilt = np.full(len(x0), 1 / np.pi)  # no gradient in real data is likely to cancel it
    x.value, t.value = x0.copy(), h.value(x0) + tilt @ x0
    value, constraints = g.in_cvxpy(x)
    for left, right, equal in dc:
        g_i, h_i = left.expression(x) + tilt @ x, right.expression(x) + tilt @ x
        constraints.append(g_i <= h_i)
        if equal:
            constraints.append(h_i <= g_i)
    if dc and not h.terms:
        return cp.Problem(cp.Minimize(value), constraints), x
    below_h = t <= h.in_cvxpy(x)[0] + tilt @ x
    return cp.Problem(cp.Minimize(value + tilt @ x - t), [below_h, *constraints]), x


@dataclass(frozen=True, kw_only=True)
class Dccp(Method):
    """Unset keys are `EPIGRAPH_ONLY`'s where f needs that, and else the package's."""

    name = "dccp"
    any_arithmetic = False
    takes_dc_constraints = True
    tau_ini: float | None = None  # the first penalty parameter τ
    mu: float | None = None  # τ's growth factor

    def __post_init__(self) -> None:
        self.demand(self.tau_ini is None or self.tau_ini > 0, "tau_ini > 0", "tau_ini")
        self.demand(self.mu is None or self.mu >= 1, "mu >= 1", "mu")

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        if find_spec("dccp") is None:
            return 'is not installed; in the checkout, run: pip install ".[dccp]"'
        for term in problem.g.terms + problem.h.terms:
            if not term.as_conic:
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
        procedure, variable, settings = self._set_up(run)
        best, idle = run.x0, 0
        while idle < _PATIENCE:
            settings.max_iter = procedure.iter.k  # exactly one more
            x = _next_point(run, procedure, variable)
            if x is None:
                break
            yield Step(x)
            move, size = norm(x - best), 1 + norm(x)
            if run.dc_constraints:  # f may go up while τ does
                progresses = _awaits_tau(run, x, procedure, settings) or move > _LEAST_MOVE * size
            else:
                lower = run.g.difference(best, x) < run.h.difference(best, x)
                progresses = lower and move > _LEAST_TIGHT_MOVE * size
            if progresses:
                best, idle = x, 0
            else:
                idle += 1
        raise RunEnded(Status.PRECISION_FLOOR, "DCCP's steps have stopped lowering f")

    def _set_up(self, run: Run) -> tuple[Any, Any, Any]:
        """The package's procedure, its variable x, and its settings."""
        import cvxpy as cp
        from dccp.problem import DCCP
        from dccp.utils import DCCPSettings

        dc = run.dc_constraints
        # Like `ccp`, it takes its first tangents at the start as given.
        start = run.given_start if np.isfinite(run.h.value(run.given_start)) else run.x0
        model, variable = as_dccp(run.g, run.h, start, dc)
        penalty: dict[str, Any] = {} if dc else dict(EPIGRAPH_ONLY)
        if run.h.terms:
            penalty["tau_ini"] = EPIGRAPH_ONLY["tau_ini"]
        if self.tau_ini is not None:
            penalty["tau_ini"] = self.tau_ini
        if self.mu is not None:
            penalty["mu"] = self.mu
        settings = DCCPSettings(**penalty, seed=0)
        semidefinite = any(isinstance(limit, cp.PSD) for limit in model.constraints)
        options = solver_options(len(start) * sum(c.g.size for c in dc) > _LARGE, semidefinite)
        accuracy = {} if dc or semidefinite else TIGHT
        return DCCP(model, settings=settings, **options, **accuracy), variable, settings


def _next_point(run: Run, procedure: Any, variable: Any) -> Array | None:
    """None if the conic solver gives up."""
    import cvxpy as cp
    from dccp.utils import NonDCCPError

    run.counts.solves += 1
    run.counts.h_subgradients += 1
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            procedure()
    except cp.SolverError:
        return None
    except NonDCCPError as error:
        raise RunEnded(Status.UNSUPPORTED, f"dccp cannot linearise h: {error}") from error
    if variable.value is None:
        status = procedure.iter.prob.status
        if status.startswith("unbounded") and not run.g.modulus:
            raise no_solution()
        raise RunEnded(Status.PRECISION_FLOOR, f"DCCP's solver reports {status}")
    return run.g.project(np.array(variable.value))


def _awaits_tau(run: Run, x: Array, procedure: Any, settings: Any) -> bool:
    """Whether x is infeasible while τ is still growing."""
    violation = max(constraint.violation(x) for constraint in run.dc_constraints)
    tau = np.max(procedure.iter.tau.value or 0)
    return bool(violation > settings.max_slack and settings.mu > 1 and tau < settings.tau_max)
