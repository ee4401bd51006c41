"""What our evidence says to run: `tpldca_auto`'s rule, with extrapolation and escapes.

It follows the evidence, so its numbers may change between releases.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.recommended.annealing import anneal, suits_annealing
from harness.algorithms.methods.recommended.constrained import Constrained, suits_constrained
from harness.algorithms.methods.recommended.extrapolation import Extrapolation
from harness.algorithms.methods.tpldca_auto import TpldcaAuto
from harness.algorithms.methods.tpldca_auto.stepper import Stepper
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array, frozen
from problems.convex.term import offered
from problems.problem import Problem

_RULE = TpldcaAuto()
# The share for a solver whose loops have a fixed cost. An interior-point method's last digits take
# a step or two each, so stopping it early only adds loops.
_ALL_BUT_EXACT = 1e-4
# Of the last Δ, after a long loop. Extrapolated steps should gain a digit in two steps, and when
# they do not, one strict loop costs less than several that are nearly as long.
_CREEPING_IF_LONG = 0.3
_DRAWN_BACK = 0.2  # of the way to x: clear of the edge, and yet most of the step is kept


@dataclass(frozen=True, kw_only=True)
class Recommended(Method):
    name = "recommended"
    any_arithmetic = False
    escapes = True
    rescales = True
    takes_dc_constraints = True

    def suited_to(self, problem: Problem) -> Method:
        return Constrained(problem=problem) if suits_constrained(problem) else self

    def needs(self, structure: Structure) -> Needs:
        return _RULE.needs(structure)

    def steps(self, run: Run) -> Iterator[Step]:
        g = run.g
        if g.isotropic and not g.nonsmooth_terms and any(t.as_minorant for t in run.h.terms):
            return _metric_steps(run)
        return _extrapolated_steps(run)

    def lower_valley(self, run: Run, start: Array, x: Array) -> Array | None:
        return anneal(run, start, x) if suits_annealing(run) else None


def _extrapolated_steps(run: Run) -> Iterator[Step]:
    share = _ALL_BUT_EXACT if run.solver and run.solver.has_fixed_cost else _RULE.share
    stepper = Stepper(
        run, _RULE.sigma, share, keeps_proximal_term=False, creeping_if_long=_CREEPING_IF_LONG
    )
    x, extrapolation = run.x0, Extrapolation(run)
    while True:
        step = stepper.step_from(x)
        if step.x is x:
            yield step
            continue
        z = _inside(run, x, step.x)
        yield step._replace(x=z)
        x = _inside(run, z, extrapolation.beyond(x, z))


def _inside(run: Run, x: Array, z: Array) -> Array:
    """z, drawn back towards x while a user's h has no finite slope there, as -√x has none at 0."""
    if run.g.constraints and not run.h.has_expression:
        for _ in range(100):
            if np.isfinite(run.h_subgradient(z).sum()):
                break
            z = frozen(run.g.project(z + _DRAWN_BACK * (x - z)))
    return z


def _metric_steps(run: Run) -> Iterator[Step]:
    """DCA after a quadratic that lies under h has been taken from both g and h.

    On clustering this is Lloyd's method.
    """
    x = run.x0
    terms = offered(term.as_minorant for term in run.h.terms)
    u = run.h_subgradient(x)
    while True:
        if len(run.h.terms) == 1 and (nearer := terms[0].shortcut(x)) is not None:
            x = frozen(nearer)
            u = run.h_subgradient(x)
        run.counts.g_gradients += 1
        curvature = (run.g.isotropic or 0) - sum(term.majorant_metric(x) for term in terms)
        z = frozen(x - (run.g.subgradient(x) - u) / curvature)
        if (z == x).all():
            raise RunEnded(Status.PRECISION_FLOOR, "the step is lost in rounding")
        x, u = z, run.h_subgradient(z)  # before the yield, so that the method pays for this pass
        yield Step(x)
