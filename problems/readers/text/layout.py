"""Tells a table's title and header from its data, so that no row of data passes for either."""

import re
from itertools import pairwise
from typing import NamedTuple

from problems.errors import InputError
from problems.readers import numerals
from problems.readers.source import Line, Source, quoted
from problems.readers.text.cells import SAMPLE, SPACES, Grid, split

_STARTS_LIKE_A_NUMBER = re.compile(r"[-+−($€£]*[.,]?\d")
_GAP = re.compile(r'[\s,;|"]+')
_HEADING = re.compile(r"(?i)(.*[ _])?(id|name|date|time|sample|index)")
_YEAR = re.compile(r"(19|20)\d\d")
_WHOLE = re.compile(r"[-+]?\d{1,15}")


class Layout(NamedTuple):
    headers: list[list[str]]  # a row of names, and any rows of groups or units around it
    rows: list[Line]
    width: int
    skipped: list[str]


def read_layout(source: Source, grid: Grid, is_data_set: bool) -> Layout:
    """A first row such as 0, 1 or 3, 2 is suspect in a data set, but not in any matrix."""
    start = _first_data_line(grid)
    headers, skipped = _headers(source, grid, start), []
    if above := start - len(headers):
        skipped.append("the title" if above == 1 else f"{above} lines of title")
    rows = grid.lines[start:]
    if is_data_set and not headers and _is_size_line(source, grid, rows):
        skipped.append(f"the size on line {rows[0].number} (see problem.header)")
        rows = rows[1:]
    elif not headers and (source.header or _heads_an_index(source, grid.cells(rows[0]))):
        headers, rows = [grid.cells(rows[0])], rows[1:]
    elif source.header is None and not headers:
        names = split(source.comments.get(rows[0].number - 1, ""), grid.separator)
        if len(names) == grid.width:  # as numpy.savetxt writes a header
            headers = [names]
        else:
            _refuse_numbered_header(source, grid, rows, is_data_set)
    if not rows:
        raise source.error("no rows of numbers below the header; set problem.header=false")
    return Layout(headers, rows, max([grid.full_width, *map(len, headers)]), skipped)


def _first_data_line(grid: Grid) -> int:
    """The first row of numbers, or the first of the damaged rows just above it."""
    rows = (grid.cells(line) for line in grid.lines)
    start = next((i for i, cells in enumerate(rows) if _is_data(cells, grid)), len(grid.lines))
    while start and _is_damaged_data(grid, start - 1) and not _is_caption(grid, start):
        start -= 1
    return min(start, len(grid.lines) - 1)


def _is_data(cells: list[str], grid: Grid) -> bool:
    if len(cells) < grid.width:
        return False
    numeric = [bool(numerals.readings(cell)) for cell in cells if cell]
    if all(numeric):
        return True
    if len(cells) > grid.full_width:
        return False
    as_usual = all(j < len(cells) and numerals.readings(cells[j]) for j in grid.numeric)
    mostly = 2 * sum(numeric) > len(numeric) or (as_usual and bool(grid.numeric))
    return mostly or (numeric[0] and grid.separator != SPACES)


def _is_damaged_data(grid: Grid, index: int) -> bool:
    line = grid.lines[index]
    cells = grid.cells(line)
    if all(map(numerals.is_placeholder, cells)):
        return True
    if len(cells) <= grid.full_width and grid.spans(line) >= grid.width:
        wanted = [cell for j, cell in enumerate(cells) if j in grid.numeric or not grid.numeric]
        amounts = [_STARTS_LIKE_A_NUMBER.match(numerals.undressed(cell)) for cell in wanted]
        gaps = list(map(numerals.is_placeholder, wanted))
        # A title has gaps above the numbers too, but no row above it.
        is_row = any(amounts) or (index and len(grid.cells(grid.lines[index - 1])) >= grid.width)
        only_those = all(amount or gap for amount, gap in zip(amounts, gaps, strict=True))
        return any(map(numerals.readings, cells)) or bool(is_row and only_those)
    words = [word for word in _GAP.split(line.text) if word]
    numbers = [word for word in words if numerals.readings(word) or numerals.is_placeholder(word)]
    return 2 * len(numbers) > len(words)


def _is_caption(grid: Grid, start: int) -> bool:
    """Whether the line above the data, like "Table 1", starts with a word and stands apart."""
    above, *rows = grid.lines[start - 1 : start + 2]
    if start > 1 and grid.separator != SPACES and len(grid.cells(grid.lines[start - 2])) > 1:
        return False  # it stands under a header
    word = "".join(grid.cells(above)[:1])
    is_word = word[:1].isalpha() and not numerals.is_placeholder(word)
    return is_word and len(rows) == 2 and above.number + 2 < rows[0].number + 1 == rows[1].number


