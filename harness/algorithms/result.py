"""What a run is given as a budget, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import nan
from statistics import median
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

from harness.algorithms.stop import Stop as Stop

Trace = Literal["none", "outer", "inner"]
Stationarity = Literal["d_stationary", "critical", "unknown"]
STATIONARITY_IN_WORDS = {
    "d_stationary": "d-stationary: to first order, no direction leads down from it",
    "critical": "critical, but not a local minimum: some direction leads down from it",
    "unknown": "critical; whether some direction leads down from it is not known",
}

FEASIBLE = 1e-6  # the violation allowed to a run that ended with no verdict on feasibility
HIT = 1e-6  # the relative distance within which two values of f are the same minimum


class Status(StrEnum):
    CONVERGED = "converged"
    STOPPED = "stopped"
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
    """Whether f is as low as `best`. Near 0, the fall from the median start `f0` sets the scale."""
    return (f - best <= HIT * abs(best)) | (f - best <= HIT * abs(f0 - best) / 100)


class Attempt(NamedTuple):
    """One of several runs on an objective."""

    draw: int
    status: Status
    f0: float
    f: float
    violation: float
    seconds: float


def attempts_of(runs: Any) -> list[Attempt]:
    """From columns of `runs`."""
    return list(map(Attempt, *(runs[column] for column in Attempt._fields)))


def hits(attempts: Sequence[Attempt]) -> list[int]:
    """The positions of the feasible attempts that reached the lowest f among them."""
    feasible = {i: one for i, one in enumerate(attempts) if is_feasible(one.status, one.violation)}
    ends = {i: one.f for i, one in feasible.items() if one.f == one.f}
    best = min(ends.values(), default=nan)
    f0 = median(feasible[i].f0 for i in ends) if ends else nan
    return [i for i, f in ends.items() if reaches(f, best, f0)]


def first_hit(attempts: Sequence[Attempt]) -> tuple[int, float]:
    """Its position, and the seconds of all attempts up to its end. There must be a hit."""
    first = hits(attempts)[0]
    return first, sum(one.seconds for one in attempts[: first + 1] if one.seconds > 0)


@dataclass(slots=True)
class Counts:
    """Oracle calls made by the method, its test and its inner solver. Scoring is not counted.

    In the Result of a method that works outside the counted oracles, each is None, as is `total`.
    """

    g_values: int = 0
    g_gradients: int = 0
    g_proxes: int = 0
    h_values: int = 0
    h_subgradients: int = 0
    projections: int = 0
    solves: int = 0

    @classmethod
    def unknown(cls) -> "Counts":
        return cls(**dict.fromkeys(cls.__dataclass_fields__, cast(int, None)))

    @property
    def total(self) -> int:
        if self.solves is None:
            return cast(int, None)
        of_g, of_h = self.g_values + self.g_gradients, self.h_values + self.h_subgradients
        return of_g + self.g_proxes + of_h + self.projections + self.solves


class OuterRow(NamedTuple):
    """The step from x_k to x_{k+1}. `f`, `gap`, `criticality` and `x` describe x_{k+1}."""

    k: int
    f: float
    gap: float
    criticality: float
    step: float
    zeta: float
    inner_iterations: int | None  # of this step
    oracle_calls: int | None  # since the run began
    seconds: float  # since the run began
    x: list[float] | None  # kept for n <= 4, and with trace=inner
    violation: float = 0.0
    metrics: dict[str, float] = {}  # noqa: RUF012  # never changed


class InnerRow(NamedTuple):
    """One tested iterate z_i. It is accepted when neither margin is negative."""

    k: int
    i: int
    descent_margin: float  # NaN for a test with no descent condition
    inclusion_margin: float


@dataclass(repr=False)
class Result:
    """One run. `x` is the last outer iterate, and `f`, `gap` and `criticality` describe it.

    It has every column of a row of `runs`, except that `inner` is the trace. From many starts it
    is the best run, and `starts`, `hits`, `first_hit` and `seconds_to_best` tell of the others.
    """

    status: Status
    reason: str = ""
    inner_solver: str = ""  # the one that ran: `auto` resolved, or "none" if the method has none
    x: Any = None  # float64 array; None if the run never started
    f0: float = nan
    f: float = nan
    f_star: float = nan
    gap: float = nan
    criticality: float = nan
    outer_iterations: int = 0
    inner_iterations: int | None = 0  # with those of an unfinished loop; None if unknown
    inner_max: int | None = 0
    null_steps: int = 0
    failed_margin: float = nan  # of an inner loop that did not end, at k = outer_iterations
    seconds: float = nan
    counts: Counts = field(default_factory=Counts)
    outer: list[OuterRow] = field(default_factory=list)
    inner: list[InnerRow] = field(default_factory=list)
    relative_criticality: float = nan  # what `stop.rtol` bounds
    stationarity: Stationarity = "unknown"
    violation: float = nan
    escape: bool = False  # whether the run was to leave critical points that have a way down
    escapes: int = 0
    tol: float = nan  # the tolerances that applied; NaN for one that did not
    rtol: float = nan
    solution: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    traceback: str = ""  # of an exception in the user's own code
    starts: list[Attempt] = field(default_factory=list)  # empty for a single start
    asked: dict[str, Any] = field(default_factory=dict)  # the columns that describe the request
    metrics: dict[str, float] = field(default_factory=dict)  # the user's own, at x

    @property
    def oracle_calls(self) -> int | None:
        return self.counts.total

    def forget_counts(self, inner_too: bool) -> None:
        """For work that the harness could not see, whose count is missing and not 0."""
        self.counts = Counts.unknown()
        self.outer = [row._replace(oracle_calls=None) for row in self.outer]
        if inner_too:
            self.inner_iterations = self.inner_max = None
            self.outer = [row._replace(inner_iterations=None) for row in self.outer]

    @property
    def hits(self) -> int:
        """How many starts reached this f."""
        return len(hits(self._attempts))

    @property
    def first_hit(self) -> int | None:
        """The first that did, counted from 0."""
        return first_hit(self._attempts)[0] if self.hits else None

    @property
    def seconds_to_best(self) -> float:
        return first_hit(self._attempts)[1] if self.hits else nan

    @property
    def _attempts(self) -> list[Attempt]:
        return self.starts or [
            Attempt(0, self.status, self.f0, self.f, self.violation, self.seconds)
        ]

    if not TYPE_CHECKING:  # which would then let any name pass

        def __getattr__(self, name: str) -> Any:
            if name in Counts.__dataclass_fields__:
                return getattr(self.counts, name)
            if name in vars(self).get("asked", ()):
                return self.asked[name]
            raise AttributeError(f"a Result has no attribute {name!r}", name=name, obj=self)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *Counts.__dataclass_fields__, *self.asked]

    def __repr__(self) -> str:
        facts = [f"{self.status}: {self.reason}" if self.reason else str(self.status)]
        if self.x is not None:
            facts += [f"f={self.f:.10g}", f"criticality={self.criticality:.2g}"]
            facts += [f"violation={self.violation:.2g}"] * bool(self.violation > 0)
            if self.stationarity != "unknown":
                way_down = "a direction" if self.stationarity == "critical" else "no direction"
                facts.append(f"{way_down} leads down")
            facts += [f"{self.outer_iterations:,} steps", f"{self.seconds:.2g} s"]
        if self.starts:
            facts.append(f"reached by {self.hits} of {len(self.starts)} starts")
        return f"Result({', '.join(facts)})" + f"\n{self.traceback.rstrip()}" * bool(self.traceback)


class RunEnded(Exception):
    """Raised inside a method to end the run with a status other than `error`."""

    def __init__(self, status: Status, reason: str, margin: float = nan) -> None:
        super().__init__(reason)
        self.status, self.reason, self.margin = status, reason, margin


class Unsupported(Exception):
    """A pairing of problem, method and inner solver that cannot work, with the reason."""
