"""Each figure is drawn from one table, which is saved beside it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from harness.paper.figures import example, stalls, subdifferentials
from harness.paper.figures.stored import MissingRun
from harness.report.style import save, theme
from harness.sweep.store.load import Stored


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    table: Callable[[Stored], pd.DataFrame]
    draw: Callable[[pd.DataFrame], Figure]


PICTURES = (
    Picture(
        "fig1",
        "Figure 1. The contours of f, and the iterates x_0 to x_50.",
        example.iterates,
        example.draw_contours,
    ),
    Picture(
        "fig2",
        "Figure 2. The residual f(x_k) − min f.",
        example.residuals,
        example.draw_residuals,
    ),
    Picture(
        "fig3",
        "Figure 3. The margin of the descent condition. A ring marks the accepted iterate.",
        partial(example.margins, column="descent_margin"),
        partial(example.draw_margins, column="descent_margin"),
    ),
    Picture(
        "fig4",
        "Figure 4. The margin of the inclusion condition. A ring marks the accepted iterate.",
        partial(example.margins, column="inclusion_margin"),
        partial(example.draw_margins, column="inclusion_margin"),
    ),
    Picture(
        "subdifferentials",
        "The three subdifferentials of |x| for ε = 1 (Example 2.5 and Table 1), and the distance "
        "from 0 to each. A filled dot is the value at a jump.",
        subdifferentials.intervals,
        subdifferentials.draw,
    ),
    Picture(
        "same_iterates_abs",
        "Example 3.2: three tests on the same inner iterates z_i = x_0/2^i. A ring marks "
        "acceptance, where that method's loop ends.",
        partial(stalls.first_loops, problem="abs"),
        stalls.draw,
    ),
    Picture(
        "same_iterates_polyhedral",
        "The same for a random polyhedral problem, on the iterates of an accelerated dual "
        "method at k = 0. Acceptance needs the descent condition too.",
        partial(stalls.first_loops, problem="polyhedral"),
        stalls.draw,
    ),
)


def write_figures(results: Stored, directory: Path) -> tuple[list[Picture], dict[str, str]]:
    """The pictures that were written, and why each of the others was not."""
    directory.mkdir(exist_ok=True)
    written, skipped = [], {}
    with theme():
        for picture in PICTURES:
            try:
                table = picture.table(results)
            except MissingRun as lack:
                skipped[picture.name] = str(lack)
                continue
            table.to_csv(directory / f"{picture.name}.csv", index=False, lineterminator="\n")
            save(picture.draw(table), directory / picture.name)
            written.append(picture)
    return written, skipped
