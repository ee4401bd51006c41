"""Non-termination: by method, and as a map of method × inner solver for each family."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from harness.analysis.runs import in_order
from harness.report.plots.axes import LONGEST, WIDTH, name_rows, plain

# They differ in lightness too, so that they stay apart in grey.
_FILLS = {
    "stalled": ("#7A0019", "stalled"),
    "cap": ("#E07B00", "out of steps (cap)"),
    "floor": ("#7CC4F0", "precision floor"),
    "cut_short": ("#555555", "timeout or error"),
}
_ENDED = "#E9E9E9"
_CELLS_ACROSS = 31
_THINNEST = 0.1  # of a cell, so that one case among many still shows
_CELL_WIDTH, _CELL_HEIGHT = 0.9, 0.8


def outcome_map(table: pd.DataFrame) -> Figure:
    """Each cell is a bar of the shares of its runs that ended in each way."""
    bands = _packed([family for _, family in table.groupby("family")])
    rows = [in_order(pd.concat(band)["method"]) for band in bands]
    across = max(sum(map(_span, band)) for band in bands)
    figure = Figure((WIDTH, 0.5 + sum(1.1 + 0.17 * len(methods) for methods in rows)))
    panels = figure.subplots(len(bands), squeeze=False, height_ratios=list(map(len, rows)))[:, 0]
    for axes, band, methods in zip(panels, bands, rows, strict=True):
        _draw_band(axes, band, methods)
        axes.set_xlim(0, max(across, _CELLS_ACROSS / 2))
    _add_key(figure, list(_FILLS))
    return figure


def by_method(tables: dict[str, pd.DataFrame], methods: list[str]) -> Figure:
    """A panel for each titled table of counts, with a bar for each method's runs."""
    every = pd.concat(tables.values())
    shown = [name for name in _FILLS if every[name].any()]
    figure = Figure((WIDTH, 1.15 + 0.185 * max(len(methods), 3)))
    panels = figure.subplots(1, len(tables), sharey=True, squeeze=False)[0]
    name_rows(panels[0], methods)
    for (title, table), axes in zip(tables.items(), panels, strict=True):
        rows, left = table.index.map(methods.index), np.zeros(len(table))
        axes.barh(rows, 100, _CELL_HEIGHT, color=_ENDED, linewidth=0)
        for name in shown:
            shares = 100 * (table[name] / table["runs"]).to_numpy()
            axes.barh(rows, shares, _CELL_HEIGHT, left, color=_FILLS[name][0], linewidth=0)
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
    _add_key(figure, shown)
    return figure


def _add_key(figure: Figure, outcomes: list[str]) -> None:
    entries = [(_ENDED, "every loop ended"), *(_FILLS[name] for name in outcomes)]
    handles = [Patch(color=colour, label=label) for colour, label in entries]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), handlelength=1.6)


def _packed(families: list[pd.DataFrame]) -> list[list[pd.DataFrame]]:
    """Widest first, each into the first band with room for it."""
    bands: list[list[pd.DataFrame]] = []
    for family in sorted(families, key=_span, reverse=True):
        roomy = [band for band in bands if sum(map(_span, [*band, family])) <= _CELLS_ACROSS]
        if roomy:
            roomy[0].append(family)
        else:
            bands.append([family])
    return bands


def _span(family: pd.DataFrame) -> float:
    """In cells: room for its solvers or its title, and a gap."""
    return max(family["solver"].nunique(), 0.33 * len(family["family"].iloc[0])) + 0.7


def _draw_band(axes: Axes, band: list[pd.DataFrame], methods: list[str]) -> None:
    ticks: dict[float, str] = {}
    boxes, colours, left = [], [], 0.2
    for family in band:
        places = {name: left + index for index, name in enumerate(sorted(set(family["solver"])))}
        ticks |= {x + _CELL_WIDTH / 2: name for name, x in places.items()}
        axes.text(left, -0.8, family["family"].iloc[0], size=9)
        for cell in family.to_dict("records"):
            x, y = places[cell["solver"]], methods.index(cell["method"]) - _CELL_HEIGHT / 2
            for colour, width in _segments(cell):
                right, top = x + width * _CELL_WIDTH, y + _CELL_HEIGHT
                boxes.append([(x, y), (right, y), (right, top), (x, top)])
                colours.append(colour)
                x = right
        left += _span(family)
    axes.add_collection(PolyCollection(boxes, facecolors=colours, linewidths=0))
    name_rows(axes, methods)
    solvers = map(plain, ticks.values())
    axes.set_xticks(list(ticks), solvers, rotation=50, ha="right", rotation_mode="anchor")
    axes.tick_params(length=0, labelsize=8)
    axes.spines[:].set_visible(False)


def _segments(cell: dict) -> list[tuple[str, float]]:
    shares = {colour: cell[f"{name}_share"] for name, (colour, _) in _FILLS.items()}
    shares[_ENDED] = 1 - sum(shares.values())
    shown = {colour: max(share, _THINNEST) for colour, share in shares.items() if share > 1e-9}
    return list(zip(shown, np.array(list(shown.values())) / sum(shown.values()), strict=True))
