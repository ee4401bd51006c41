"""What an outer method declares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from typing import ClassVar, TypeAlias

from harness.algorithms.inner.solver import Needs
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array
from problems.errors import InputError
from problems.problem import Problem

Take: TypeAlias = Callable[[Step], bool]  # records a step, and says whether another is wanted


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """Its fields are its config keys. Making one refuses values outside the stated ranges."""

    name: ClassVar[str] = "the method"  # stating one puts it in the registry
    any_arithmetic: ClassVar[bool] = True  # or else float64 only
    escapes: ClassVar[bool] = False  # the default of `stop.escape`
    aims_beyond_criticality: ClassVar[bool] = False  # so it may go on from a critical point
    takes_dc_constraints: ClassVar[bool] = False
    rescales: ClassVar[bool] = False  # it runs with each variable in its own scale
    declares_needs: ClassVar[bool] = True  # if not, `auto` waits for the first solve
    budget_hint: ClassVar[str] = ""  # added to the reason when it runs out of steps or time

    def suited_to(self, problem: Problem) -> "Method":
        """The method that it stands for on this problem."""
        return self

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        """What it lacks for this problem, worded to follow its name."""
        return None

    def needs(self, structure: Structure) -> Needs | None:
        """What it asks of an inner solver, or None if it uses none."""
        return None

    def load(self) -> None:  # noqa: B027  # most have nothing to load
        """Import, before the clock starts."""

    @abstractmethod
    def steps(self, run: Run) -> Iterator[Step]:
        """x_1, x_2, ... for ever."""

    def start(self, run: Run) -> Iterator[Step]:
        """What the driver calls, since `fixed_steps` has a config key that hides `steps`."""
        return self.steps(run)

    def lower_valley(self, run: Run, start: Array, x: Array) -> Array | None:
        """A point below the critical point x, by a search of its own. Asked once, when escaping."""
        return None

    def demand(self, holds: bool, inequality: str, *keys: str) -> None:
        if not holds:
            given = ", ".join(f"method.{key}={getattr(self, key)}" for key in keys)
            raise InputError(f"{given} breaks {inequality}, which {self.name} needs")

    def demand_moderate(self, key: str, value: float | None) -> None:
        """If it is set, its square and its inverse's must be floats, with room to spare."""
        if value:
            self.demand(1e-100 <= abs(value) <= 1e100, f"1e-100 <= {key} <= 1e100", key)


@dataclass(frozen=True, kw_only=True)
class CallbackMethod(Method):
    """A loop that cannot be paused, so that the driver does its work inside the loop's callback."""

    def steps(self, run: Run) -> Iterator[Step]:
        return iter(())

    @abstractmethod
    def lead(self, problem: Problem, run: Run, take: Take) -> bool:
        """Run from `run.x0`, with `run.clock` stopped in `take`. True to go on after an escape."""


@dataclass(frozen=True, kw_only=True)
class SubproblemMethod(Method):
    """A method that gives an inner solver min g(z) - <u, z> + ‖z - x‖²/(2λ), the paper's (PP)."""

    solves_exactly: ClassVar[bool] = False
    tests_certificates: ClassVar[bool] = False
    fallback_lam: ClassVar[float] = inf  # the λ that an inner solver can count on if `lam` is unset
    lam: float | None = None  # λ; unset, there is no proximal term

    def __post_init__(self) -> None:
        self.demand(self.lam is None or self.lam > 0, "λ > 0", "lam")
        self.demand_moderate("lam", self.lam)

    def needs(self, structure: Structure) -> Needs:
        mu = 1 / (self.lam or self.fallback_lam)
        exact, certificate = self.solves_exactly, self.tests_certificates
        return Needs(structure, mu, exact, certificate)


@dataclass(frozen=True, kw_only=True)
class ProximalMethod(SubproblemMethod):
    """One that cannot do without the proximal term."""

    lam: float = 1.0  # λ; the default is that of Zhang and Yamada's experiment
