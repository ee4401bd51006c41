"""Labels and scales that the figures share."""

from math import ceil, floor, log10

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from harness.report.formats import number
from harness.sweep.text import one_line

WIDTH = 9.0  # inches
LONGEST = 26  # letters in a label
_MOST_TICKS = 6
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plain(text: str, longest: int = LONGEST) -> str:
    """A user's text as a label: one short line, which Matplotlib will not read as mathematics."""
    text = one_line(text)
    if len(text) > longest:
        text = f"{text[: longest // 3]}…{text[-(longest * 2 // 3) :]}"
    # Older versions of Matplotlib leave a label out of the legend if it begins with an underscore.
    return " " * text.startswith("_") + text.replace("$", r"\$")


def text_width(text: str) -> float:
    """In inches, at the size of ticks and legends."""
    font = FontProperties(size=rcParams["legend.fontsize"])
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def log_scale(axes: Axes, side: str, low: float, high: float) -> None:
    """A logarithmic "x" or "y" axis over this range, with a few round ticks."""
    if high < 2 * low:
        low, high = low / 1.5, high * 1.5
    room = (high / low) ** 0.04
    low, high = low / room, high * room
    powers = np.arange(floor(log10(low)), ceil(log10(high)) + 1)
    stride = ceil(log10(high / low) / (_MOST_TICKS - 0.5))
    ticks = 10.0 ** powers[powers % stride == 0]
    if high / low < 100:
        within = (
            [1, 3] if high / low > 30 else [1, 2, 5] if high / low > 6 else [1, 1.5, 2, 3, 5, 7]
        )
        ticks = np.outer(ticks, within).ravel()
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    short = high / low < 100 or (ticks[0] >= 1e-3 and ticks[-1] <= 1e3)
    axes.set(**{f"{side}scale": "log", f"{side}lim": (low, high)})
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_major_locator(FixedLocator(ticks.tolist()))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda tick, _: number(tick) if short else _power(tick)))


def count_scale(axes: Axes, side: str, most: float) -> float:
    """An axis for counts from 0, which are plotted as count + 1. Returns where "never" stands."""
    top = max(most, 2) + 1
    never = top**1.22
    ticks = [0, 1, 2, 5, 10, 20] if most <= 20 else [0, 3, 10, 30, 100]
    if most > 200:
        ticks = [0, *(10**power for power in range(1, 10))]
    ticks = [tick for tick in ticks if tick + 1 <= top * 1.1]
    log_scale(axes, side, 1, never)
    axis = axes.xaxis if side == "x" else axes.yaxis
    names = [f"{tick}" if tick < 1000 else _power(tick) for tick in ticks]
    axis.set_ticks([*(tick + 1 for tick in ticks), never], [*names, "∞"])
    return never


def name_rows(axes: Axes, names: list[str]) -> None:
    """Names the rows 0, 1, ... from the top."""
    axes.set_yticks(range(len(names)), map(plain, names))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def _power(tick: float) -> str:
    return "10" + str(round(log10(tick))).translate(_SUPERSCRIPTS)
