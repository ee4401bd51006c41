"""Proximal DCA with extrapolation (Wen, Chen and Pong). It has no inner loop."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from harness.algorithms.inner.proximal_gradient import lacks_prox
from harness.algorithms.methods.method import Method
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, frozen
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Pdcae(Method):
    """FISTA's momentum, reset every `restart` steps and whenever it opposes the step."""

    name = "pdcae"
    any_arithmetic = False
    restart: int = 200

    def __post_init__(self) -> None:
        self.demand(self.restart >= 1, "restart >= 1", "restart")

    def obstacle(self, problem: Problem, arithmetic: Arithmetic) -> str | None:
        if not problem.g.knows_lipschitz:
            return "needs a Lipschitz constant for each smooth term of g"
        return lacks_prox(problem.g)

    def steps(self, run: Run) -> Iterator[Step]:
        step = 1 / (run.g.lipschitz or 1.0)  # with no curvature, any step is valid
        x = before = run.x0
        last = current = 1.0
        for k in count(1):
            z = x + (last - 1) / current * (x - before)
            run.counts.g_gradients += 1
            run.counts.g_proxes += 1
            forward = z - step * (run.g.smooth_gradient(z) - run.h_subgradient(x))
            before, x = x, frozen(run.g.prox(forward, step))
            last, current = current, (1 + (1 + 4 * current**2) ** 0.5) / 2
            if k % self.restart == 0 or (z - x).dot(x - before) > 0:
                last = current = 1.0
            yield Step(x)
