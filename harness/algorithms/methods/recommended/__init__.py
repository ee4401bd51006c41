"""What our evidence says to run: DCA under the gap rule, with extrapolation and escapes.

It has no constant with units, and measures what it needs as it runs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from harness.algorithms.candidate import Candidate
from harness.algorithms.convex_model import needs_conic_solver
from harness.algorithms.inner.auto import candidates
from harness.algorithms.inner.exact import Exact
from harness.algorithms.inner.interior import Interior
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.methods.ccp import recommended_ccp
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.recommended.annealing import anneal, suits_annealing
from harness.algorithms.methods.recommended.extrapolation import Extrapolation
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array, frozen, norm
from problems.convex import Sum, sizes
from problems.convex.term import offered
from problems.problem import Problem

# Of the descent, allowed to the duality gap. The first step picks the valley, and so gets less.
_LEAST_SHARE, _SHARE = 0.01, 1.0
_AMPLE, _TRUSTED_STEPS = 0.05, 5  # a first iterate within this share spares that many tests
_CREEPING = 0.7  # of the last step's descent
_OUTRIGHT, _DIRECT = 10, 60  # ranks: of a closed form or a small QP; and of any that needs no λ
_FIRST_PATIENCE = 50  # inner steps after which an iterate is taken as it is
_SHORT_LOOP, _LONG_LOOP = 20, 200
_MOST_IDLE = 4
_DRAWN_BACK = 0.2


@dataclass(frozen=True, kw_only=True)
class Recommended(Method):
    name = "recommended"
    any_arithmetic = False
    escapes = True
    rescales = True
    takes_dc_constraints = True

    def suited_to(self, problem: Problem) -> Method:
        return recommended_ccp(problem) if needs_conic_solver(problem) else self

    def needs(self, structure: Structure) -> Needs:
        plain = Needs(structure, 0.0, exact=structure.is_small)
        # A proximal term is there for any solver that needs one.
        return replace(plain, mu=1e-100, preferred=_first_choice(plain))

    def steps(self, run: Run) -> Iterator[Step]:
        g = run.g
        if g.isotropic and not g.nonsmooth_terms and any(t.as_minorant for t in run.h.terms):
            return _metric_steps(run)
        return _extrapolated_steps(run)

    def lower_valley(self, run: Run, start: Array, x: Array) -> Array | None:
        return anneal(run, start, x) if suits_annealing(run) else None


def _first_choice(plain: Needs) -> tuple[InnerSolver, ...]:
    """The solver that is quick with no proximal term, if there is one."""
    if _is_tall_programme(plain.structure):
        return (Interior(),)
    if plain.exact and (Exact().rank(plain) or inf) <= _OUTRIGHT:  # spares asking all the others
        return (Exact(),)
    best = next((s for s in candidates(plain) if not s.misfit(plain)), None)
    return (best,) if best and (best.rank(plain) or inf) <= _DIRECT else ()


def _is_tall_programme(structure: Structure) -> bool:
    """Whether g is one maximum of many affine pieces, where pivoting is slow."""
    g, n = structure.g, structure.n
    one_maximum = len(g.terms) == structure.maxima == 1 and g.terms[0].pieces.polyhedral
    return one_maximum and n >= sizes.SMALL and sum(structure.piece_counts or []) > 2 * n


def _extrapolated_steps(run: Run) -> Iterator[Step]:
    assert run.solver is not None
    # A solver that `auto` does not know, such as a user's, may count on a proximal term.
    proximal = run.solver.needs_strong_convexity or type(run.solver).rank is InnerSolver.rank
    lam = _first_lam(run.g, run.x0) if proximal and not run.g.modulus else None
    if lam is not None and isinstance(run.solver, Interior):  # its cost does not grow with λ
        lam *= 1e6
    rule, extrapolation = _GapRule(run.stop.max_inner), Extrapolation(run)
    x, idle = run.x0, 0
    while idle < _MOST_IDLE:
        z = run.solve(x, run.h_subgradient(x), lam, rule).x
        last = rule.last
        descends = (z != x).any() if last.iterate.final else last.descent > 0
        if descends:
            if not last.iterate.final:
                rule.learn(last)
            yield Step(z := _inside(run, x, z))
            x, idle = _inside(run, z, extrapolation.beyond(x, z)), 0
        else:  # the solver's warm start has still improved
            yield Step(x)
            idle += _MOST_IDLE if last.iterate.final else not rule.extend(last)
        if lam is not None:
            lam *= 4 if last.steps <= _SHORT_LOOP else 0.25 if last.steps >= _LONG_LOOP else 1
    if last.steps >= run.stop.max_inner:
        raise RunEnded(Status.INNER_CAP, f"no descent in {last.steps} inner steps")
    raise RunEnded(Status.PRECISION_FLOOR, "the subproblem's solution is no lower than x_k")


def _inside(run: Run, x: Array, z: Array) -> Array:
    """z, drawn back towards x while a user's h has no finite slope there, as -√x has none at 0."""
    if run.g.constraints and not run.h.has_expression:
        for _ in range(100):
            if np.isfinite(run.h_subgradient(z).sum()):
                break
            z = frozen(run.g.project(z + _DRAWN_BACK * (x - z)))
    return z


def _first_lam(g: Sum, x: Array) -> float:
    """A step across the size of g's values, at its slope."""
    terms = [*g.smooth_terms, *g.kinked]
    slope = sum(term.slope(x) for term in terms) or 1.0
    length = sum(abs(term.value(x)) for term in terms) / slope or norm(x) or 1.0
    return float(length / slope)


class _GapRule:
    """Accepts an iterate whose duality gap is below its descent, or the last of a long loop."""

    last: Candidate

    def __init__(self, most: int) -> None:
        self._most, self._patience = most, min(_FIRST_PATIENCE, most)
        self._share, self._descent, self._untested = _SHARE, inf, 0

    def __call__(self, candidate: Candidate) -> bool:
        self.last = candidate
        if candidate.iterate.final or candidate.steps >= self._patience:
            return True
        if candidate.steps % (1 + candidate.steps // 8):  # a check costs about as much as a step
            return False
        if self._untested and candidate.descent > 0:
            self._untested -= 1
            return True
        share = self._share if candidate.k else _LEAST_SHARE
        if candidate.steps == 1 and candidate.likely_gap <= _AMPLE * candidate.descent:
            self._untested = _TRUSTED_STEPS  # one step of this solver is all but exact
        return bool(candidate.likely_gap <= share * candidate.descent)

    def learn(self, accepted: Candidate) -> None:
        """Short loops that each gain as much as the last waste the solver's momentum."""
        if accepted.steps >= _SHORT_LOOP:
            self._share = min(2 * self._share, _SHARE)
        elif accepted.descent > _CREEPING * self._descent:
            self._share = max(self._share / 4, _LEAST_SHARE)
        self._descent = accepted.descent

    def extend(self, failed: Candidate) -> bool:
        """Allow longer loops after one that found no descent. False if that cannot help."""
        could_help = self._patience <= failed.steps < self._most
        self._patience = min(2 * self._patience, self._most)
        return could_help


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
