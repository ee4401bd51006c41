"""What a method works with during one run: counted oracles, and the inner loop."""

from math import inf, isfinite
from time import perf_counter
from typing import Any, NamedTuple

from harness.algorithms.acceptance import AcceptanceTest, Exactness
from harness.algorithms.diagnosis import Diagnosis
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.result import Counts, InnerRow, RunEnded, Status, Stop
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Arithmetic, Array, Scalar, frozen
from problems.problem import Problem

_EXACTLY = Exactness()


class Step(NamedTuple):
    """x_{k+1}, with the ζ (or other tolerance) under which it was accepted."""

    x: Array
    zeta: Scalar = float("nan")


class Run:
    """Points that it returns are read-only."""

    def __init__(
        self,
        problem: Problem,
        solver: InnerSolver | None,
        stop: Stop,
        arithmetic: Arithmetic,
        trace_inner: bool = False,
    ) -> None:
        self.g, self.h = problem.g.fresh(arithmetic), problem.h.fresh(arithmetic)
        self.x0 = frozen(arithmetic.array(problem.x0))
        self.arithmetic, self.stop, self.counts = arithmetic, stop, Counts()
        self.k = self.inner_iterations = self.inner_max = 0
        self.inner_rows: list[InnerRow] = []
        self.tracing_seconds = 0.0  # not the method's time
        self._solver, self._trace_inner = solver, trace_inner
        self._deadline = perf_counter() + (stop.timeout or inf)
        self.memory: dict[Any, Any] = {}  # the inner solver's warm starts
        self.last: tuple[Subproblem, Iterate] | None = None  # the latest solve, and its answer

    def h_subgradient(self, x: Array) -> Array:
        self.counts.h_subgradients += 1
        return self.h.subgradient(x)

    def f_change(self, x: Array, z: Array) -> Scalar:
        """f(z) - f(x), without cancellation."""
        self.counts.g_values += 1
        self.counts.h_values += 1
        return self.g.difference(x, z) - self.h.difference(x, z)

    def check_time(self) -> None:
        if perf_counter() > self._deadline:
            raise RunEnded(Status.TIMEOUT, f"not finished after stop.timeout={self.stop.timeout} s")

    def solve(self, x: Array, u: Array, lam: Scalar, test: AcceptanceTest = _EXACTLY) -> Step:
        """Step 2: the first inner iterate, from z_{-1} = x, that passes the test."""
        assert self._solver is not None, "this method declares that it has no inner solver"
        x = frozen(x.copy()) if x.flags.writeable else x
        mu = self.arithmetic.number(0) if lam == inf else 1 / self.arithmetic.number(lam)
        sub = Subproblem(self.g, x, u, mu, self.arithmetic, self.counts, self.memory)
        iterate = Iterate(x)
        if not self._accepts(test, sub, iterate, -1):
            iterate = self._inner_loop(self._solver, sub, test)
        self.last = sub, iterate
        if isinstance(test, Exactness):
            return Step(iterate.z)
        return Step(iterate.z, test.zeta_at(sub, iterate.z))

    def _inner_loop(self, solver: InnerSolver, sub: Subproblem, test: AcceptanceTest) -> Iterate:
        diagnosis, iterate, i = Diagnosis(sub, test), Iterate(sub.x), -1
        for i, iterate in enumerate(solver.iterates(sub)):
            self.inner_iterations += 1
            self.inner_max = max(self.inner_max, i + 1)
            if sub.arithmetic.is_float and not isfinite(iterate.z.sum()):
                raise ArithmeticError(f"inner iterate {i} of step {self.k} holds NaN or infinity")
            if self._accepts(test, sub, iterate, i):
                return iterate
            if i + 1 >= self.stop.max_inner:
                raise diagnosis.conclude(i, iterate, ended=False)
            if not iterate.final:
                diagnosis.observe(i, iterate)
            self.check_time()
        raise diagnosis.conclude(i, iterate, ended=True)

    def _accepts(self, test: AcceptanceTest, sub: Subproblem, iterate: Iterate, i: int) -> bool:
        frozen(iterate.z)
        accepted = test.passes(sub, iterate)
        if self._trace_inner:
            started = perf_counter()
            margins = test.descent_margin(sub, iterate.z), test.inclusion_margin(sub, iterate)
            self.inner_rows.append(InnerRow(self.k, i, *map(float, margins)))
            self.tracing_seconds += perf_counter() - started
        return accepted
