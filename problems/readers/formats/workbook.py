"""Reads a sheet of an .xlsx workbook, whose title and header are found as in a text table."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from problems.errors import unknown
from problems.readers import numerals
from problems.readers.source import Line, Source, quoted
from problems.readers.table import Table
from problems.readers.text.cells import SAMPLE, make_grid
from problems.readers.text.delimited import fill_table
from problems.readers.text.layout import read_layout

# The end of a formula's element, and then no value.
_UNSAVED = re.compile(rb"[</:]f(?:\s[^<>]*/|/)?>\s*(?:</(?:\w+:)?c>|<(?:\w+:)?v\s*(?:/>|></))")


def is_workbook(source: Source) -> bool:
    return source.content.startswith(b"PK\x03") and "xl/workbook.xml" in source.check_archive()


def read_workbook(source: Source, is_data_set: bool) -> Table:
    """A formula counts as the value that was saved with it."""
    import openpyxl

    with source.reading("workbook"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)
        tables = [s for s in book.worksheets if s.sheet_state == "visible" and _holds_table(s)]
        sheet = _chosen(source, book.worksheets, tables)
        if _may_lack_values(source):
            _refuse_unsaved_formulas(source, sheet)
        lines = _lines(source, sheet)
    grid = make_grid(source, lines, ",")
    layout = read_layout(source, grid, is_data_set)
    table = fill_table(source, grid, layout, source.decimal or "point")
    table.unit = f"sheet {quoted(sheet.title)}, row"
    if source.sheet is None and len(book.worksheets) > 1:
        table.skipped.append(f"every sheet but {quoted(sheet.title)} (see problem.sheet)")
    return table


def _may_lack_values(source: Source) -> bool:
    """A search of the bytes, which spares most workbooks a second reading."""
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        parts = (name for name in archive.namelist() if name.endswith(".xml"))
        return any(_UNSAVED.search(archive.read(name)) for name in parts)


def _refuse_unsaved_formulas(source: Source, sheet: Any) -> None:
    """A program that writes formulas without computing them leaves cells that look empty."""
    import openpyxl

    written = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True)[sheet.title]
    written.reset_dimensions()
    sheet.reset_dimensions()
    for number, row in enumerate(zip(sheet.iter_rows(), written.iter_rows(), strict=True), start=1):
        source.check_shape((number,))
        for saved, cell in zip(*row, strict=True):
            if cell.data_type == "f" and saved.value is None and saved.data_type == "n":
                cause = "this formula has no saved value; open the workbook and save it again"
                raise source.error(cause, f"cell {cell.coordinate}")


def _chosen(source: Source, sheets: list[Any], tables: list[Any]) -> Any:
    """The sheet with the given name or number from 1; else the first with a table."""
    if source.sheet is None:
        return (tables or sheets)[0]
    titles = {sheet.title.casefold(): sheet for sheet in sheets}
    numbers = {str(number): sheet for number, sheet in enumerate(sheets, start=1)}
    if (found := (numbers | titles).get(str(source.sheet).casefold())) is None:
        nearest = unknown("sheet", source.sheet, (sheet.title for sheet in sheets))
        raise source.error(f"{nearest}; change problem.sheet")
    return found


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs store wrong ones, and rows would be lost
    return sheet.iter_rows(values_only=True)


def _holds_table(sheet: Any) -> bool:
    counts = (
        sum(bool(numerals.readings(str(c))) for c in row) for row in islice(_rows(sheet), SAMPLE)
    )
    return sum(count > 1 for count in counts) > 1


def _lines(source: Source, sheet: Any) -> list[Line]:
    """The rows that are not empty, as CSV."""
    rows, width = {}, 0
    for number, row in enumerate(_rows(sheet), start=1):
        source.check_shape((number,))
        cells = [_text(source, cell, f"row {number}") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows[number], width = cells, max(width, len(cells))
            source.check_bytes(8 * len(rows) * width)
    if not rows:
        raise source.error(f"sheet {quoted(sheet.title)} is empty; change problem.sheet")
    text = io.StringIO()
    csv.writer(text).writerows(cells + [""] * (width - len(cells)) for cells in rows.values())
    return list(map(Line, rows, text.getvalue().splitlines()))


def _text(source: Source, cell: Any, place: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", numerals.MARKS[source.decimal or "point"])
    text = "" if cell is None else " ".join(str(cell).split())
    if source.decimal is None and "," in text and numerals.is_ambiguous(numerals.undressed(text)):
        cause = f"{quoted(text)} is stored as text, and may be a fraction or thousands"
        raise source.error(f"{cause}; set problem.decimal=comma or problem.decimal=point", place)
    return text
