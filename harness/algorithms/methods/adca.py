"""Accelerated DCA (Phan, Le and Le Thi)."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.algorithms.methods.convexified import Convexified
from harness.algorithms.run import Run, Step
from problems.arithmetic import frozen


@dataclass(frozen=True, kw_only=True)
class Adca(Convexified):
    """Steps from Nesterov's extrapolated point if f there is at most the largest of
    f(x_{k-q}), ..., f(x_k), and else from x_k. q is `window`; 0 makes the method monotone.
    """

    name = "adca"
    window: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.window >= 0, "window >= 0", "window")

    def steps(self, run: Run) -> Iterator[Step]:
        lam, t = self.lam_in(run), 1.0
        x = before = run.x0
        heights = [0.0]  # of the window's iterates above x, which stay accurate as f settles
        while True:
            last, t = t, (1 + (1 + 4 * t * t) ** 0.5) / 2
            centre = frozen(x + (last - 1) / t * (x - before))
            if last == 1 or not run.f_change(x, centre) <= max(heights):
                centre = x
            before, x = x, run.solve(centre, run.h_subgradient(centre), lam).x
            yield Step(x)
            if self.window:
                change = run.f_change(before, x)
                heights = [height - change for height in heights[-self.window :]] + [0.0]
