"""Curves by method, a few in each row of panels, so that no panel is a tangle."""

from collections.abc import Callable
from math import ceil

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harness.analysis.effects import value_order
from harness.analysis.runs import in_order
from harness.report.formats import number
from harness.report.plots.axes import WIDTH, count_scale, log_scale, plain, text_width
from harness.report.style import line_styles

MOST_LINES = 6
_SMALL_TYPE = 0.75  # of the usual size; if labels still do not fit, some are left out
_FLOOR = 1e-14  # where a logarithmic axis shows 0, and a gap that rounding made negative

# A panel's lines: each one's place among them, its rows and its style.
Lines = list[tuple[int, pd.DataFrame, dict]]
# Draws them. It is also given the column's rows, which set the scales.
Painter = Callable[[Axes, Lines, pd.DataFrame], None]


def grid(columns: dict[str, pd.DataFrame], paint: Painter, xlabel: str, ylabel: str) -> Figure:
    """A column of panels for each titled frame, and a row for each group of methods."""
    rows = _groups(in_order(pd.concat(columns.values())["method"]))
    figure, panels = _panels(rows, len(columns))
    for methods, row in zip(rows, panels, strict=True):
        for (title, frame), axes in zip(columns.items(), row, strict=True):
            paint(axes, _each(frame, methods), frame)
            axes.grid(True)
            axes.set_title(title if methods is rows[0] else "", y=1)
            axes.tick_params(labelbottom=methods is rows[-1])
        handles = [Line2D([], [], **own._asdict()) for own in line_styles(methods).values()]
        row[-1].legend(handles, map(plain, methods), loc="center left", bbox_to_anchor=(1.02, 0.5))
    box = figure.subplotpars
    figure.supxlabel(xlabel, x=(box.left + box.right) / 2, y=0.01, fontsize="medium")
    figure.supylabel(ylabel, x=0.005, y=(box.bottom + box.top) / 2, fontsize="medium")
    return figure


def _panels(rows: list[list[str]], across: int) -> tuple[Figure, np.ndarray]:
    """Margins are fixed, in inches: automatic layout would double the time of the whole report."""
    left, top, bottom, gap = 0.75, 0.3, 0.65, 0.55
    right = 0.75 + max(text_width(plain(method)) for methods in rows for method in methods)
    width = min(WIDTH, left + right + 2.6 * across)
    height = top + bottom + (1.75 * len(rows) if len(rows) > 1 else 2.0)
    panel_width = (width - left - right - gap * (across - 1)) / across
    margins = {"left": left / width, "right": 1 - right / width, "wspace": gap / panel_width}
    margins |= {"bottom": bottom / height, "top": 1 - top / height, "hspace": 0.12}
    figure = Figure((width, height), constrained_layout=False)
    figure.subplots_adjust(**margins)
    panels = figure.subplots(len(rows), across, squeeze=False)
    for axes in panels.flat:  # or each drawing measures the ticks, to place labels that are empty
        axes.xaxis.set_label_coords(0, 0)
        axes.yaxis.set_label_coords(0, 0)
    return figure, panels


def _groups(methods: list[str]) -> list[list[str]]:
    """The first method is in every row, as a yardstick."""
    first, *rest = methods
    rows = np.array_split(np.array(rest, object), max(1, ceil(len(rest) / (MOST_LINES - 1))))
    return [[first, *row] for row in rows]


def _each(frame: pd.DataFrame, methods: list[str]) -> Lines:
    lines = [
        (index, frame[frame["method"] == method], own._asdict() | {"zorder": 2 if index else 3})
        for index, (method, own) in enumerate(line_styles(methods).items())
    ]
    return [line for line in lines if len(line[1])]


def _staggered(index: int) -> tuple[float, float]:
    """Markers at different places along each curve, so that coinciding curves all show."""
    return 0.03 + 0.05 * index, 0.3


def profiles(axes: Axes, shown: Lines, column: pd.DataFrame) -> None:
    corners = column["x"].dropna()
    low, high = (corners.min(), corners.max()) if len(corners) else (1.0, 1.0)
    high = max(1.3 * high, 2 * low)
    log_scale(axes, "x", low, high)
    axes.set(ylim=(-4, 104), yticks=[0, 25, 50, 75, 100])
    for index, own, style in shown:
        own = own.dropna(subset="x")
        x = np.union1d(own["x"], np.geomspace(low, high, 40))  # markers need points between corners
        y = np.append(0, own["share"])[np.searchsorted(own["x"], x, "right")]
        axes.plot(x, 100 * y, drawstyle="steps-post", markevery=_staggered(index), **style)


def convergence(axes: Axes, shown: Lines, column: pd.DataFrame) -> None:
    heights = column["median"].clip(_FLOOR)
    log_scale(axes, "x", column["x"].min(), column["x"].max())
    log_scale(axes, "y", heights.min(), heights.max())
    for index, own, style in shown:
        every = _staggered(index) if len(own) > 10 else None
        axes.plot(own["x"], own["median"].clip(_FLOOR), markevery=every, **style)


def metric(axes: Axes, shown: Lines, column: pd.DataFrame) -> None:
    low, high = column["median"].min(), column["median"].max()
    log_scale(axes, "x", column["x"].min(), column["x"].max())
    if 0 < 30 * low < high:
        log_scale(axes, "y", low, high)
    for index, own, style in shown:
        every = _staggered(index) if len(own) > 10 else None
        axes.plot(own["x"], own["median"], markevery=every, **style)


def loop_lengths(axes: Axes, shown: Lines, column: pd.DataFrame) -> None:
    def middle(bins: pd.DataFrame) -> pd.Series:
        return ((bins["first_k"] + 1) * (bins["last_k"] + 1)) ** 0.5

    log_scale(axes, "x", 1, max(middle(column).max(), 2))
    never = count_scale(axes, "y", column["median"].replace(np.inf, 0).max())
    for index, own, style in shown:
        heights = np.minimum(own["median"] + 1, never)
        marked = (own["median"] < np.inf) & (np.arange(len(own)) % 2 == index % 2)
        axes.plot(middle(own), heights, markevery=(marked | (len(own) < 4)).tolist(), **style)
        failed = middle(own[own["unended"] > 0]) * 1.04**index
        axes.plot(failed, np.full(len(failed), never), **style)[0].set_linestyle("")


def effects(axes: Axes, shown: Lines, column: pd.DataFrame) -> None:
    """`y` against a parameter's values, evenly spaced. It is a ratio unless the frame says not."""
    values = sorted(set(column["value"]), key=value_order)
    labels = [_short(value) for value in values]
    widest = max(text_width(line) for label in labels for line in label.split())
    room = axes.bbox.width / axes.figure.dpi / len(values)
    size = max(_SMALL_TYPE, min(1, 0.9 * room / widest))
    stride = ceil(size * widest / room)
    axes.set_xticks(range(0, len(values), stride), labels[::stride])
    axes.tick_params(axis="x", labelsize=size * rcParams["xtick.labelsize"])
    axes.set_xlim(-0.4, len(values) - 0.6)
    if column["is_ratio"].all():
        log_scale(axes, "y", column["y"].fillna(1).min(), column["y"].fillna(1).max())
    else:
        axes.set_ylim(min(column["y"].min(), -5) * 1.1, max(column["y"].max(), 5) * 1.1)
    centre = (len(shown) - 1) / 2
    for index, own, style in shown:
        axes.plot(own["value"].map(values.index) + 0.04 * (index - centre), own["y"], **style)


def _short(value: str) -> str:
    size, words = value_order(value)
    return words.replace("geometric", "geom.").replace(" ", "\n") or number(size)
