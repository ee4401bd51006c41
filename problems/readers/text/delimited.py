"""Reads a text table of numbers: CSV, TSV or aligned with spaces."""

import re
from array import array
from contextlib import suppress
from math import isfinite
from typing import NamedTuple

import numpy as np

from problems.errors import InputError
from problems.readers import numerals
from problems.readers.source import Line, Source, quoted
from problems.readers.text.cells import SAMPLE, Grid, read_grid
from problems.readers.text.decimal_mark import decimal_mark
from problems.readers.text.layout import Layout, counts_rows, read_layout

# Of these characters, float() reads just what the grammar in numerals does, and much faster.
_PLAIN = {"point": re.compile(r"[-+0-9eE.]*"), "comma": re.compile(r"[-+0-9eE,]*")}


class Table(NamedTuple):
    values: np.ndarray
    headers: list[list[str]]


def read_table(source: Source) -> Table:
    grid = read_grid(source)
    layout = read_layout(source, grid)
    _refuse_row_numbers(source, grid, layout)
    decimal = decimal_mark(source, grid, layout)
    margins = _margins(grid, layout)
    values = array("d")
    for row in layout.rows:
        cells = grid.cells(row)
        fits = len(cells) == layout.width
        numbers = _numbers(_without(margins, cells), decimal) if fits else None
        if numbers is None:
            raise _fault(source, grid, layout, row, decimal)
        values.extend(numbers)
    matrix = np.array(values).reshape(len(layout.rows), -1)
    return Table(matrix, [_without(margins, names) for names in layout.headers])


def _numbers(cells: list[str], decimal: str) -> list[float] | None:
    if _PLAIN[decimal].fullmatch("".join(cells)):
        with suppress(ValueError):
            numbers = [float(cell.replace(",", ".")) for cell in cells]
            if isfinite(sum(numbers)):
                return numbers
    parsed = [number for cell in cells if (number := numerals.parse(cell, decimal)) is not None]
    return parsed if len(parsed) == len(cells) else None


def _margins(grid: Grid, layout: Layout) -> set[int]:
    """The columns that only lay the table out: no name, no value, at its left or between tabs."""
    first = grid.cells(layout.rows[0])
    empty = {
        i
        for i, cell in enumerate(first)
        if not cell and (grid.separator == "\t" or not any(first[:i]))
    }
    for names in layout.headers:
        empty -= {i for i, name in enumerate(names) if name}
    for row in layout.rows:
        if not empty:
            break
        empty -= {i for i, cell in enumerate(grid.cells(row)) if cell}
    return empty


def _without(margins: set[int], cells: list[str]) -> list[str]:
    return [cell for i, cell in enumerate(cells) if i not in margins] if margins else cells


def _refuse_row_numbers(source: Source, grid: Grid, layout: Layout) -> None:
    unnamed = all(names[0] in ("", "Unnamed: 0") for names in layout.headers)
    if layout.headers and unnamed and counts_rows(grid, layout.rows):
        raise source.error(
            "this column has no name and only counts the rows; delete it "
            "(index=False in pandas, row.names=FALSE in R), or name it to use it as data",
            "column 1",
        )


def _fault(source: Source, grid: Grid, layout: Layout, row: Line, decimal: str) -> InputError:
    """What is wrong with a row that could not be read."""
    cells, margins = grid.cells(row), _margins(grid, layout)
    hint = ""
    if row == layout.rows[0] and not layout.headers and source.header is None:
        hint = " (if this line is a header, set problem.header=true; if a title, start it with #)"
    ends_empty = row.text.count(grid.separator) == layout.width - 1 and grid.separator != " "
    if len(cells) > layout.width or (len(cells) < layout.width and not ends_empty):
        if grid.separator == "," and min(len(cells), layout.width) == 1:
            hint = " (for one column with decimal commas, set problem.decimal=comma)"
        cause = "a cell is missing" if len(cells) < layout.width else "too many cells"
        counts = f"{len(cells)} here, {layout.width} in the table"
        return source.error(f"{cause} ({counts}){hint}", f"line {row.number}")
    column, cell = next(
        (i, cell)
        for i, cell in enumerate([*cells, ""])
        if i not in margins and numerals.parse(cell, decimal) is None
    )
    names = [names[column] for names in layout.headers if any(names[column : column + 1])]
    place = f"line {row.number}, column {column + 1}" + (f" ({quoted(names[0])})" if names else "")
    cause = numerals.complaint(cell, decimal)
    below = ("".join(grid.cells(line)[column : column + 1]) for line in layout.rows[:SAMPLE])
    is_text = not any(map(numerals.readings, below))
    if numerals.is_placeholder(cell):
        hint = ""
    elif is_text and len(layout.rows) > 1:
        hint = "; this is a text column, so delete it or code it as numbers"
    return source.error(cause + hint, place)
