"""What a section is made of. All text in these is plain, and is escaped where it is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from harness.report.table import ReportTable

MOST_LISTED = 5000  # rows on the page; the CSV has them all


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Points:
    items: list[str]


@dataclass(frozen=True)
class Terms:
    meanings: dict[str, str]


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: Callable[[], Figure]
    data: pd.DataFrame | None = None  # saved as CSV, if no table holds it
    tab: str = ""  # neighbouring plots with tabs share one place on the page
    shown: bool = True  # or else the page only links to its file


@dataclass(frozen=True)
class AnswerBlock:
    """What the page opens with: one sentence, and what backs it, under short headings."""

    verdict: str
    points: dict[str, list[str]]
    question: str = ""  # without one, the verdict is the page's headline
    plot: Plot | None = None


@dataclass(frozen=True)
class Charts:
    """The charts that the reader steers. assets/charts.js draws them from `data`."""

    data: dict[str, Any]


@dataclass(frozen=True)
class Listing:
    """Rows that the reader sorts and filters."""

    name: str
    frame: pd.DataFrame
    menus: list[str]  # the columns that get a drop-down filter

    def payload(self) -> list[dict[str, Any]]:
        """By column. Text repeats a lot, so it is stored once and referred to by number."""
        columns = []
        for name, cells in self.frame.head(MOST_LISTED).items():
            column: dict[str, Any] = {"name": name, "menu": name in self.menus}
            if pd.api.types.is_numeric_dtype(cells):
                column["values"] = [compact(x, 10 if name == "f" else 3) for x in cells]
            else:
                codes, words = pd.factorize(cells.fillna(""))
                column |= {"values": codes.tolist(), "words": words.tolist()}
            columns.append(column)
        return columns


def compact(value: float, digits: int) -> float | None:
    """For JSON: a count in full, another number to these digits, and null for one not finite."""
    if not isfinite(value):
        return None
    return int(value) if abs(value) < 1e15 and value % 1 == 0 else float(f"{value:.{digits}g}")


Block = str | Heading | Points | Terms | Command | ReportTable | Plot | Charts | Listing
