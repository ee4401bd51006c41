"""Boosted DCA (Aragón Artacho, Campoy and Vuong 2022): DCA's step, then a line search beyond it.

From DCA's point y, with d = y - x_k, it shrinks a trial t by the factor β until

    f(y + td) <= f(y) - (α·t² - ω/(k + 1))‖d‖²/λ,

where λ is 1 unless it is given. The monotone form has no ω and needs a smooth g. The other is
Ferreira, Santos and Souza's (2024).

The monotone search was checked against a third party's program for the simplex
(mlthormann/BDCA-For-Portfolio-Optimization). Nothing was checked against the papers: neither the
self-adaptive trial, nor the rule for other constraints, nor the non-monotone form, nor a default.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import Any, ClassVar, Literal

from harness.algorithms.methods.dca_variant import DcaVariant
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array, frozen
from problems.problem import Problem

_SHORTEST_BOOST = 1e-3  # a shorter one is not worth its evaluations


@dataclass(frozen=True, kw_only=True)
class Bdca(DcaVariant):
    """The `adaptive` search is the authors': its trial is the last step taken, times `growth`
    after two that passed at once, and it stops at the boundary. The `eager` one grows after one
    such step, and never tries less than `trial`.
    """

    name = "bdca"
    formerly: ClassVar[dict[str, Any]] = {"search": "eager", "trial": 1.0}
    monotone: bool | None = None  # unset, it is monotone whenever g is smooth
    alpha: float = 0.1  # α, the decrease that is asked for
    beta: float = 0.5  # β, the backtracking factor
    omega: float = 0.01  # ω, the increase that the non-monotone form allows
    search: Literal["adaptive", "eager"] = "adaptive"  # how each trial is chosen
    trial: float = 5.0  # the first trial t
    growth: float = 2.0  # the factor by which a trial grows

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.alpha > 0, "α > 0", "alpha")
        self.demand(0 < self.beta < 1, "0 < β < 1", "beta")
        self.demand(self.omega > 0, "ω > 0", "omega")
        self.demand(self.trial >= _SHORTEST_BOOST, f"trial >= {_SHORTEST_BOOST}", "trial")
        self.demand(self.growth > 1, "growth > 1", "growth")

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        if self.monotone and problem.g.kinked:
            return "in its monotone form needs a smooth g, or its direction may ascend"
        return None

    def steps(self, run: Run) -> Iterator[Step]:
        monotone = not run.g.kinked if self.monotone is None else self.monotone
        lam = self.lam_in(run)
        x, trial, passed_before = run.x0, self.trial, False
        for k in count():
            y = run.solve(x, run.h_subgradient(x), lam).x
            d = y - x
            if self.search == "eager":
                first_t = trial
            elif k == 0:
                first_t = 0.0  # the authors begin with a plain DCA step
            else:
                first_t = min(trial, _longest_feasible_step(run, y, d))
            allowance = 0.0 if monotone else self.omega / (k + 1)
            x, t = self._line_search(run, y, d, first_t, allowance)
            passed = t > 0 and t == first_t  # with no backtracking
            if self.search == "eager":
                trial = self.growth * t if passed else max(t, self.trial)
            elif t > 0:
                trial = self.growth * t if passed and passed_before else t
            passed_before = passed
            yield Step(x)

    def _line_search(
        self, run: Run, y: Array, d: Array, t: float, allowance: float
    ) -> tuple[Array, float]:
        """The point that it accepts, and its t, which is 0 if none passes."""
        unit = d.dot(d) / (self.lam or 1.0)
        while unit and t >= _SHORTEST_BOOST:
            boosted = frozen(y + t * d)
            if self.search == "adaptive" and run.g.constraints:  # rounding may leave the set
                run.counts.g_proxes += 1
                boosted = frozen(run.g.project(boosted))
            if run.f_change(y, boosted) <= (allowance - self.alpha * t * t) * unit:
                return boosted, t
            t *= self.beta
        return y, 0.0


def _longest_feasible_step(run: Run, y: Array, d: Array) -> float:
    """It is 0 if a constraint is active at y and was not at y - d."""
    return run.g.feasible_set.reach(y, d) if run.g.feasible_set else inf
