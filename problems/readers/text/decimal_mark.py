"""Decides between the decimal point and the decimal comma, or asks."""

import re
from collections.abc import Iterator

from problems.errors import InputError
from problems.readers import numerals
from problems.readers.source import Line, Source, quoted
from problems.readers.text.cells import Grid
from problems.readers.text.layout import Layout

_MAYBE_ONE_NUMBER = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_ODD_AS_TWO = re.compile(r",0\d|-0,|[eE]")  # 05, -0 and 7645e+00 are hardly numbers of their own
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")

Cell = tuple[Line, int, str]


def decimal_mark(source: Source, grid: Grid, layout: Layout) -> str:
    if source.decimal:
        return source.decimal
    if grid.separator == ",":
        _refuse_split_fractions(source, grid, layout)
        if not any('"' in row.text for row in layout.rows):
            return "point"
    usual = "comma" if grid.separator == ";" else "point"
    decisive = (
        fits[0]
        for *_, cell in _cells_with(".,", grid, layout)
        if len(fits := numerals.readings(cell)) == 1
    )
    decimal = next(decisive, None)
    if decimal is None:
        _refuse_possible_thousands(source, grid, layout, usual)
    _refuse_lone_thousands(source, grid, layout, decimal or usual)
    return decimal or usual


def _cells_with(marks: str, grid: Grid, layout: Layout) -> Iterator[Cell]:
    for row in layout.rows:
        if any(mark in row.text for mark in marks):
            for column, cell in enumerate(grid.cells(row)):
                is_marked = any(mark in cell for mark in marks)
                if is_marked and numerals.readings(number := numerals.undressed(cell)):
                    yield row, column, number


def _refuse_lone_thousands(source: Source, grid: Grid, layout: Layout, decimal: str) -> None:
    """Among decimal commas, 1.234 may be a slip, unless a cell like 1.234,5 shows the habit."""
    doubtful = None
    for found in _cells_with("," if decimal == "point" else ".", grid, layout):
        if not numerals.is_ambiguous(found[2]):
            return
        doubtful = doubtful or found
    if doubtful:
        raise _ambiguous(source, doubtful)


def _refuse_possible_thousands(source: Source, grid: Grid, layout: Layout, usual: str) -> None:
    """When no cell shows the mark, a column with both 987 and 1.234 may well count thousands."""
    marked: dict[int, Cell] = {}
    for found in _cells_with(numerals.MARKS[usual], grid, layout):
        if numerals.is_ambiguous(found[2]):
            marked.setdefault(found[1], found)
    for row in layout.rows if marked else ():
        for column, cell in enumerate(grid.cells(row)):
            if column in marked and _HUNDREDS.fullmatch(cell):
                raise _ambiguous(source, marked[column])


def _ambiguous(source: Source, found: Cell) -> InputError:
    row, column, cell = found
    point, comma = (numerals.parse(cell, decimal) for decimal in ("point", "comma"))
    return source.error(
        f"{quoted(cell)} is ambiguous; for {point:g} set problem.decimal=point, "
        f"and for {comma:g} problem.decimal=comma",
        f"line {row.number}, column {column + 1}",
    )


def _refuse_split_fractions(source: Source, grid: Grid, layout: Layout) -> None:
    """Lines like 4,53 are two columns, unless something points to one with decimal commas."""
    rows = layout.rows
    if layout.headers or not all(_MAYBE_ONE_NUMBER.fullmatch(row.text) for row in rows):
        return
    titles = grid.lines[: len(grid.lines) - len(rows)]
    just_above = [line.text for line in titles if line.number + 1 == rows[0].number]
    under_one_name = any(re.fullmatch(r"\s*[^\s,]+\s*", text) for text in just_above)
    if under_one_name or any(_ODD_AS_TWO.search(row.text) for row in rows):
        raise source.error(
            f"{quoted(rows[0].text)} may be two numbers or one; "
            "for two set problem.decimal=point, and for one problem.decimal=comma",
            f"line {rows[0].number}",
        )
