"""Figures 1 to 4: the run of Section 7."""

import json

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from harness.paper.figures.marks import draw_margin, frame_margins
from harness.paper.figures.stored import MissingRun, first_run, inner_loop
from harness.report.style import line_style
from harness.sweep.store.load import Stored
from problems.registry import build

_LAST = 50
_SHOWN_LOOPS = (10, 30, 50)
_MINIMISER = (1, -2)
_COLUMN = (3.4, 2.9)  # inches


def _run(results: Stored) -> pd.Series:
    return first_run(results, problem="toy", method="tpldca", inner_solver="ista")


def _path(results: Stored) -> pd.DataFrame:
    run = _run(results)
    steps = results.outer[(results.outer.run_id == run.run_id) & (results.outer.k < _LAST)]
    if len(steps) < _LAST:
        raise MissingRun(f"the tpldca run on toy has {len(steps)} traced steps, not {_LAST}")
    points = np.array([build("toy", **json.loads(run.problem_params)).x0, *steps.x])
    return pd.DataFrame(
        {
            "k": range(_LAST + 1),
            "x_a": points[:, 0],
            "x_b": points[:, 1],
            "f": [run.f0, *steps.f],
            "residual": [run.f0 - run.f_star, *steps.gap],
        }
    )


def iterates(results: Stored) -> pd.DataFrame:
    return _path(results)[["k", "x_a", "x_b", "f"]]


def residuals(results: Stored) -> pd.DataFrame:
    return _path(results)[["k", "residual"]]


def margins(results: Stored, column: str) -> pd.DataFrame:
    loops = [inner_loop(results, _run(results), k) for k in _SHOWN_LOOPS]
    return pd.concat(loops, ignore_index=True)[["k", "i", column, "accepted"]]


def draw_contours(path: pd.DataFrame) -> Figure:
    figure = Figure(figsize=_COLUMN)
    axes, problem = figure.subplots(), build("toy")
    a = np.linspace(min(path.x_a.min() - 0.5, -1.5), max(path.x_a.max() + 0.5, 3.5), 101)
    b = np.linspace(min(path.x_b.min() - 0.5, -4), max(path.x_b.max() + 0.5, 2.5), 101)
    values = [[problem.value((x_a, x_b)) for x_a in a] for x_b in b]
    levels = [-1.4, -1, 0, 2, 5, 10, 20]
    contours = axes.contour(a, b, values, levels, colors="0.6", linewidths=0.6, linestyles="-")
    axes.clabel(contours, fontsize=7, colors="0.3", fmt=lambda f: f"{f:g}".replace("-", "−"))
    line = line_style("tpldca")._asdict() | {"markersize": 3.2, "markeredgewidth": 0}
    sns.lineplot(path, x="x_a", y="x_b", sort=False, estimator=None, ax=axes, **line)
    axes.plot(*_MINIMISER, "+", color="black", markersize=9, markeredgewidth=0.9)
    for k, offset in ((0, (4, -8)), (1, (-13, 4)), (_LAST, (3, 6))):
        axes.annotate(
            f"$x_{{{k}}}$", (path.x_a[k], path.x_b[k]), offset, textcoords="offset points"
        )
    axes.set(xlabel="$x_a$", ylabel="$x_b$")
    return figure


def draw_residuals(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=_COLUMN)
    axes = figure.subplots()
    line = line_style("tpldca")._asdict() | {"markersize": 3.2, "markeredgewidth": 0.3}
    sns.lineplot(table, x="k", y="residual", ax=axes, **line)
    if (table.residual > 0).any():
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel="outer iteration $k$", ylabel=r"$f(x_k) - \min f$")
    axes.grid(axis="y")
    return figure


def draw_margins(table: pd.DataFrame, column: str) -> Figure:
    figure = Figure(figsize=(7, 2.2))
    panels = figure.subplots(1, len(_SHOWN_LOOPS))
    for axes, (k, loop) in zip(panels, table.groupby("k"), strict=True):
        draw_margin(axes, loop, column, "tpldca")
        frame_margins(axes)
        axes.ticklabel_format(axis="y", scilimits=(-1, 1), useMathText=True)
        axes.set(title=f"$k = {k}$", ylabel="")
    panels[0].set_ylabel(column.replace("_", " ") + r" $\Delta_{k,i}$")
    return figure
