"""A summary, and its forms: CSV with every digit, and rounded cells for LaTeX, HTML and text."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import isnan, nan
from typing import Any, NamedTuple

import pandas as pd

from harness.report.formats import number
from harness.sweep.store.csv_text import as_text
from harness.sweep.text import format_table, one_line

_TEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "…": r"\dots{}",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "±": r"$\pm$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "→": r"$\to$",
    "ℓ": r"$\ell$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "∂": r"$\partial$",
    "∇": r"$\nabla$",
    "∞": r"$\infty$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "‖": r"$\Vert$",
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower()}$"
        for letter in "αβγδζηθικμνξπρστυφχψω"
    },
    **{letter: f"$\\{unicodedata.name(letter).split()[-1].title()}$" for letter in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": r"$\lambda$",  # Unicode spells it lamda
    "Λ": r"$\Lambda$",
    "ε": r"$\varepsilon$",
    **{letter: f"$_{digit}$" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{letter: f"$^{digit}$" for digit, letter in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}
_LINE_LETTERS = 62  # that fit across an article's page; a wider table of means is set smaller
# Combining marks, and the commands that set them.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


class Cell(NamedTuple):
    value: str
    interval: str
    bold: bool = False
    bar: float = nan
    mark: str = ""  # signs that the table's notes explain


class Column(NamedTuple):
    """A shown column. If the frame has `key`_low and `key`_high, they are its interval."""

    key: str
    title: str
    write: Callable[[Any], str] = number
    group: str = ""  # a heading above this and its neighbours

    @property
    def is_text(self) -> bool:
        return self.write is str

    def cell(self, row: Mapping[Any, Any], bold: Any, bar: float, mark: str) -> Cell:
        low, high = (row.get(f"{self.key}_{end}", nan) for end in ("low", "high"))
        interval = "" if isnan(low) else f"[{self.write(low)}, {self.write(high)}]"
        return Cell(self.write(row[self.key]), interval, bool(bold), bar, mark)


@dataclass(frozen=True)
class ReportTable:
    name: str
    caption: str
    frame: pd.DataFrame
    columns: list[Column]
    folded: bool = False  # on the page
    bold: pd.DataFrame | None = None  # of truth values, with some of the frame's columns
    bars: pd.DataFrame | None = None  # likewise, of lengths from 0 to 1, drawn on the page
    marks: pd.DataFrame | None = None  # likewise, of signs
    notes: tuple[str, ...] = ()  # lines below the table

    @cached_property
    def cells(self) -> list[list[Cell]]:
        plain: list[dict] = [{}] * len(self.frame)
        frames = self.frame, self.bold, self.bars, self.marks
        layers = [plain if frame is None else frame.to_dict("records") for frame in frames]
        return [
            [
                c.cell(row, bold.get(c.key), bars.get(c.key, nan), marks.get(c.key, ""))
                for c in self.columns
            ]
            for row, bold, bars, marks in zip(*layers, strict=True)
        ]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings, each with how many columns it spans. Empty if there are none."""
        titles = [column.group for column in self.columns]
        return [(title, len(list(own))) for title, own in groupby(titles)] * any(titles)

    def latex(self) -> str:
        """A `tabular` in ASCII, to \\input into a document that loads booktabs."""
        sides = "".join("l" if column.is_text else "r" for column in self.columns)
        header = " & ".join(_tex_heading(column.title) for column in self.columns) + r" \\"
        body = [" & ".join(map(_tex_cell, row)) + r" \\" for row in self.cells]
        # A note takes no width, or it would stretch the last column.
        notes = [rf"\rlap{{\footnotesize {_tex(note)}}} \\" for note in self.notes]
        lines = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule"]
        lines += [*_tex_groups(self.groups), header, r"\midrule", *body, r"\bottomrule", *notes]
        lines.append(r"\end{tabular}")
        if self.groups and len(self.text().partition("\n")[0]) > _LINE_LETTERS:
            lines[0] = rf"\begin{{tabular}}{{@{{}}{sides}@{{}}}}"
            lines = [r"\begingroup\footnotesize\setlength{\tabcolsep}{2.5pt}%", *lines]
            lines[-1] += r"\endgroup"
        return "\n".join([f"% {_tex(self.caption)}", *lines, ""])

    def text(self) -> str:
        """For a terminal, without intervals."""
        rows = [[cell.value for cell in row] for row in self.cells]
        words = [column.is_text for column in self.columns]
        titles = [column.title for column in self.columns]
        return format_table([titles, *rows], [*words, False].index(False))


def csv(frame: pd.DataFrame) -> str:
    words = frame.select_dtypes(exclude=["number", "bool"])
    safe = frame.assign(**{str(name): words[name].map(as_text) for name in words})
    return safe.to_csv(index=False, lineterminator="\r\n")


def _tex_groups(groups: list[tuple[str, int]]) -> list[str]:
    cells, rules, end = [], [], 0
    for title, span in groups:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_tex_heading(title)}}}")
        rules += [rf"\cmidrule(lr){{{end + 1}-{end + span}}}"] * bool(title)
        end += span
    return [" & ".join(cells) + r" \\", " ".join(rules)] if groups else []


def _tex_heading(title: str) -> str:
    return f"${title}$" if title in ("f", "m", "n") else _tex(title)


def _tex_cell(cell: Cell) -> str:
    value = rf"\textbf{{{_tex(cell.value)}}}" if cell.bold else _tex(cell.value)
    if cell.mark:  # which takes no room, so that the digits stay in line
        value += rf"\rlap{{\textsuperscript{{{_tex(cell.mark)}}}}}"
    return f"{value} {_tex(cell.interval)}".strip()


def _tex(text: str) -> str:
    escaped = "".join(map(_tex_letter, unicodedata.normalize("NFC", one_line(text))))
    # At the start of a row, LaTeX would take these as arguments of the line break before it.
    return re.sub(r"^(?=[\[*(])", "{}", escaped)


def _tex_letter(letter: str) -> str:
    """A letter that pdflatex has no glyph for is given by its code point."""
    if letter in _TEX or letter.isascii():
        return _TEX.get(letter, letter)
    parts = unicodedata.normalize("NFD", letter)
    base, marks = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and marks in _ACCENTS:
        return f"\\{_ACCENTS[marks]}{{{base}}}"
    return f"{{[U+{ord(letter):04X}]}}"
