"""The outer loop that all rules share, ours and the user's."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, wraps
from math import inf
from typing import Any

from harness.algorithms.candidate import Candidate, Rule
from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.rules.progress import Progress
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic
from problems.errors import require
from problems.problem import Problem


def ruled_steps(run: Run, accepts: Rule, lam_at: Callable[[int], float | None]) -> Iterator[Step]:
    """Proximal DCA, with each inner loop stopped by `accepts`."""
    x, progress = run.x0, Progress(run)
    while True:
        x = run.solve(x, run.h_subgradient(x), lam_at(run.k), accepts).x
        yield Step(x)
        progress.check(x)


def rule(accepts: Callable[..., bool]) -> Callable[..., Iterator[Step]]:
    """Make a method of a predicate of a Candidate. It takes the predicate's keywords, and `lam`."""

    @wraps(accepts)
    def method(run: Run, lam: float | None = None, **options: Any) -> Iterator[Step]:
        valid = lam is None or (isinstance(lam, int | float) and lam > 0)
        require(valid, f"lam={lam!r} breaks λ > 0, which {accepts.__name__} needs")
        return ruled_steps(run, partial(accepts, **options), lambda k: lam)

    return method


@dataclass(frozen=True, kw_only=True)
class RuleMethod(Method):
    """A built-in rule. With no `lam` there is no proximal term."""

    lam: float | None = None

    def __post_init__(self) -> None:
        self.demand(self.lam is None or self.lam > 0, "λ > 0", "lam")
        self.demand(1e-100 <= (self.lam or 1) <= 1e100, "1e-100 <= lam <= 1e100", "lam")

    @abstractmethod
    def accepts(self, candidate: Candidate) -> bool: ...

    def lam_at(self, k: int) -> float | None:
        return self.lam

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        return Needs(problem.g.fresh(), problem.n, arithmetic, 1 / (self.lam or inf))

    def steps(self, run: Run) -> Iterator[Step]:
        return ruled_steps(run, self.accepts, self.lam_at)

    start = steps
