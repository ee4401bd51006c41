"""Speed over exact DCA's against the number of variables, for each family."""

from math import ceil

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harness.analysis.runs import in_order
from harness.report.plots.axes import WIDTH, log_scale, plain
from harness.report.style import line_styles

_PANELS_ACROSS = 4
_GREY = "#555555"
_RINGS = (  # the column that calls for one, its marker, and its key
    ("missed", "o", "a miss, charged double"),
    ("exact_cut", "^", "DCA cut short"),
)


def against_size(sizes: pd.DataFrame, intervals: bool = False) -> Figure:
    """`sizes` has a `speed` for each `problem`, `method` and `n`, and the rings' counts."""
    families, styles = sizes.groupby("problem"), line_styles(in_order(sizes["method"]))
    speeds = sizes[["speed", *(["speed_low", "speed_high"] if intervals else [])]].stack()
    down = ceil(len(families) / _PANELS_ACROSS)
    across = ceil(len(families) / down)
    figure = Figure((min(WIDTH, 4.5 + 1.5 * across), 0.7 + 2.4 * down))
    for place, (family, own) in enumerate(families):
        axes = figure.add_subplot(down, across, place + 1)
        axes.axhline(1, color=_GREY, linewidth=0.8)
        for method, line in own.groupby("method"):
            style = styles[str(method)]
            axes.plot(line["n"], line["speed"], **style._asdict())
            if intervals:
                axes.vlines(line["n"], line["speed_low"], line["speed_high"], style.color, lw=0.8)
            for column, marker, _ in _RINGS:
                cut = line[line[column] > 0]
                axes.scatter(cut["n"], cut["speed"], 90, marker=marker, fc="none", ec=style.color)
        log_scale(axes, "x", own["n"].min(), own["n"].max())
        log_scale(axes, "y", min(speeds.min(), 1) / 1.1, max(speeds.max(), 1) * 1.1)
        is_first = place % across == 0
        axes.set(title=plain(str(family)), xlabel="variables, n")
        axes.set_ylabel("speed over exact DCA's" if is_first else "")
        axes.tick_params(labelleft=is_first)
        axes.grid(axis="y")
    keys = [Line2D([], [], label=plain(name), **style._asdict()) for name, style in styles.items()]
    keys += [
        Line2D([], [], color=_GREY, marker=marker, ms=9, mfc="none", ls="", label=label)
        for column, marker, label in _RINGS
        if sizes[column].any()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3 if across < 3 else 4)
    return figure
