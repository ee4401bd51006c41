"""Rankings side by side, as shaded tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import seaborn
from matplotlib.figure import Figure

from harness.report.formats import percent
from harness.report.plots.axes import WIDTH, plain, slanted_columns
from harness.report.runs import in_order
from harness.report.statistics import LEAST_COSTS

_SLOWEST_SHADED = 30  # times the fastest
_MOST_COLUMNS_ABREAST = 6


def rankings(table: pd.DataFrame, by: str, seconds: str) -> Figure:
    """Methods against the values of `by`. Darker is better, and blank is not compared."""
    times = table["seconds"].clip(LEAST_COSTS["seconds"])
    table = table.assign(slowness=times / times.groupby(table[by]).transform("min"))
    methods = in_order(table["method"])
    sizes = table.groupby(by, sort=False)["objectives"].first()
    names = [f"{key if isinstance(key, str) else f'λ = {key:g}'} ({n})" for key, n in sizes.items()]
    panels: list[tuple[str, str, Callable, Callable]] = [
        ("solved", "critical point, %", percent, np.asarray),
        ("at_target", "f* or best found, %", percent, np.asarray),
        ("slowness", f"{seconds}, × the least", _ratio, _speed),
    ]
    abreast = len(sizes) <= _MOST_COLUMNS_ABREAST
    height = 1.1 + 0.17 * len(methods)
    figure = Figure((WIDTH, 0.2 + height * (1 if abreast else len(panels))))
    grid = figure.subplots(*((1, 3) if abreast else (3, 1)), sharey=True)
    for axes, (name, title, write, shade) in zip(grid, panels, strict=True):
        values = table.pivot(index="method", columns=by, values=name).loc[methods, sizes.index]
        shades = shade(values.to_numpy())
        colours = seaborn.light_palette("#1F4E79", as_cmap=True)
        axes.pcolormesh(shades, cmap=colours, vmin=0, vmax=1, edgecolors="white", linewidth=0.6)
        for (row, column), value in np.ndenumerate(values.to_numpy()):
            if not np.isnan(value):
                ink = "white" if shades[row, column] > 0.6 else "black"
                place = {"ha": "center", "va": "center", "in_layout": False}
                axes.text(column + 0.5, row + 0.55, write(value), color=ink, size=7.5, **place)
        slanted_columns(axes, np.arange(len(names)) + 0.5, names, 30)
        axes.set_yticks(np.arange(len(methods)) + 0.5, map(plain, methods))
        axes.set(title=title, ylim=(len(methods), 0))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    return figure


def _speed(slowness: np.ndarray) -> np.ndarray:
    return 1 - np.log(slowness) / np.log(_SLOWEST_SHADED)


def _ratio(value: float) -> str:
    return f"{value:.1f}" if value < 9.95 else f"{value:.0f}"
