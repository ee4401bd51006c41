"""The outer loop that all rules share, ours and the user's."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any

from harness.algorithms.candidate import Candidate, Rule
from harness.algorithms.methods.method import SubproblemMethod
from harness.algorithms.methods.rules.stall import StallDetector
from harness.algorithms.run import Run, Step
from problems.errors import require


def ruled_steps(run: Run, accepts: Rule, lam_at: Callable[[int], float | None]) -> Iterator[Step]:
    """Proximal DCA, with each inner loop stopped by `accepts`."""
    x, stall = run.x0, StallDetector(run)
    while True:
        x = run.solve(x, run.h_subgradient(x), lam_at(run.k), accepts).x
        yield Step(x)
        stall.check(x)


def rule(accepts: Callable[..., bool]) -> Callable[..., Iterator[Step]]:
    """Make a method of a predicate of a Candidate. It takes the predicate's keywords, and `lam`."""

    @wraps(accepts)
    def method(run: Run, lam: float | None = None, **options: Any) -> Iterator[Step]:
        valid = lam is None or (isinstance(lam, int | float) and lam > 0)
        require(valid, f"lam={lam!r} breaks λ > 0, which {accepts.__name__} needs")
        return ruled_steps(run, partial(accepts, **options), lambda k: lam)

    return method


@dataclass(frozen=True, kw_only=True)
class RuleMethod(SubproblemMethod):
    """A built-in rule. With no `lam` there is no proximal term."""

    @abstractmethod
    def accepts(self, candidate: Candidate) -> bool: ...

    def lam_at(self, k: int) -> float | None:
        return self.lam

    def steps(self, run: Run) -> Iterator[Step]:
        return ruled_steps(run, self.accepts, self.lam_at)
