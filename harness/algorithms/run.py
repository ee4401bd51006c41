"""What an outer method works with during one run: counted oracles, and the inner loop."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from itertools import product
from math import inf, isfinite, nan
from typing import Any, NamedTuple

from harness.algorithms.acceptance import (
    AcceptanceTest,
    Exactness,
    by_certificate,
    by_solvers_duals,
    in_strict_subdifferential,
)
from harness.algorithms.candidate import Candidate, Rule
from harness.algorithms.clock import Clock
from harness.algorithms.diagnosis import Diagnosis
from harness.algorithms.exactness import TightGap, is_solution
from harness.algorithms.inner.auto import Auto, choose, named
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.result import Counts, InnerRow, RunEnded, Status, Stop
from harness.algorithms.structure import Structure
from harness.algorithms.subproblem import Iterate, Subproblem, Unseen
from problems.arithmetic import Array, Scalar, frozen, norm
from problems.problem import Problem

_EXACTLY = Exactness()
# What a nested run shares with the one around it.
_SHARED = ("k", "clock", "counts", "unseen", "inner_iterations", "inner_max", "inner_rows")
FIRST_COSTLY_PROJECTION = 256  # the step by which a costly projection has been paid for
_FIRST_CHECK = 8  # inner steps before a rule's loop is checked for having reached the solution


class Step(NamedTuple):
    """x_{k+1}, with the ζ (or other tolerance) under which it was accepted."""

    x: Array
    zeta: Scalar = nan
    multipliers: Array | None = None  # of the DC constraints, as evidence for the judge
    is_answer: bool = False  # the method takes it for critical, so the judge should look at once


class Run:
    """Points that it returns are read-only. Given `auto`, it picks a solver when first asked."""

    def __init__(
        self,
        problem: Problem,
        solver: InnerSolver | None,
        stop: Stop,
        structure: Structure,
        trace_inner: bool = False,
    ) -> None:
        self.structure, arithmetic = structure, structure.arithmetic
        self.g, self.h = problem.g.fresh(arithmetic), problem.h.fresh(arithmetic)
        for of_g, of_h in product(self.g.terms, self.h.terms):
            of_g.share_work(of_h)
        self.x0 = self._origin = frozen(arithmetic.array(problem.x0))
        self.dc_constraints = problem.dc_constraints
        self.given_start = problem.given_start  # before it was projected
        self.arithmetic, self.stop, self.counts = arithmetic, stop, Counts()
        self.clock = Clock(stop.timeout)
        self.k = self.inner_iterations = self.inner_max = 0
        self.inner_rows: list[InnerRow] = []
        self.duals: list[Array] | None = None  # the latest that an inner iterate has carried
        self.multipliers: Array | None = None  # the same for steps
        self.memory: dict[Any, Any] = {}  # see Subproblem
        self.unseen = Unseen()
        self.notes: list[str] = []  # for the user
        self._state: dict[object, Any] = {Structure: structure, Unseen: self.unseen}
        self.last: tuple[Subproblem, Iterate] | None = None  # the latest solve, and its answer
        self._picks = isinstance(solver, Auto)
        self.solver = None if self._picks else solver
        self._trace_inner = trace_inner
        self._asked: tuple[bool, bool] | None = None
        self._before: Array | None = None  # x_{k-1}
        self._tight_gap = None if structure.is_worth_all_digits else TightGap(stop.max_inner)

    def nested(self, problem: Problem, solver: InnerSolver | None, structure: Structure) -> "Run":
        """For the same problem in other variables. Step it within `sharing_with`."""
        self.solver = solver
        return Run(problem, solver, self.stop, structure, self._trace_inner)

    @contextmanager
    def sharing_with(self, nested: "Run") -> Iterator[None]:
        """Lend it this run's counters, trace and clock."""
        try:
            vars(nested).update({name: vars(self)[name] for name in _SHARED})
            yield
        finally:
            vars(self).update({name: vars(nested)[name] for name in _SHARED})

    def note(self, line: str) -> None:
        if line not in self.notes[-1:]:
            self.notes.append(line)

    def h_subgradient(self, x: Array) -> Array:
        self.counts.h_subgradients += 1
        return self.h.subgradient(x)

    def f_change(self, x: Array, z: Array) -> Scalar:
        """f(z) - f(x), without cancellation."""
        self.counts.g_values += 1
        self.counts.h_values += 1
        return self.g.difference(x, z) - self.h.difference(x, z)

    def is_lower(self, z: Array, x: Array) -> bool:
        """Whether f(z) < f(x). It is for watching a run, so it is neither counted nor timed."""
        with self.clock.paused():
            return bool(self.g.difference(x, z) < self.h.difference(x, z))

    def check_time(self) -> None:
        self.clock.check()

    def solve(
        self,
        x: Array,
        u: Array,
        lam: Scalar | None,
        test: AcceptanceTest | Rule = _EXACTLY,
        *,
        prefer: str | None = None,
    ) -> Step:
        """Step 2: the first inner iterate that passes the test, or that the rule accepts.

        With `lam` None or infinite there is no proximal term. `auto` tries the solver named by
        `prefer` first, for a method that has not declared its needs.
        """
        self._check_budget()
        x, number = frozen(x.copy()) if x.flags.writeable else x, self.arithmetic.number
        mu = number(0) if lam is None or lam == inf else 1 / number(lam)
        if self._picks:
            certificate = isinstance(test, AcceptanceTest) and test.inclusion is by_certificate
            self._pick_solver(float(mu), isinstance(test, Exactness), certificate, prefer)
        if self.last is not None and self.last[0].x is not x:
            self._before = self.last[0].x
        sub = Subproblem(
            self.g,
            x,
            u,
            mu,
            self.arithmetic,
            self.counts,
            self.memory,
            before=self._before,
            duals=self.duals,
            state=self._state,
            clock=self.clock,
        )
        zeta = nan
        if not isinstance(test, AcceptanceTest):
            iterate = self._until_accepted(sub, test)
        elif not isinstance(test, Exactness):
            iterate = self._until_passed(sub, test)
            zeta = test.zeta_at(sub, iterate.z)
        elif self._tight_gap is None:
            iterate = self._until_passed(sub, test)
        else:
            iterate = self._until_accepted(sub, self._tight_gap)
        self.last = sub, iterate
        return Step(iterate.z, zeta)

    def needs_proximal_term(self, exact: bool = True, prefer: str | None = None) -> bool:
        """Whether the inner solver cannot do without one. It settles `auto` as a solve would."""
        if self._picks and self.solver is None:
            self._pick_solver(1.0, exact, False, prefer)
        assert self.solver is not None, "this method declares that it has no inner solver"
        with self.clock.paused():
            return self.solver.misfit(Needs(self.structure, 0.0, exact)) is not None

    def _check_budget(self) -> None:
        if self.inner_iterations >= (self.stop.max_inner_total or inf):
            reason = f"not critical after {self.inner_iterations} inner steps in all"
            raise RunEnded(Status.MAX_OUTER, reason)

    def _pick_solver(self, mu: float, exact: bool, certificate: bool, prefer: str | None) -> None:
        """As for a method that declares this request. The choice stays for as long as it fits."""
        if self._asked == (bool(mu), certificate):
            return
        self._asked = bool(mu), certificate
        with self.clock.paused(), self.clock.outside_timeout():
            preferred = () if prefer is None else (named(prefer),)
            needs = Needs(self.structure, mu, exact, certificate, preferred)
            if self.solver is None or self.solver.misfit(needs):
                self.solver = choose(Auto(), needs)
                self.solver.load(needs)

    def _iterates(self, sub: Subproblem) -> Iterator[tuple[int, Iterate]]:
        """z_0, z_1, ..., counted, until the solver or the inner budget ends."""
        assert self.solver is not None, "this method declares that it has no inner solver"
        for i, iterate in zip(range(self.stop.max_inner), self.solver.iterates(sub), strict=False):
            self.inner_iterations += 1
            self.inner_max = max(self.inner_max, i + 1)
            z = frozen(iterate.z)
            if sub.arithmetic.is_float and not isfinite(z.dot(z)):
                reason = f"inner iterate {i} of step {self.k} overflowed, or holds NaN"
                raise RunEnded(Status.NO_PROGRESS, reason)
            self.duals = iterate.duals or self.duals
            yield i, iterate
            self.check_time()
            self._check_budget()

    def _until_passed(self, sub: Subproblem, test: AcceptanceTest) -> Iterate:
        """The paper's loop. It starts from z_{-1} = x, and may stall."""
        iterate, i = Iterate(sub.x, duals=self.duals), -1
        if self._passes(test, sub, iterate, i):
            return iterate
        diagnosis = Diagnosis(sub, test)
        try:
            for i, iterate in self._iterates(sub):
                if self._passes(test, sub, iterate, i):
                    return iterate
                if not iterate.final and i + 1 < self.stop.max_inner:
                    diagnosis.observe(i, iterate)
                if diagnosis.arrived and isinstance(test, Exactness):
                    return iterate  # the last digits are beyond this solver
            raise diagnosis.conclude(i, iterate, ended=i + 1 < self.stop.max_inner)
        except RunEnded as end:
            if end.status == Status.PRECISION_FLOOR and self._may_rest(sub, iterate):
                return Iterate(sub.x)
            raise

    def _may_rest(self, sub: Subproblem, iterate: Iterate) -> bool:
        """Whether x solves a subproblem that inertia or an error in u has tilted.

        Such an x need not be critical. After one null step the tilt is gone.
        """
        moved = self.last is not None and self.last[1].z is not self.last[0].x
        near = norm(iterate.z - sub.x) <= sub.arithmetic.resolution * sub.scale.radius
        return bool(moved and near and (sub.u != self.h.subgradient(sub.x)).any())

    def _passes(self, test: AcceptanceTest, sub: Subproblem, iterate: Iterate, i: int) -> bool:
        accepted = self._affordable(test, iterate, i).passes(sub, iterate)
        if self._trace_inner:
            with self.clock.paused():
                sub = copy(sub)
                sub.counts = Counts()  # or the trace's probing would count against the method
                margins = test.descent_margin(sub, iterate.z), test.inclusion_margin(sub, iterate)
                self.inner_rows.append(InnerRow(self.k, i, *map(float, margins)))
        return accepted

    def _affordable(self, test: AcceptanceTest, iterate: Iterate, i: int) -> AcceptanceTest:
        """Among thousands of kinks a projection costs hundreds of inner steps, so it is rare."""
        due = iterate.final or (i + 1 >= FIRST_COSTLY_PROJECTION and (i + 1).bit_count() == 1)
        spared = self.structure.has_costly_projections and not due and (i < 0 or iterate.duals)
        if spared and test.inclusion is in_strict_subdifferential:
            return replace(test, inclusion=by_solvers_duals)
        return test

    def _until_accepted(self, sub: Subproblem, rule: Rule) -> Iterate:
        """A rule's loop. It takes at least one step, and the solution always ends it."""
        check, i = _FIRST_CHECK, -1
        for i, iterate in self._iterates(sub):
            accepted = rule(Candidate(sub, iterate, i + 1, self.k, self._origin)) or iterate.final
            if not accepted and i + 1 >= check:
                accepted, check = is_solution(sub, iterate), check + _FIRST_CHECK + i // 8
            if self._trace_inner:
                self.inner_rows.append(InnerRow(self.k, i, nan, 1.0 if accepted else -1.0))
            if accepted:
                return iterate
        ended = i + 1 < self.stop.max_inner
        if ended and i >= 0 and is_solution(sub, iterate):
            return iterate
        cause = "the inner solver ended" if ended else "the inner budget ran out"
        raise RunEnded(Status.INNER_CAP, f"{cause} after {i + 1} steps, with no iterate accepted")
