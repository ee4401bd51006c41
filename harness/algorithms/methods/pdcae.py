"""Proximal DCA with extrapolation (Wen, Chen and Pong 2018). It has no inner loop.

For g = s + r, where ∇s is L-Lipschitz and r has a prox, and z = x_k + β_k(x_k - x_{k-1}):

    x_{k+1} = prox_{r/L}(z - (∇s(z) - u_k)/L).

It was not checked against the paper.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from harness.algorithms.inner.proximal_gradient import lacks_prox
from harness.algorithms.methods.method import Method
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import frozen
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Pdcae(Method):
    """β_k is FISTA's momentum, reset every `restart` steps and whenever it opposes the step."""

    name = "pdcae"
    any_arithmetic = False
    restart: int = 200  # the most steps between two resets

    def __post_init__(self) -> None:
        self.demand(self.restart >= 1, "restart >= 1", "restart")

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        if not problem.g.knows_lipschitz:
            return "needs a Lipschitz constant for each smooth term of g"
        return lacks_prox(problem.g)

    def steps(self, run: Run) -> Iterator[Step]:
        step = 1 / (run.g.lipschitz or 1.0)  # with no curvature, any step is valid
        x = before = run.x0
        t_before = t = 1.0
        for k in count(1):
            z = x + (t_before - 1) / t * (x - before)
            run.counts.g_gradients += 1
            run.counts.g_proxes += 1
            forward = z - step * (run.g.smooth_gradient(z) - run.h_subgradient(x))
            before, x = x, frozen(run.g.prox(forward, step))
            t_before, t = t, (1 + (1 + 4 * t**2) ** 0.5) / 2
            if k % self.restart == 0 or (z - x).dot(x - before) > 0:
                t_before = t = 1.0
            yield Step(x)
