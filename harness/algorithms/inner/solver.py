"""What an inner solver declares, and what it is asked for."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Arithmetic
from problems.convex import Sum


@dataclass(frozen=True)
class Needs:
    """The subproblems that a method will pose, and what it wants with each iterate."""

    g: Sum
    n: int
    arithmetic: Arithmetic
    mu: float  # 1/λ
    exact: bool = False
    certificate: bool = False
    preferred: tuple["InnerSolver", ...] = ()  # what `auto` tries first

    @property
    def strongly_convex(self) -> bool:
        return bool(self.mu or self.g.modulus)


def lacks_entries(g: Sum) -> str | None:
    for term in g.terms:
        if not term.has_entries:
            return f"needs the entries of {term.name}'s matrix, which is a LinearOperator"
    return None


@dataclass(frozen=True, kw_only=True)
class InnerSolver(ABC):
    """Its fields are its config keys."""

    name: ClassVar[str]
    certifies: ClassVar[bool] = True
    any_arithmetic: ClassVar[bool] = True
    needs_strong_convexity: ClassVar[bool] = True

    def obstacle(self, needs: Needs) -> str | None:
        """What it lacks for these subproblems, worded to follow its name."""
        return None

    def rank(self, needs: Needs) -> float | None:
        """How well it suits subproblems that it can solve. `auto` takes the least, and never None.

        10: a closed form. 20 to 40: cheap steps that land on kinks. 50 to 60: small QPs.
        70 to 80: dual steps. From 90: last resorts. It is asked before `obstacle`, for any g, and
        must be cheap.
        """
        return None

    def refined(self, needs: Needs) -> "InnerSolver":
        """Itself, or a variant that a costlier look prefers, once `auto` has come to it."""
        return self

    def load(self, needs: Needs) -> None:  # noqa: B027  # most have nothing to load
        """Import and compile, before the clock starts."""

    @abstractmethod
    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        """z_0, z_1, ... in dom g, converging to the solution (Assumption 4). Each a new array."""
