"""What the plots of margins share."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from harness.report.style import line_style


def draw_margin(axes: Axes, loop: pd.DataFrame, column: str, method: str, **line: object) -> None:
    """One inner loop's margin against i, with a ring round the accepted iterate."""
    style = line_style(method)._asdict() | {"markeredgewidth": 0} | line
    sns.lineplot(loop, x="i", y=column, ax=axes, legend=False, **style)
    accepted = loop[loop.accepted]
    axes.plot(accepted.i, accepted[column], "o", ms=10, mfc="none", mec="black", mew=0.9)


def frame_margins(axes: Axes) -> None:
    axes.axhline(0, color="0.45", linewidth=0.7, zorder=1)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel("inner iteration $i$")
    axes.margins(x=0.07, y=0.1)
