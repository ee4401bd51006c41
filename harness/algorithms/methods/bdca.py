"""Boosted DCA (Aragón Artacho and Vuong), and its non-monotone form (Ferreira, Santos, Souza)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from harness.algorithms.methods.method import ProximalMethod
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, frozen
from problems.problem import Problem

_SHORTEST_BOOST = 1e-3  # a shorter one is not worth its evaluations


@dataclass(frozen=True, kw_only=True)
class Bdca(ProximalMethod):
    """Adding ‖x‖²/(2λ) to g and h makes both strongly convex, and DCA's subproblem (PP).

    From its solution y, with d = y - x_k, shrink t by `beta` until
    f(y + td) <= f(y) - (alpha·t² - omega/(k + 1))‖d‖²/λ. The monotone form has no omega and needs
    a smooth g; by default it is used whenever g is smooth. A first trial that passes is doubled
    for the next step.
    """

    name = "bdca"
    solves_exactly = True
    any_arithmetic = False
    monotone: bool | None = None
    alpha: float = 0.1
    beta: float = 0.5
    omega: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.alpha > 0, "α > 0", "alpha")
        self.demand(0 < self.beta < 1, "0 < β < 1", "beta")
        self.demand(self.omega > 0, "ω > 0", "omega")

    def obstacle(self, problem: Problem, arithmetic: Arithmetic) -> str | None:
        if self.monotone and problem.g.kinked:
            return "in its monotone form needs a smooth g, or its direction may ascend"
        return None

    def steps(self, run: Run) -> Iterator[Step]:
        monotone = not run.g.kinked if self.monotone is None else self.monotone
        x, trial = run.x0, 1.0
        for k in count():
            y = run.solve(x, run.h_subgradient(x), self.lam).x
            direction, x, t = y - x, y, trial
            unit = direction.dot(direction) / self.lam
            rise = 0.0 if monotone else self.omega / (k + 1)
            while unit and t >= _SHORTEST_BOOST:
                boosted = frozen(y + t * direction)
                if run.f_change(y, boosted) <= (rise - self.alpha * t * t) * unit:
                    x = boosted
                    break
                t *= self.beta
            trial = 2 * t if t == trial and unit else max(t, 1.0)
            yield Step(x)
