"""Reads a text table: CSV, TSV or aligned with spaces."""

import re
from array import array
from contextlib import suppress
from itertools import product
from math import isfinite, nan

import numpy as np

from problems.readers import numerals
from problems.readers.source import Source, counted
from problems.readers.table import Table
from problems.readers.text.cells import SAMPLE, SPACES, Grid, read_grid, split
from problems.readers.text.decimal_mark import decimal_mark
from problems.readers.text.layout import Layout, read_layout

# Of these characters, float() reads just what the grammar in numerals does, and much faster.
_PLAIN = {"point": re.compile(r"[-+0-9eE.]*"), "comma": re.compile(r"[-+0-9eE,]*")}
_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|summe|gesamt|mean|average|avg|median|sd|st\w*dev|std|min|max|count)"
    r"\b.{0,20}"
)
_MOST_SUMMARIES = 6


def read_table(source: Source, is_data_set: bool = True) -> Table:
    grid = read_grid(source)
    layout = read_layout(source, grid, is_data_set)
    return fill_table(source, grid, layout, decimal_mark(source, grid, layout))


def fill_table(source: Source, grid: Grid, layout: Layout, decimal: str) -> Table:
    rows, width, skipped = list(layout.rows), layout.width, list(layout.skipped)
    source.check_shape((len(rows), width))
    source.check_bytes(len(rows) * width)  # one long row must not widen a million short ones
    while len(rows) > 1 and _is_footnote(grid.cells(rows[-1]), grid):
        skipped.append(f"the note on line {rows.pop().number}")
    if hidden := sum(_is_row(text, grid) for text in source.comments.values()):
        skipped.append(f"{counted(hidden, 'row')} commented out with #")
    values, lengths = array("d"), {}
    words: dict[int, dict[int, str]] = {}
    for i, row in enumerate(rows):
        cells = grid.cells(row)
        if len(cells) > width or (len(cells) < width and grid.spans(row) < width):
            lengths[i] = len(cells)
        numbers = _plain_numbers(cells[:width], decimal)
        if numbers is None:
            may_be_names = not i and source.header is None and _may_be_names(layout)
            numbers = [_number(cell, decimal, may_be_names) for cell in cells[:width]]
            for j, number in enumerate(numbers):
                if cells[j] and not isfinite(number):
                    words.setdefault(j, {})[i] = cells[j]
        values.extend(numbers + [nan] * (width - len(numbers)))
    matrix = np.frombuffer(values).reshape(len(rows), width)
    table = Table(matrix, layout.headers, words, unit="line", decimal=decimal, skipped=skipped)
    table.numbers = [row.number for row in rows]
    _mark_uneven(table, grid, lengths)
    if not layout.headers and source.header is None:
        table.hints.setdefault(0, "; if this line is a header, set problem.header=true")
    _drop_summaries(table)
    return _without_margins(table, grid)


def _plain_numbers(cells: list[str], decimal: str) -> list[float] | None:
    if _PLAIN[decimal].fullmatch("".join(cells)):
        with suppress(ValueError):
            numbers = [float(cell.replace(",", ".")) for cell in cells]
            if isfinite(sum(numbers)):
                return numbers
    return None


def _number(cell: str, decimal: str, bare: bool) -> float:
    """NaN if the cell holds none."""
    if decimal == "point" and numerals.PLAIN.fullmatch(cell):
        return float(cell)
    number = numerals.parse(cell if bare else numerals.undressed(cell), decimal)
    return nan if number is None else number


def _may_be_names(layout: Layout) -> bool:
    """Whether a first row like 5%, 95% or (1), (2) is unlike the rows below it."""
    marks = "%" if layout.headers else "%($€£¥"
    first, *rest = (row.text for row in layout.rows[:SAMPLE])
    return any(mark in first and not any(mark in text for text in rest) for mark in marks)


def _is_row(text: str, grid: Grid) -> bool:
    cells = split(text, grid.separator)
    fits = grid.numeric and grid.width <= len(cells) <= grid.full_width
    return bool(fits) and all(j < len(cells) and numerals.readings(cells[j]) for j in grid.numeric)


def _is_footnote(cells: list[str], grid: Grid) -> bool:
    """Words alone, in one cell, where a row needs several numbers."""
    filled = [cell for cell in cells if cell]
    is_prose = len(filled) == 1 and len(re.findall(r"[^\W\d]{2,}", filled[0])) > 1
    return is_prose and len(grid.numeric) > 1 and grid.separator != SPACES


def _mark_uneven(table: Table, grid: Grid, lengths: dict[int, int]) -> None:
    """A row may leave out the last columns only if they are remarks: else which cell is lost?"""
    width = table.values.shape[1]
    needed = np.flatnonzero(np.isfinite(table.values).any(axis=0)).max(initial=0) + 1
    needed = needed if any(column >= needed for column in table.words) else width
    for row, length in lengths.items():
        if not needed <= length <= width:
            cause = "a cell is missing" if length < width else "too many cells"
            table.uneven[row] = f"{cause} ({length} here, {width} in the table)"
            if grid.separator == "," and min(length, width) == 1:
                table.hints[row] = "; for decimal commas, set problem.decimal=comma"


def _drop_summaries(table: Table) -> None:
    """Last rows that are labelled as statistics, if one does hold the columns' sums or means."""
    end = height = len(table.values)
    while end > max(2, height - _MOST_SUMMARIES) and _may_summarise(table, end - 1):
        end -= 1
    for start in range(end, height):
        body, claims = table.values[:start], table.values[start:, None]
        sums, counts = np.nansum(body, axis=0), np.isfinite(body).sum(axis=0)
        close = np.isclose(claims, [sums, sums / np.maximum(counts, 1)], rtol=2e-3, atol=0)
        given = np.isfinite(claims[:, 0]).sum(axis=1, keepdims=True)
        # A row without a label has to prove more.
        needed = given / 2 if _is_labelled(table, start) else np.maximum(given - 1, 1)
        if (close.sum(axis=2) > needed).any():
            table.skipped.append(f"the totals from {table.place(start)}")
            table.values = body
            table.uneven = {row: why for row, why in table.uneven.items() if row < start}
            for column, row in product(table.words.values(), range(start, height)):
                column.pop(row, None)
            return


def _is_labelled(table: Table, row: int) -> bool:
    return any(_SUMMARY.fullmatch(column.get(row, "")) for column in table.words.values())


def _may_summarise(table: Table, row: int) -> bool:
    """Whether the row has a label like Total, or nothing in its first cell."""
    is_blank = np.isnan(table.values[row, 0]) and row not in table.words.get(0, ())
    return _is_labelled(table, row) or bool(is_blank)


def _without_margins(table: Table, grid: Grid) -> Table:
    """Columns with no name and no value only lay the table out, unless they may be lost data."""
    blank = np.asarray(np.isnan(table.values).all(axis=0))
    blank[[j for j, column in table.words.items() if column]] = False
    blank[[j for names in table.headers for j, name in enumerate(names) if name]] = False
    if not table.headers and grid.separator != "\t":
        blank = np.logical_and.accumulate(blank)
    if blank.all() or not blank.any():
        return table
    kept = np.flatnonzero(~blank).tolist()
    table.values = table.values[:, kept]
    table.headers = [["".join(names[j : j + 1]) for j in kept] for names in table.headers]
    table.words = {new: table.words[old] for new, old in enumerate(kept) if old in table.words}
    return table
