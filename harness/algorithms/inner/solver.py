"""What an inner solver declares, and what it is asked for."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from harness.algorithms.structure import Structure
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.convex import Sum
from problems.convex.base import ConvexFunction


@dataclass(frozen=True)
class Needs:
    """The subproblems that a method will pose, and what it wants with each iterate."""

    structure: Structure
    mu: float  # 1/λ
    exact: bool = False
    certificate: bool = False
    preferred: tuple["InnerSolver", ...] = ()  # what `auto` tries first

    @property
    def g(self) -> Sum:
        return self.structure.g

    @property
    def strongly_convex(self) -> bool:
        return bool(self.mu or self.g.modulus)


def lacks_entries(terms: Iterable[ConvexFunction]) -> str | None:
    for term in terms:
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
    has_fixed_cost: ClassVar[bool] = False  # neither a warm start nor a smaller λ shortens a loop

    def misfit(self, needs: Needs) -> str | None:
        """Why it cannot solve these subproblems, worded to follow its name."""
        if not (needs.structure.arithmetic.is_float or self.any_arithmetic):
            return "computes in float64 only"
        if needs.certificate and not self.certifies:
            return "holds no ε-subgradient to test"
        if self.needs_strong_convexity and not needs.strongly_convex:
            return "needs a strongly convex subproblem"
        return self.obstacle(needs)

    def obstacle(self, needs: Needs) -> str | None:
        """The same, for the structure that it needs of g."""
        return None

    def rank(self, needs: Needs) -> float | None:
        """How well it suits subproblems that it can solve. `auto` takes the least, and never None.

        10: a closed form. 20 to 40: cheap steps that land on kinks. 50 to 60: small QPs.
        70 to 80: dual steps. From 90: last resorts. It is asked before `obstacle`, for any g, and
        must be cheap.
        """
        return None

    def refined(self, needs: Needs) -> "InnerSolver":
        """Itself, or a variant that a costlier test prefers, once `auto` has come to it."""
        return self

    def load(self, needs: Needs) -> None:  # noqa: B027  # most have nothing to load
        """Import and compile, before the clock starts."""

    @abstractmethod
    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        """z_0, z_1, ... in dom g, converging to the solution (Assumption 4). Each a new array."""
