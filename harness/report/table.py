"""A summary, and its forms: CSV with every digit, and rounded cells for LaTeX, HTML and text."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isnan
from typing import Any, NamedTuple
from unicodedata import name as unicode_name

import pandas as pd

from harness.cli.terminal import format_table, one_line
from harness.report.formats import number
from harness.sweep.store.csv_text import as_text

_TEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
    "–": "--",
    **{letter: f"$\\{unicode_name(letter).split()[-1].lower()}$" for letter in "γζθμρστ"},
    "λ": r"$\lambda$",
    "ε": r"$\varepsilon$",
    "∂": r"$\partial$",
    "∇": r"$\nabla$",
    "∞": r"$\infty$",
    "‖": r"$\Vert$",
    "₀": "$_0$",
}


class Column(NamedTuple):
    """A shown column. If the frame has `key`_low and `key`_high, they are its interval."""

    key: str
    title: str
    write: Callable[[Any], str] = number

    @property
    def is_text(self) -> bool:
        return self.write is str

    def cell(self, row: Mapping[Any, Any]) -> tuple[str, str]:
        low, high = (row.get(f"{self.key}_{end}", float("nan")) for end in ("low", "high"))
        interval = "" if isnan(low) else f"[{self.write(low)}, {self.write(high)}]"
        return self.write(row[self.key]), interval


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    frame: pd.DataFrame
    columns: list[Column]
    folded: bool = False  # on the page

    @cached_property
    def cells(self) -> list[list[tuple[str, str]]]:
        rows = self.frame.to_dict("records")
        return [[column.cell(row) for column in self.columns] for row in rows]

    def latex(self) -> str:
        """A `tabular` to \\input into a document that loads booktabs."""
        sides = "".join("l" if column.is_text else "r" for column in self.columns)
        header, *rows = (" & ".join(map(_tex, row)) + r" \\" for row in self._rows())
        lines = [f"% {one_line(self.caption)}", rf"\begin{{tabular}}{{{sides}}}", r"\toprule"]
        return "\n".join([*lines, header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])

    def text(self) -> str:
        """For a terminal, without intervals."""
        rows = [[value for value, _ in row] for row in self.cells]
        words = [column.is_text for column in self.columns]
        titles = [column.title for column in self.columns]
        return format_table([titles, *rows], [*words, False].index(False))

    def _rows(self) -> list[list[str]]:
        rows = [[" ".join(cell).strip() for cell in row] for row in self.cells]
        return [[column.title for column in self.columns], *rows]


def csv(frame: pd.DataFrame) -> str:
    words = frame.select_dtypes(exclude=["number", "bool"])
    safe = frame.assign(**{str(name): words[name].map(as_text) for name in words})
    return safe.to_csv(index=False, lineterminator="\r\n")


def _tex(text: str) -> str:
    escaped = "".join(_TEX.get(letter, letter) for letter in one_line(text))
    # At the start of a row, LaTeX would take these as arguments of the line break before it.
    return re.sub(r"^(?=[\[*(])", "{}", escaped)
