"""How every figure looks: one fixed look for each method, the theme, and saving."""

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


class Look(NamedTuple):
    """`axes.plot(x, y, **look(method)._asdict())` draws a method's line."""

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
LOOKS = {
    "tpldca": Look("#0072B2", _SOLID, "o"),
    "tpldca_eps": Look("#56B4E9", _DASHED, "s"),
    "tpldca_relative": Look("#117733", _DASH_DOT, "^"),
    "tpldca_certificate": Look("#AA4499", _DOTTED, "D"),
    "tpldca_inexact": Look("#999933", _DASH_DOT_DOT, "p"),
    "tpldca_auto": Look("#004488", _LONG, "D"),
    "recommended": Look("#000000", _LONG, "*"),
    "souza": Look("#D55E00", _DASHED, "X"),
    "souza_tol": Look("#E69F00", _DASH_DOT, "P"),
    "ap": Look("#882255", _DOTTED, "v"),
    "sun": Look("#BB5566", _DASH_DOT_DOT, "h"),
    "pldca": Look("#44AA99", _SOLID, "d"),
    "dca": Look("#777777", _SOLID, "h"),
    "bdca": Look("#332288", _SOLID, ">"),
    "pdcae": Look("#CC79A7", _DASHED, "<"),
    "inertial": Look("#8C510A", _DASH_DOT, "x"),
    "enhanced": Look("#009E73", _DOTTED, "+"),
    "dccp": Look("#EE6677", _LONG, "1"),
    "dbdc": Look("#B2182B", _SOLID, "s"),
    "adca": Look("#7FA800", _DASHED, "^"),
    "ccp": Look("#7B52C9", _DASH_DOT, "D"),
    "nlp": Look("#006D5B", _LONG, "X"),
    "fixed_steps": Look("#C9A100", _DOTTED, "s"),
    "fixed_tol": Look("#A6611A", _DASHED, "v"),
    "sc1": Look("#00A5B8", _DASH_DOT, "<"),
    "sc2": Look("#5E3C99", _DASH_DOT_DOT, ">"),
    "gap": Look("#E7298A", _SOLID, "P"),
}
_SPARE_COLOURS = ("#EE3377", "#0099BB", "#997700", "#6F4C9B", "#CC3311", "#225555", "#EE7733")
_SPARE_LINES = (_SOLID, _DASHED, _DOTTED, _DASH_DOT, _LONG)
_SPARE_MARKERS = ("H", "2", "3", "4", "8", "|")
DPI = 150
_AUTOMATIC_LAYOUT: Final = "figure.constrained_layout.use"


def look(method: str) -> Look:
    """Any other name, such as a plug-in's, gets a look that depends on that name alone."""
    if method in LOOKS:
        return LOOKS[method]
    code = zlib.crc32(method.encode(errors="replace"))
    choices: tuple[Any, ...] = (_SPARE_COLOURS, _SPARE_LINES, _SPARE_MARKERS)
    return Look(*(options[code % len(options)] for options in choices))


def looks(methods: Iterable[str]) -> dict[str, Look]:
    """`look` for each, but that no two share a colour while a spare one is left."""
    found: dict[str, Look] = {}
    for method in methods:
        own, taken = look(method), {other.color for other in found.values()}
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
