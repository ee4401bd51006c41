"""Measures criticality in one choice of variables: the user's, or each in its own scale."""

from math import inf, nan
from typing import Protocol

import numpy as np

from harness.algorithms.convex_model import needs_conic_solver
from harness.algorithms.run import Run
from harness.algorithms.scoring import certifier
from harness.algorithms.scoring.boundaries import BoundaryYardstick
from harness.algorithms.scoring.epsilon_search import EpsilonSearch
from harness.algorithms.scoring.multipliers import ActiveConstraints, ModelSolution
from harness.algorithms.scoring.units import ABSOLUTE, NO_EVIDENCE, Evidence, Units, Yardstick
from problems.arithmetic import Array, frozen
from problems.errors import InputError
from problems.problem import Problem

_FAR = 100  # times rtol: a measure that fresher units would not bring down to it
ROUGH = 1e-2  # a relative criticality above which nothing is said about stationarity


class EvidenceSource(Protocol):
    def evidence(self, x: Array, units: Units, goal: float) -> Evidence:
        """The best that it finds by `units.measure`. It may stop once that is at most `goal`."""


def as_floats(x: Array) -> Array:
    return x if x.dtype == float else frozen(x.astype(float))


class Meter:
    """It has its own copies of g and h, so it neither warms nor counts against a method.

    `turn_to` sets the point. `criticality` and `relative` then fall as evidence is sought.
    """

    def __init__(self, problem: Problem, run: Run, scales: Array | None = None) -> None:
        self.problem = problem if scales is None else problem.rescaled(scales)
        self.scales = np.ones(problem.n) if scales is None else scales
        self._least_scale = float(self.scales.min())
        self.is_rescaled, self._stated, arithmetic = scales is not None, problem, run.arithmetic
        self.g, self.h = self.floats = self.problem.g.fresh(), self.problem.h.fresh()
        if not arithmetic.is_float:
            self.g, self.h = problem.g.fresh(arithmetic), problem.h.fresh(arithmetic)
        self.boundaries = BoundaryYardstick(self.problem, *self.floats)
        self.search = EpsilonSearch(self.g, self.h, arithmetic, run.check_time)
        self.certifier: certifier.Certifier | None = None
        self.model: ModelSolution | None = None
        self._sources, self._last_resorts = self._choose_sources(run)
        self.yardstick: Yardstick | BoundaryYardstick = self.boundaries
        if self.model is None:
            eps, x0 = arithmetic.eps or arithmetic.resolution, as_floats(self._own(run.x0))
            self.yardstick = Yardstick(*self.floats, x0, eps, projected=self.certifier is None)
        self.units, self.units_step = Units(0.0, 0.0), -1  # and the step at which they were taken
        self.turn_to(run.x0, 0)

    def _choose_sources(self, run: Run) -> tuple[list[EvidenceSource], list[EvidenceSource]]:
        """Cheapest first. The second list is for a point that may be the last."""
        g, h, problem = self.g, self.h, self.problem
        if not run.arithmetic.is_float:
            return [self.search], []
        if needs_conic_solver(problem):
            self.model = ModelSolution(problem, self.boundaries, run)
            return [ActiveConstraints(g, h, self.boundaries), self.model], []
        if certifier.suits(g, problem.x0):
            self.certifier = certifier.Certifier(g, h, run, self.scales)
            return [self.certifier], []
        return [self.search], [ActiveConstraints(g, h, self.boundaries)] if g.constraints else []

    def _own(self, x: Array) -> Array:
        return frozen(x / self.scales) if self.is_rescaled else x

    def turn_to(self, x: Array, k: int) -> None:
        self.x, self.point, self._k = x, self._own(x), k
        self.evidence, self.criticality, self.relative = NO_EVIDENCE, inf, nan
        self._violation = self.infeasibility = 0.0
        # Elsewhere a finite f shows that x is feasible.
        has_rescaled_set = self.is_rescaled and bool(self.g.constraints)
        self._may_be_infeasible = self.model is not None or has_rescaled_set

    def measure_absolute(self, tol: float) -> None:
        """In the problem's units."""
        self._check_feasibility()
        for source in self._sources:
            self._note(source.evidence(self.point, ABSOLUTE, tol))
            if self.criticality <= tol:
                break

    def measure_relative(self, rtol: float, final: bool, decides: bool = True) -> None:
        """With `decides` false, no verdict hangs on it, so a rough figure will do."""
        # Units cost a few products, so old ones serve while x is far from critical.
        if not final and 0 < 4 * self._k <= 5 * self.units_step:
            self._seek(self._sources, rtol)
            if self.relative > _FAR * rtol:
                return
        point, yardstick = as_floats(self.point), self.yardstick
        self._check_feasibility()
        self.units, self.units_step = yardstick.at(point), self._k
        self._seek([], rtol)
        if self.relative <= (rtol if decides else ROUGH):
            return
        self.units = Units(*self.units[:2], *yardstick.noise(point))  # only now worth its products
        self._seek(self._sources, rtol)
        if self._k and self.relative > rtol and yardstick.widen(point, self.units):
            self.units = Units(*yardstick.at(point)[:2], *self.units[2:])
            self._seek(self._sources, rtol)
        if final:
            self._seek(self._last_resorts, rtol)

    def _check_feasibility(self) -> None:
        if self._may_be_infeasible:
            self._may_be_infeasible = False
            self._violation = self._stated.violation(self.x)
            self.infeasibility = self.boundaries.infeasibility(self.point)

    def _seek(self, sources: list[EvidenceSource], rtol: float) -> None:
        for source in sources:
            if self.units.measure(self.evidence) > rtol:
                self._note(source.evidence(self.point, self.units, rtol))
        self.relative = max(self.units.measure(self.evidence), self.infeasibility)

    def _note(self, found: Evidence) -> None:
        if self.model is None and not found.distance < inf:
            raise InputError(
                f"a subgradient is not finite at x_{self._k}; if that is the edge of h's domain, "
                "method=recommended keeps away from it"
            )
        units = self.units if self.units_step >= 0 else ABSOLUTE
        if self.evidence is NO_EVIDENCE or units.measure(found) < units.measure(self.evidence):
            self.evidence = found
        self.criticality = min(self.criticality, max(self._absolute(found), self._violation))

    def _absolute(self, found: Evidence) -> float:
        """A bound on its size in the user's variables."""
        return ABSOLUTE.measure(Evidence(found.epsilon, found.distance / self._least_scale))

    def for_any_subgradient_of_h(self, epsilon: float) -> tuple[float, float, Evidence]:
        """`criticality` and `relative`, if any ε-subgradient of h may stand for the usual one."""
        found = self.search.two_sided(self.point, epsilon)
        relative = self.units.measure(found) * (1 - 1e-12)  # its ε is the limit itself
        return self._absolute(found), max(relative, self.infeasibility), found
