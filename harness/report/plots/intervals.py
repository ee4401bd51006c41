"""A row for each method, with a point and a range on it."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.analysis.inner_loops import LEVELS
from harness.analysis.runs import in_order
from harness.analysis.statistics import SHIFTS
from harness.report.plots.axes import WIDTH, count_scale, log_scale, name_rows, plain
from harness.report.style import line_style

_PANELS_ACROSS = 3


def rankings(tables: dict[str, pd.DataFrame], titles: dict[str, str]) -> Figure:
    """Each titled measure with its bootstrap interval, in a row of panels for each ranking."""
    heights = list(map(len, tables.values()))
    figure = Figure((WIDTH, 0.45 + sum(0.55 + 0.21 * height for height in heights)))
    rows = figure.subplots(
        len(tables), len(titles), sharey="row", squeeze=False, height_ratios=heights
    )
    for (heading, table), panels in zip(tables.items(), rows, strict=True):
        name_rows(panels[0], [f"{row.rank}. {row.method}" for row in table.itertuples()])
        panels[0].set_title(heading, loc="left")
        for name, axes in zip(titles, panels, strict=True):
            _draw_measure(axes, table, name)
    for title, axes in zip(titles.values(), rows[-1], strict=True):
        axes.set_xlabel(title)
    return figure


def _draw_measure(axes: Axes, table: pd.DataFrame, name: str) -> None:
    values = table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    if shift := SHIFTS.get(name.removeprefix("penalised_")):
        values = np.maximum(values, shift / 100)
        log_scale(axes, "x", np.nanmin(values), np.nanmax(values))
    else:
        values = 100 * values
        axes.set(xlim=(-5, 105), xticks=[0, 25, 50, 75, 100])
    for row, (method, (mean, *ends)) in enumerate(zip(table["method"], values, strict=True)):
        _point_on_range(axes, row, method, mean, ends)
    axes.tick_params(axis="y", length=0)
    axes.grid(True)


def loop_lengths(table: pd.DataFrame) -> Figure:
    """A panel for each inner solver: median, quartiles, and the 5th to the 95th percentile."""
    # Solvers that served as many methods share a row, so that few panels have empty lines.
    solvers = sorted(table.groupby("solver"), key=lambda group: -len(group[1]))
    down = ceil(len(solvers) / _PANELS_ACROSS)
    across = ceil(len(solvers) / down)
    heights = [len(own) + 1 for _, own in solvers[::across]]
    figure = Figure((min(WIDTH, 1.5 + 3.2 * across), 0.4 + 0.55 * down + 0.17 * sum(heights)))
    places = figure.add_gridspec(len(heights), across, height_ratios=heights)
    for place, (solver, own) in enumerate(solvers):
        axes, methods = figure.add_subplot(places[place]), in_order(own["method"])
        name_rows(axes, methods)
        spreads = own[list(LEVELS)].to_numpy()
        never = count_scale(axes, "x", spreads[np.isfinite(spreads)].max(initial=0))
        for method, spread in zip(own["method"], np.minimum(spreads + 1, never), strict=True):
            row, colour = methods.index(method), line_style(method).color
            axes.plot(
                spread[[1, 3]], [row, row], color=colour, lw=6, alpha=0.4, solid_capstyle="butt"
            )
            _point_on_range(axes, row, method, spread[2], spread[[0, 4]].tolist())
        axes.set_title(plain(str(solver)))
        axes.grid(True)
    figure.supxlabel("inner steps in one outer step", fontsize="medium")
    return figure


def _point_on_range(axes: Axes, row: int, method: str, point: float, ends: list[float]) -> None:
    colour, _, marker = line_style(method)
    axes.plot(ends, [row, row], color=colour, linewidth=1.1)
    axes.plot([point], [row], color=colour, marker=marker, markersize=5.5)
