"""Tells a table's title and header from its data, so that no row of data passes for either."""

import re
from typing import NamedTuple

from problems.readers import numerals
from problems.readers.source import Line, Source
from problems.readers.text.cells import SAMPLE, SPACES, Grid, split

_STARTS_LIKE_A_NUMBER = re.compile(r"[-+−($€£]*[.,]?\d")
_WHOLE = re.compile(r"[-+]?\d{1,15}")


class Layout(NamedTuple):
    headers: list[list[str]]  # a row of names, and any rows of groups or units around it
    rows: list[Line]
    width: int


def read_layout(source: Source, grid: Grid) -> Layout:
    start = _first_data_line(grid)
    headers = _headers(source, grid, start)
    if source.header and not headers:
        headers, start = [grid.cells(grid.lines[start])], start + 1
    rows = grid.lines[start:]
    if not rows:
        raise source.error("no rows of numbers below the header")
    if source.header is None and not headers:
        _refuse_numbered_header(source, grid, rows)
        names = split(source.comment_on(rows[0].number - 1), grid.separator)
        if len(names) == grid.width:  # as numpy.savetxt writes a header
            headers = [names]
    return Layout(headers, rows, max(map(len, [*headers, range(grid.width)])))


def _first_data_line(grid: Grid) -> int:
    """The first row of numbers, or the first of the damaged rows just above it."""
    rows = (grid.cells(line) for line in grid.lines)
    start = next((i for i, cells in enumerate(rows) if _is_data(cells, grid)), len(grid.lines))
    while start and _is_damaged_data(grid.lines[start - 1], grid) and not _is_caption(grid, start):
        start -= 1
    return min(start, len(grid.lines) - 1)


def _is_data(cells: list[str], grid: Grid) -> bool:
    numeric = [bool(numerals.readings(cell)) for cell in cells if cell]
    if not numeric or all(numeric):
        return bool(numeric)
    mostly = 2 * sum(numeric) > len(numeric)
    return len(cells) == grid.width and (mostly or (numeric[0] and grid.separator != SPACES))


def _is_damaged_data(line: Line, grid: Grid) -> bool:
    cells = grid.cells(line)
    if all(map(numerals.is_placeholder, cells)):
        return True
    if len(cells) == grid.width:
        return any(map(numerals.readings, cells)) or all(
            _STARTS_LIKE_A_NUMBER.match(cell) or numerals.is_placeholder(cell) for cell in cells
        )
    words = [word for word in re.split(r'[\s,;|"]+', line.text) if word]
    numbers = [word for word in words if numerals.readings(word) or numerals.is_placeholder(word)]
    return 2 * len(numbers) > len(words)


def _is_caption(grid: Grid, start: int) -> bool:
    """Whether the line above the data, like "Table 1", starts with a word and stands apart."""
    above, *rows = grid.lines[start - 1 : start + 2]
    word = "".join(grid.cells(above)[:1])
    is_word = word[:1].isalpha() and not numerals.is_placeholder(word)
    return is_word and len(rows) == 2 and above.number + 2 < rows[0].number + 1 == rows[1].number


def _headers(source: Source, grid: Grid, start: int) -> list[list[str]]:
    """The rows of names just above the data. What stands above those is a title."""
    headers: list[list[str]] = []
    for line in reversed(grid.lines[:start]):
        names = _names(line, grid)
        if len(names) != grid.width:
            break
        if source.header is False and grid.separator != SPACES:
            cause = "problem.header=false, but this row holds no numbers"
            raise source.error(cause, f"line {line.number}")
        headers.insert(0, names)
    if source.header is False:
        return []
    if headers or not start:
        return headers
    return _uneven_header(source, grid, start)


def _names(line: Line, grid: Grid) -> list[str]:
    names = grid.cells(line)
    if len(names) != grid.width and grid.separator in (SPACES, "\t"):
        # Aligned names may hold single spaces; names above aligned numbers may have commas.
        for gap in (r"\s{2,}|\t", r"\s*[,;]\s*"):
            if len(parts := re.split(gap, line.text.strip())) == grid.width:
                return parts
    return names


def _uneven_header(source: Source, grid: Grid, start: int) -> list[list[str]]:
    """Judges the line above the data when its cells do not match the columns."""
    line, first_row = grid.lines[start - 1], grid.lines[start]
    names = grid.cells(line)
    one_short = len(names) == grid.width - 1 and (len(names) > 1 or '"' in line.text)
    if one_short and counts_rows(grid, grid.lines[start:]):
        return [["", *names]]  # R writes no name above its row numbers
    above = grid.cells(grid.lines[start - 2]) if start > 1 else []
    if len(above) == grid.width > len(names) and (len(names) > 1 or grid.separator != ","):
        return [above, names]  # units, of which the last columns have none
    gap = grid.separator + " "
    is_prose = grid.separator == SPACES or (gap in line.text and gap not in first_row.text)
    if is_prose or sum(map(bool, names)) == 1:
        return []
    if len(names) > grid.width:
        return [names]  # so that the cells missing below it are reported
    raise source.error(
        f"{len(names)} names stand above rows of {grid.width} cells; "
        "if this line is a title, set problem.header=false",
        f"line {line.number}",
    )


def counts_rows(grid: Grid, rows: list[Line]) -> bool:
    """Whether the first column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    column = [grid.cells(row)[:1] for row in rows[:SAMPLE]]
    return any(column == [[str(i + base)] for i in range(len(column))] for base in (0, 1))


def _refuse_numbered_header(source: Source, grid: Grid, rows: list[Line]) -> None:
    """Consecutive whole numbers above fractions are likely names: pandas' 0, 1, 2, or years."""
    first, *rest = (grid.cells(row) for row in rows[:SAMPLE])
    if len(first) < 2 or len(rest) < 4 or not all(map(_WHOLE.fullmatch, first)):
        return
    consecutive = all(int(cell) == int(first[0]) + i for i, cell in enumerate(first))
    fractional = sum(not any(map(_WHOLE.fullmatch, column)) for column in zip(*rest, strict=False))
    if consecutive and 2 * fractional > len(first):
        raise source.error(
            f"{first[0]} to {first[-1]} may be column names or data; "
            "set problem.header=true or problem.header=false",
            f"line {rows[0].number}",
        )
