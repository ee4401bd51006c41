"""What a section is made of. All text in these is plain, and is escaped where it is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from harness.report.table import Table


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Points:
    items: list[str]


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: Callable[[], Figure]
    data: pd.DataFrame | None = None  # saved as CSV, if no table holds it
    tab: str = ""  # neighbouring plots with tabs share one place on the page


@dataclass(frozen=True)
class Listing:
    """Rows that the reader sorts and filters."""

    name: str
    frame: pd.DataFrame
    menus: list[str]  # the columns that get a drop-down filter

    def payload(self) -> list[dict[str, Any]]:
        """By column. Text repeats a lot, so it is stored once and referred to by number."""
        columns = []
        for name, cells in self.frame.items():
            column: dict[str, Any] = {"name": name, "menu": name in self.menus}
            if pd.api.types.is_numeric_dtype(cells):
                column["values"] = [float(x) if abs(x) < float("inf") else None for x in cells]
            else:
                codes, words = pd.factorize(cells.fillna(""))
                column |= {"values": codes.tolist(), "words": words.tolist()}
            columns.append(column)
        return columns


Block = str | Heading | Points | Table | Plot | Listing
