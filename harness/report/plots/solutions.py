"""A solution, where a picture says more than its numbers."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from scipy.spatial.distance import pdist

from harness.report.formats import number
from harness.report.plots.axes import name_rows

_SIDE = 4.2  # inches: it must read on a phone
_MOST_BARS = 15
_BLUE, _RED = "#0072B2", "#D55E00"
_NEGLIGIBLE = 1e-6  # of the largest weight: an interior solver leaves no exact zeros


def drawing(
    family: str, values: dict[str, Any], exhibit: dict[str, Any]
) -> tuple[Callable[[], Figure], str] | None:
    """How to draw it, and what that shows. A user's own problem may mean anything by its names."""
    if family == "imaging" and "image" in values:
        pictures = {"observed": exhibit.get("observed"), "restored": values["image"]}
        pictures["original"] = exhibit.get("clean")
        shown = {title: picture for title, picture in pictures.items() if picture is not None}
        return partial(_pictures, shown), "the picture before and after"
    if family == "clustering" and "points" in exhibit:
        centers, labels = np.asarray(values["centers"]), np.asarray(values["labels"])
        draw = partial(_clusters, exhibit["points"], labels[exhibit["rows"]], centers)
        return draw, "the clusters and their centres" + ", in the first two columns" * (
            centers.shape[1] > 2
        )
    if family == "packing" and "points" in values:
        return partial(_packing, np.asarray(values["points"])), "the points, as equal circles"
    if family == "portfolio" and "weights" in values:
        weights = pd.Series(values["weights"])
        held = weights[weights.abs() > _NEGLIGIBLE * weights.abs().max()]
        return _largest(held, len(weights), "weight")
    if family in ("regression", "logistic", "svm") and "coefficients" in values:
        coefficients = pd.Series(values["coefficients"])
        return _largest(coefficients[coefficients != 0], len(coefficients), "coefficient")
    return None


def _largest(entries: pd.Series, total: int, noun: str) -> tuple[Callable[[], Figure], str] | None:
    shown = entries.sort_values(key=abs, ascending=False).head(_MOST_BARS)
    which = f"the {len(shown)} largest of the" if len(shown) < len(entries) else "the"
    what = f"{which} {len(entries):,} non-zero {noun}s, of {total:,}"
    units = ", in the data's own units" * (noun == "coefficient")
    return (partial(_bars, shown, noun + units), what) if len(shown) else None


def _bars(entries: pd.Series, label: str) -> Figure:
    figure = Figure((_SIDE + 0.6, 0.7 + 0.2 * len(entries)))
    axes, rows = figure.subplots(), range(len(entries))
    bars = axes.barh(rows, entries, color=np.where(entries > 0, _BLUE, _RED), linewidth=0)
    axes.bar_label(bars, list(map(number, entries)), padding=3, size=8)
    name_rows(axes, list(map(str, entries.index)))
    axes.set_ylabel("index" if entries.index.dtype.kind == "i" else "")
    axes.axvline(0, color="black", linewidth=0.8)
    low, high = min(entries.min(), 0), max(entries.max(), 0)
    room = 0.25 * (high - low)
    axes.set(xlabel=label, xlim=(low - room * (low < 0), high + room))
    axes.locator_params(axis="x", nbins=5)
    axes.spines["left"].set_visible(False)
    return figure


def _pictures(pictures: dict[str, np.ndarray]) -> Figure:
    """On one grey scale, that of the last."""
    last = list(pictures.values())[-1]
    height = 2.4 * float(np.clip(last.shape[0] / last.shape[1], 0.3, 2))
    figure = Figure((2.4 * len(pictures), height + 0.3))
    panels = figure.subplots(1, len(pictures), squeeze=False)[0]
    for axes, (title, picture) in zip(panels, pictures.items(), strict=True):
        axes.imshow(picture, cmap="gray", vmin=last.min(), vmax=last.max())
        axes.set_title(title)
        axes.set_axis_off()
    return figure


def _clusters(points: np.ndarray, labels: np.ndarray, centers: np.ndarray) -> Figure:
    if points.shape[1] == 1:  # each cluster gets a row
        points, centers = np.c_[points, labels], np.c_[centers, np.arange(len(centers))]
    figure = Figure((_SIDE + 0.6, 0.8 * _SIDE))
    axes = figure.subplots()
    palette = np.array(seaborn.color_palette("colorblind" if len(centers) <= 10 else "tab20"))
    size = float(np.clip(4000 / len(points), 3, 18))
    axes.scatter(points[:, 0], points[:, 1], size, palette[labels % len(palette)], linewidths=0)
    axes.scatter(
        centers[:, 0], centers[:, 1], 55, "black", marker="X", edgecolors="white", linewidths=0.7
    )
    return figure


def _packing(points: np.ndarray) -> Figure:
    radius = pdist(points).min() / 2
    figure = Figure((0.8 * _SIDE, 0.8 * _SIDE))
    axes = figure.subplots()
    for x, y in points:
        axes.add_patch(Circle((x, y), radius, facecolor="#CFE5F5", edgecolor=_BLUE))
    axes.add_patch(Rectangle((0, 0), 1, 1, fill=False, edgecolor="black", linestyle=":"))
    axes.scatter(points[:, 0], points[:, 1], 8, "black", zorder=3)
    limits = (-radius - 0.02, 1.02 + radius)
    axes.set(xlim=limits, ylim=limits, aspect=1)
    axes.set_axis_off()
    return figure
