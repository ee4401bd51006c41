"""How the inner loops of each method ended."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from harness.report.plots.axes import LONGEST, WIDTH, name_rows, plain

# They differ in lightness too, so that they stay apart in grey.
_FILLS = {
    "stalled": ("#7A0019", "stalled"),
    "cap": ("#E07B00", "out of steps (cap)"),
    "floor": ("#7CC4F0", "precision floor"),
    "cut_short": ("#555555", "timeout or error"),
}
_ENDED = "#E9E9E9"
_BAR_HEIGHT = 0.8


def by_method(tables: dict[str, pd.DataFrame], methods: list[str]) -> Figure:
    """A panel for each titled table of counts, with a bar for each method's runs."""
    every = pd.concat(tables.values())
    shown = [name for name in _FILLS if every[name].any()]
    figure = Figure((WIDTH, 1.15 + 0.185 * max(len(methods), 3)))
    panels = figure.subplots(1, len(tables), sharey=True, squeeze=False)[0]
    name_rows(panels[0], methods)
    for (title, table), axes in zip(tables.items(), panels, strict=True):
        rows, left = table.index.map(methods.index), np.zeros(len(table))
        axes.barh(rows, 100, _BAR_HEIGHT, color=_ENDED, linewidth=0)
        for name in shown:
            shares = 100 * (table[name] / table["runs"]).to_numpy()
            axes.barh(rows, shares, _BAR_HEIGHT, left, color=_FILLS[name][0], linewidth=0)
            left = left + shares
        for row, stalled, runs in zip(rows, table["stalled"], table["runs"], strict=True):
            weight = "bold" if stalled else "normal"
            axes.text(102, row, f"{stalled:,} of {runs:,}", va="center", size=8, weight=weight)
        axes.text(102, -0.7, "stalled", size=8, style="italic")
        axes.set(xlim=(0, 122), xticks=[0, 25, 50, 75, 100], xlabel="runs, %")
        axes.set_title(plain(title, 2 * LONGEST), loc="left")
        axes.spines["left"].set_visible(False)
        axes.spines["bottom"].set_bounds(0, 100)
        axes.tick_params(axis="y", length=0)
    entries = [(_ENDED, "every loop ended"), *(_FILLS[name] for name in shown)]
    handles = [Patch(color=colour, label=label) for colour, label in entries]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), handlelength=1.6)
    return figure
