"""What a run is given as a budget, and what it returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from math import nan
from typing import Any, Literal, NamedTuple

import numpy as np

from harness.algorithms.stop import Stop as Stop

Trace = Literal["none", "outer", "inner"]
Stationarity = Literal["d_stationary", "critical", "unknown"]

FEASIBLE = 1e-6  # the violation allowed to a run that ended with no verdict on feasibility
HIT = 1e-6  # the relative distance within which two values of f are the same minimum


class Status(StrEnum):
    CONVERGED = "converged"
    MAX_OUTER = "max_outer"
    INNER_STALLED = "inner_stalled"
    INNER_CAP = "inner_cap"
    PRECISION_FLOOR = "precision_floor"
    NO_PROGRESS = "no_progress"
    UNBOUNDED = "unbounded"
    INFEASIBLE = "infeasible"
    TIMEOUT = "timeout"
    ERROR = "error"
    UNSUPPORTED = "unsupported"


def is_feasible(status: Any, violation: Any) -> Any:
    """Whether a run may rank as feasible. It takes single values or columns."""
    return (status == Status.CONVERGED) | ((status != Status.INFEASIBLE) & (violation <= FEASIBLE))


def standing(status: Any, violation: Any, f: Any) -> tuple[int, float]:
    """Sorts runs on one objective, best first: the feasible by f, then the others by violation."""
    if f != f:
        return 2, 0.0
    return (0, f) if is_feasible(status, violation) else (1, violation)


def reaches(f: Any, best: Any, f0: Any) -> Any:
    """Whether f is as low as `best`. The decrease from `f0` sets the scale where `best` is near 0."""
    return f - best <= HIT * np.fmax(abs(best), HIT * abs(f0 - best))


@dataclass(slots=True)
class Counts:
    """Oracle calls made by the method, its test and its inner solver. Scoring is not counted."""

    g_values: int = 0
    g_gradients: int = 0
    g_proxes: int = 0
    h_values: int = 0
    h_subgradients: int = 0
    projections: int = 0
    solves: int = 0

    @property
    def total(self) -> int:
        return sum(getattr(self, name) for name in self.__dataclass_fields__)


class OuterRow(NamedTuple):
    """The step from x_k to x_{k+1}. `f`, `gap`, `criticality` and `x` describe x_{k+1}."""

    k: int
    f: float
    gap: float
    criticality: float
    step: float
    zeta: float
    inner_iterations: int  # of this step
    oracle_calls: int  # since the run began
    seconds: float  # since the run began
    x: list[float] | None  # kept for n <= 4, and with trace=inner
    violation: float = 0.0


class InnerRow(NamedTuple):
    """One tested iterate z_i. It is accepted when neither margin is negative."""

    k: int
    i: int
    descent_margin: float  # NaN for a test with no descent condition
    inclusion_margin: float


@dataclass
class Result:
    """One run. `x` is the last outer iterate, and `f`, `gap` and `criticality` describe it."""

    status: Status
    reason: str = ""
    inner_solver: str = ""  # the one that ran: `auto` resolved, or "none" if the method has none
    x: Any = None  # float64 array; None if the run never started
    f0: float = nan
    f: float = nan
    f_star: float = nan
    gap: float = nan
    criticality: float = nan
    relative_criticality: float = nan  # what `stop.rtol` bounds
    stationarity: Stationarity = "unknown"
    violation: float = nan
    escape: bool = False  # whether the run was to leave critical points that have a way down
    escapes: int = 0
    tol: float = nan  # the tolerances that applied; NaN for one that did not
    rtol: float = nan
    solution: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    traceback: str = field(default="", repr=False)  # of an exception in the user's own code
    outer_iterations: int = 0
    inner_iterations: int = 0  # those of a last, unfinished inner loop included
    inner_max: int = 0
    null_steps: int = 0
    failed_margin: float = nan  # of an inner loop that did not end, at k = outer_iterations
    seconds: float = nan
    counts: Counts = field(default_factory=Counts)
    outer: list[OuterRow] = field(default_factory=list, repr=False)
    inner: list[InnerRow] = field(default_factory=list, repr=False)


class RunEnded(Exception):
    """Raised inside a method to end the run with a status other than `error`."""

    def __init__(self, status: Status, reason: str, margin: float = nan) -> None:
        super().__init__(reason)
        self.status, self.reason, self.margin = status, reason, margin
