"""Accelerated DCA (Phan, Le and Le Thi 2018).

It takes DCA's step from Nesterov's extrapolated point if f there is at most the largest of
f(x_{k-q}), ..., f(x_k), and else from x_k.

The step was checked against a third party's program (niuyishuai/HDCA). Neither it nor the window
and its default were checked against the paper.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.methods.dca_variant import DcaVariant
from harness.algorithms.run import Run, Step
from problems.arithmetic import frozen


@dataclass(frozen=True, kw_only=True)
class Adca(DcaVariant):
    name = "adca"
    window: int = 5  # q; 0 makes the method monotone

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.window >= 0, "window >= 0", "window")

    def steps(self, run: Run) -> Iterator[Step]:
        lam, t = self.lam_in(run), 1.0
        x = before = run.x0
        recent = [0.0]  # f(x_j) - f(x_k) over the window: differences stay accurate as f settles
        while True:
            t_before, t = t, (1 + (1 + 4 * t * t) ** 0.5) / 2
            centre = frozen(x + (t_before - 1) / t * (x - before))
            if t_before == 1 or not run.f_change(x, centre) <= max(recent):
                centre = x
            before, x = x, run.solve(centre, run.h_subgradient(centre), lam).x
            yield Step(x)
            if self.window:
                change = run.f_change(before, x)
                recent = [value - change for value in recent[-self.window :]] + [0.0]