def _headers(source: Source, grid: Grid, start: int) -> list[list[str]]:
    """The rows of names just above the data. What stands above those is a title."""
    headers: list[list[str]] = []
    for line in reversed(grid.lines[:start]):
        names = _names(line, grid)
        if not grid.width <= len(names) <= grid.full_width:
            break
        if source.header is False and grid.separator != SPACES:
            cause = "this row holds no numbers; if it is a header, set problem.header=true"
            raise source.error(cause, f"line {line.number}")
        headers.insert(0, names)
    if source.header is False:
        return []
    if headers or not start:
        return headers
    return _uneven_header(source, grid, start)


def _names(line: Line, grid: Grid) -> list[str]:
    names = grid.cells(line)
    if not grid.width <= len(names) <= grid.full_width and grid.separator in (SPACES, "\t"):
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
    both_quoted = line.text.startswith('"') and first_row.text.startswith('"')
    only_row_names = both_quoted and first_row.text.count('"') < 2 * grid.width
    if one_short and (only_row_names or _counts_rows(grid, grid.lines[start:])):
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


def _counts_rows(grid: Grid, rows: list[Line]) -> bool:
    """Whether the first column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    column = [grid.cells(row)[:1] for row in rows[:SAMPLE]]
    return any(column == [[str(i + base)] for i in range(len(column))] for base in (0, 1))


def _is_size_line(source: Source, grid: Grid, rows: list[Line]) -> bool:
    """Whether the first row counts the other rows, and perhaps the columns and the clusters."""
    words = [word for word in _GAP.split(rows[0].text) if word]
    if not (len(rows) > 2 and 0 < len(words) <= 3 and all(map(_WHOLE.fullmatch, words))):
        return False
    sizes, height = [int(word) for word in words], len(rows) - 1
    gives_shape = sorted(sizes[:2]) == sorted([height, grid.width][: len(sizes)])
    if len(grid.cells(rows[0])) != grid.width:
        return gives_shape or sizes[0] == height
    if not gives_shape or source.header is not None:
        return gives_shape and bool(source.header)
    cells = [cell for row in rows[1:SAMPLE] for cell in grid.cells(row)]
    if len(sizes) == 2 and not all(map(_WHOLE.fullmatch, cells)):
        return True
    raise _header_or_data(source, rows[0], "the table's size")


def _heads_an_index(source: Source, cells: list[str]) -> bool:
    """As pandas writes an array: nothing above the index, then 0, 1, 2, ..."""
    return source.header is None and cells == ["", *map(str, range(max(len(cells) - 1, 1)))]


def _refuse_numbered_header(source: Source, grid: Grid, rows: list[Line], strict: bool) -> None:
    """Numbers may be names: pandas' 0, 1, 2, years, wavelengths, or any that stand beside "id"."""
    first, *rest = (grid.cells(row) for row in rows[:SAMPLE])
    if strict and first and _HEADING.fullmatch(first[0]):
        raise _header_or_data(source, rows[0], "a header")
    names = {j: int(cell) for j, cell in enumerate(first) if _WHOLE.fullmatch(cell)}
    if len(names) < 2 or len(names) < sum(bool(numerals.readings(cell)) for cell in first):
        return
    numbers = list(names.values())
    step = numbers[1] - numbers[0] if strict and len(numbers) > 2 else 1
    if step < 1 or numbers != [numbers[0] + step * i for i in range(len(numbers))]:
        return
    columns = [[row[j] for row in rest if j < len(row)] for j in names]
    fractional = sum(not any(map(_WHOLE.fullmatch, column)) for column in columns)
    are_years = 1900 <= numbers[0] <= 2100 and not any(map(_YEAR.fullmatch, columns[0]))
    # pandas separates with more than a space, and its names do not continue a column's count.
    counts = any(
        _rises_evenly([first[j], *column]) for j, column in zip(names, columns, strict=True)
    )
    by_pandas = numbers[:2] == [0, 1] and grid.separator != SPACES and not counts
    suspect = strict and len(rest) > 1 and (by_pandas or are_years)
    if suspect or (len(rest) >= 4 and 2 * fractional > len(names)):
        raise _header_or_data(source, rows[0], "a header")


def _rises_evenly(column: list[str]) -> bool:
    if not all(map(_WHOLE.fullmatch, column)):
        return False
    steps = {int(below) - int(above) for above, below in pairwise(column)}
    return len(steps) == 1 and min(steps) > 0


def _header_or_data(source: Source, line: Line, what: str) -> InputError:
    return source.error(
        f"{quoted(line.text)} may be {what} or a row of data; "
        "for data set problem.header=false, and otherwise problem.header=true",
        f"line {line.number}",
    )
