"""The three subdifferentials of |x|, as the harness's own projections measure them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.paper.claims import probe
from harness.report.style import line_style
from harness.sweep.store.load import Stored
from problems.convex import L1, Sum

_EPSILON = 1
_BESIDE = 1e-9  # a jump is sampled this far to each side
_OUTSIDE = 2.0  # beyond every subgradient, so its distance gives the interval's end
_SETS: dict[str, tuple[str, str, Callable, float]] = {
    "subdifferential": (r"$\partial$", "souza", probe.strict_distance, 0),
    "strict": (r"$\hat\partial_\epsilon$", "tpldca", probe.strict_distance, _EPSILON),
    "epsilon": (r"$\partial_\epsilon$", "tpldca_eps", probe.epsilon_distance, _EPSILON),
}
_TITLES = ("subdifferential", "ε-strict subdifferential", "ε-subdifferential")


def intervals(_: Stored) -> pd.DataFrame:
    beside = np.add.outer([-_EPSILON / 2, 0, _EPSILON / 2], [-_BESIDE, _BESIDE])
    g, rows = Sum([L1()]), []
    for name, (_symbol, _method, measure, epsilon) in _SETS.items():
        for x in np.union1d(np.arange(-40, 41) / 20, beside):
            below, above = (
                float(measure(g, np.array([u]), np.array([x]), epsilon))
                for u in (-_OUTSIDE, _OUTSIDE)
            )
            lower, upper = below - _OUTSIDE, _OUTSIDE - above
            rows.append((name, x, lower, upper, max(lower, -upper, 0.0)))
    table = pd.DataFrame(rows, columns=["set", "x", "lower", "upper", "distance_from_0"])
    return table.round(10)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 3.7))
    panels = figure.subplots(2, 3, sharex=True, sharey="row", height_ratios=(3, 2))
    for (top, bottom), title, (name, (symbol, method, *_)) in zip(
        panels.T, _TITLES, _SETS.items(), strict=True
    ):
        rows, color = table[table.set == name], line_style(method).color
        top.fill_between(rows.x, rows.lower, rows.upper, color=color, alpha=0.3, linewidth=0)
        for end in ("lower", "upper"):
            sns.lineplot(rows, x="x", y=end, color=color, ax=top)
        top.set(title=f"{title} {symbol}$|x|$", ylabel="subgradients", yticks=(-1, 0, 1))
        _draw_with_jumps(bottom, rows, color)
        bottom.set(xlabel="$x$", ylabel="distance from 0", ylim=(-0.15, 1.15))
        top.label_outer()
        bottom.label_outer()
    return figure


def _draw_with_jumps(axes: Axes, rows: pd.DataFrame, color: str) -> None:
    x, distance = rows.x.to_numpy(), rows.distance_from_0.to_numpy()
    jumps = np.flatnonzero(np.abs(np.diff(distance)) > 0.5) + 1
    for piece in np.split(np.arange(len(x)), jumps):
        axes.plot(x[piece], distance[piece], color=color)
    for side in np.concatenate([jumps - 1, jumps]):
        attained = x[side] == round(x[side], 3)
        axes.plot(x[side], distance[side], "o", color=color, mfc=color if attained else "white")
