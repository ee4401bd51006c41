"""The style of every figure: a fixed line for each method, the theme, and saving."""

import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final, NamedTuple

import matplotlib
from matplotlib.figure import Figure

_SOLID, _DASHED, _DOTTED = "-", (0, (4, 1.6)), (0, (1, 1.3))
_DASH_DOT, _LONG, _DASH_DOT_DOT = (0, (5, 1.4, 1, 1.4)), (0, (8, 2)), (0, (4, 1.2, 1, 1.2, 1, 1.2))


class LineStyle(NamedTuple):
    """`axes.plot(x, y, **line_style(method)._asdict())` draws a method's line."""

    color: str
    linestyle: Any
    marker: str

    @property
    def dash(self) -> str:
        """The line style, as plotly writes it."""
        if self.linestyle == _SOLID:
            return "solid"
        return ",".join(f"{2 * length:g}px" for length in self.linestyle[1])


# Colours are mostly Okabe and Ito's and Tol's. No two dozen can be told apart by everyone, so each
# method also has its own pair of line and marker.
LINE_STYLES = {
    "tpldca": LineStyle("#0072B2", _SOLID, "o"),
    "tpldca_eps": LineStyle("#56B4E9", _DASHED, "s"),
    "tpldca_relative": LineStyle("#117733", _DASH_DOT, "^"),
    "tpldca_certificate": LineStyle("#AA4499", _DOTTED, "D"),
    "tpldca_inexact": LineStyle("#999933", _DASH_DOT_DOT, "p"),
    "tpldca_auto": LineStyle("#004488", _LONG, "D"),
    "recommended": LineStyle("#000000", _LONG, "*"),
    "souza": LineStyle("#D55E00", _DASHED, "X"),
    "souza_tol": LineStyle("#E69F00", _DASH_DOT, "P"),
    "ap": LineStyle("#882255", _DOTTED, "v"),
    "sun": LineStyle("#BB5566", _DASH_DOT_DOT, "h"),
    "pldca": LineStyle("#44AA99", _SOLID, "d"),
    "dca": LineStyle("#777777", _SOLID, "h"),
    "bdca": LineStyle("#332288", _SOLID, ">"),
    "pdcae": LineStyle("#CC79A7", _DASHED, "<"),
    "inertial": LineStyle("#8C510A", _DASH_DOT, "x"),
    "enhanced": LineStyle("#009E73", _DOTTED, "+"),
    "dccp": LineStyle("#EE6677", _LONG, "1"),
    "dbdc": LineStyle("#B2182B", _SOLID, "s"),
    "adca": LineStyle("#7FA800", _DASHED, "^"),
    "ccp": LineStyle("#7B52C9", _DASH_DOT, "D"),
    "nlp": LineStyle("#006D5B", _LONG, "X"),
    "fixed_steps": LineStyle("#C9A100", _DOTTED, "s"),
    "fixed_tol": LineStyle("#A6611A", _DASHED, "v"),
    "sc1": LineStyle("#00A5B8", _DASH_DOT, "<"),
    "sc2": LineStyle("#5E3C99", _DASH_DOT_DOT, ">"),
    "gap": LineStyle("#E7298A", _SOLID, "P"),
}
_SPARE_COLOURS = ("#EE3377", "#0099BB", "#997700", "#6F4C9B", "#CC3311", "#225555", "#EE7733")
_SPARE_LINES = (_SOLID, _DASHED, _DOTTED, _DASH_DOT, _LONG)
_SPARE_MARKERS = ("H", "2", "3", "4", "8", "|")
DPI = 150
_AUTOMATIC_LAYOUT: Final = "figure.constrained_layout.use"


def line_style(method: str) -> LineStyle:
    """Any other name, such as a plug-in's, gets a style that depends on that name alone."""
    if method in LINE_STYLES:
        return LINE_STYLES[method]
    code = zlib.crc32(method.encode(errors="replace"))
    choices: tuple[Any, ...] = (_SPARE_COLOURS, _SPARE_LINES, _SPARE_MARKERS)
    return LineStyle(*(options[code % len(options)] for options in choices))


def line_styles(methods: Iterable[str]) -> dict[str, LineStyle]:
    """`line_style` for each, but that no two share a colour while a spare one is left."""
    found: dict[str, LineStyle] = {}
    for method in methods:
        own, taken = line_style(method), {other.color for other in found.values()}
        free = [colour for colour in (own.color, *_SPARE_COLOURS) if colour not in taken]
        found[method] = own._replace(color=[*free, own.color][0])
    return found


@contextmanager
def theme() -> Iterator[None]:
    """Make and save figures inside this. It ignores the user's matplotlibrc, and restores it."""
    import seaborn

    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # in a name that a user wrote
        matplotlib.rcdefaults()
        seaborn.set_theme("paper", "ticks", font="DejaVu Sans")
        matplotlib.rcParams.update(
            {
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.linewidth": 0.8,
                "xtick.major.width": 0.8,
                "ytick.major.width": 0.8,
                "xtick.major.size": 3,
                "ytick.major.size": 3,
                "grid.color": "#E8E8E8",
                "grid.linewidth": 0.6,
                "legend.frameon": False,
                "legend.handlelength": 3,
                "lines.linewidth": 1.4,
                "lines.markersize": 4.5,
                _AUTOMATIC_LAYOUT: True,
                "pdf.fonttype": 42,  # journals refuse Type 3 fonts
            }
        )
        yield


def save(figure: Figure, stem: Path) -> None:
    """Writes `stem`.pdf and `stem`.png. The same figure gives the same bytes."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({_AUTOMATIC_LAYOUT: False}):
        # Laid out once, here: with an engine in place, each format would be drawn twice.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(f"{stem}.png", dpi=DPI)
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
