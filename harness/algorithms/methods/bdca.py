"""Boosted DCA (Aragón Artacho, Campoy and Vuong), and Ferreira, Santos and Souza's for kinks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import Any, ClassVar, Literal

from harness.algorithms.methods.convexified import Convexified
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, Array, frozen
from problems.problem import Problem

_SHORTEST_BOOST = 1e-3  # a shorter one is not worth its evaluations


@dataclass(frozen=True, kw_only=True)
class Bdca(Convexified):
    """From DCA's point y, with d = y - x_k, shrink a trial t by `beta` until
    f(y + td) <= f(y) - (alpha·t² - omega/(k + 1))‖d‖²/λ, where λ is 1 unless it is given.

    The monotone form has no omega and needs a smooth g; by default it is used whenever g is smooth.
    The `adaptive` search is the authors': the trial is the last step taken, times `growth` after
    two that passed at once, and it stops at the boundary. The `eager` one grows after one such
    step, and never tries less than `trial`.
    """

    name = "bdca"
    formerly: ClassVar[dict[str, Any]] = {"search": "eager", "trial": 1.0}
    monotone: bool | None = None
    alpha: float = 0.1
    beta: float = 0.5
    omega: float = 0.01
    search: Literal["adaptive", "eager"] = "adaptive"
    trial: float = 5.0
    growth: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.alpha > 0, "α > 0", "alpha")
        self.demand(0 < self.beta < 1, "0 < β < 1", "beta")
        self.demand(self.omega > 0, "ω > 0", "omega")
        self.demand(self.trial >= _SHORTEST_BOOST, f"trial >= {_SHORTEST_BOOST}", "trial")
        self.demand(self.growth > 1, "growth > 1", "growth")

    def obstacle(self, problem: Problem, arithmetic: Arithmetic) -> str | None:
        if self.monotone and problem.g.kinked:
            return "in its monotone form needs a smooth g, or its direction may ascend"
        return None

    def steps(self, run: Run) -> Iterator[Step]:
        monotone = not run.g.kinked if self.monotone is None else self.monotone
        lam, adaptive = self.lam_in(run), self.search == "adaptive"
        x, trial, passed_before = run.x0, self.trial, False
        for k in count():
            y = run.solve(x, run.h_subgradient(x), lam).x
            d, first = y - x, trial
            if adaptive:
                # This is 0 if a constraint is active at y and was not at x.
                reaches = (term.reach(y, d) for term in run.g.constraints if hasattr(term, "reach"))
                room = min(reaches, default=inf)
                first = min(trial, room) if k else 0.0
            x, t = self._boost(run, y, d, first, 0.0 if monotone else self.omega / (k + 1))
            passed = t == first > 0
            if not adaptive:
                trial = self.growth * t if passed else max(t, self.trial)
            elif t:
                trial = self.growth * t if passed and passed_before else t
            passed_before = passed
            yield Step(x)

    def _boost(self, run: Run, y: Array, d: Array, t: float, rise: float) -> tuple[Array, float]:
        """The point that the line search accepts, and its t, which is 0 if none passes."""
        unit = d.dot(d) / (self.lam or 1.0)
        while unit and t >= _SHORTEST_BOOST:
            boosted = frozen(y + t * d)
            if self.search == "adaptive" and run.g.constraints:  # rounding may leave the set
                run.counts.g_proxes += 1
                boosted = frozen(run.g.project(boosted))
            if run.f_change(y, boosted) <= (rise - self.alpha * t * t) * unit:
                return boosted, t
            t *= self.beta
        return y, 0.0
