"""The verdict on an iterate of a problem with DC constraints, or with parts known only to CVXPY."""

from math import nan

from harness.algorithms.result import Counts
from harness.algorithms.run import Run
from harness.algorithms.scoring.constrained import ConstrainedJudge
from harness.algorithms.scoring.judge import Judge
from harness.algorithms.scoring.stationarity import WayDown
from harness.algorithms.stop import USUAL_RTOL, Tolerances
from problems.arithmetic import Array
from problems.problem import Problem


class MultiplierJudge(Judge):
    """A conic solver has too few digits to go on below `rtol`, so it does not aim for `tol`."""

    def __init__(self, problem: Problem, goal: Tolerances, run: Run, traced: bool) -> None:
        self._problem, self._goal, self._run = problem, goal, run
        tol = goal.tol if goal.binding_tol else None
        self._model = ConstrainedJudge(problem, tol or 0.0, goal.rtol or 0.0)
        self.criticality = self.relative = nan

    def value_and_gap(self, x: Array) -> tuple[float, float]:
        f, f_star = self._problem.value(x), self._problem.f_star
        return f, nan if f_star is None else f - f_star

    def violation(self, x: Array) -> float:
        return self._model.violation(x)

    def is_feasible(self, x: Array) -> bool:
        """Leniently, as this only tells `infeasible` from `precision_floor`."""
        return self._model.is_feasible(x, 100 * (self._goal.rtol or USUAL_RTOL))

    def is_due(self, k: int, falling: bool) -> bool:
        return True

    def is_finished(self, x: Array, k: int, move: Array) -> bool:
        self.criticality, self.relative = self._model.measure(x, self._run.multipliers)
        return self._goal.is_met(self.criticality, self.relative)

    def conclude(self, x: Array, k: int, lenient: bool) -> str | None:
        self.criticality, self.relative = self._model.measure(x, self._run.multipliers, exact=True)
        return "" if self._goal.is_met(self.criticality, self.relative) else None

    def examine(self, x: Array, counts: Counts) -> WayDown:
        return WayDown("unknown")
