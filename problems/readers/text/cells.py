"""Finds what separates a table's cells, and splits its lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from problems.readers import numerals
from problems.readers.source import Line, Source

SPACES = " "
SAMPLE = 200  # lines from which the separator and the width are judged

_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_eEdD]")
_DIGIT = re.compile(r"\d")
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+)')
_EMPTY_ROW = re.compile(r'(\s*(?:"")?[,;|\t])+\s*(?:"")?\s*')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_CLOSING_QUOTE = re.compile(r'[^"]+"(?:[,;\t]|$)')


class Grid(NamedTuple):
    """A table's lines. They are split on demand, because cells take far more memory."""

    lines: list[Line]
    separator: str
    width: int

    def cells(self, line: Line) -> list[str]:
        return split(line.text, self.separator)


def read_grid(source: Source) -> Grid:
    lines = _unwrap(line for line in source.lines if not _EMPTY_ROW.fullmatch(line.text))
    declared = _DECLARED.fullmatch(lines[0].text) if lines else None
    if declared:
        lines = lines[1:]
    with_digits = [line.text for line in lines if _DIGIT.search(line.text)]
    if not with_digits:
        raise source.error("no rows of numbers" if lines else "the file is empty")
    wordless = list(islice((text for text in with_digits if not _WORD.search(text)), SAMPLE))
    sample = wordless or with_digits[-SAMPLE:]
    separator = declared[1] if declared else _separator(sample, source.decimal)
    widths = Counter(len(split(text, separator)) for text in sample)
    # On a tie the wider wins: a cell is more often lost than added.
    return Grid(lines, separator, max(widths, key=lambda width: (widths[width], width)))


def split(text: str, separator: str) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    if separator == SPACES:
        cells = [inside or bare for inside, bare in _SPACED_CELL.findall(text)]
    elif '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [text]
    else:
        cells = text.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unwrap(lines: Iterable[Line]) -> list[Line]:
    """Rejoins a header in which a quoted name runs over two lines."""
    joined: list[Line] = []
    for line in lines:
        above = joined[-1].text if joined else ""
        if above.count('"') % 2 and _OPEN_QUOTE.search(above) and _CLOSING_QUOTE.match(line.text):
            joined[-1] = Line(joined[-1].number, f"{above} {line.text}")
        else:
            joined.append(line)
    return joined


def _separator(sample: list[str], decimal: str | None) -> str:
    unquoted = [_QUOTED.sub("", text) for text in sample]

    def is_common(character: str) -> bool:
        return 2 * sum(character in text for text in unquoted) >= len(sample)

    def failures(separator: str) -> int:
        cells = (cell for text in sample[:20] for cell in split(text, separator))
        if separator == ",":  # "1,5 200,5" is not three numbers
            return sum(" " in cell or not numerals.readings(cell) for cell in cells if cell)
        return sum(not numerals.readings(cell) for cell in cells if cell)

    for separator in ";|":
        if is_common(separator):
            return separator
    candidates = [SPACES]
    if is_common(",") and decimal != "comma":
        candidates.insert(0, ",")
    elif is_common(",") and any('"' in text for text in sample):
        candidates.insert(0, ",")  # decimal commas, protected by quotes
    if is_common("\t"):
        tabs_only_align = len({len(split(text, SPACES)) for text in sample}) == 1 and (
            len({len(split(text, "\t")) for text in sample}) > 1
        )
        if not tabs_only_align:
            candidates.insert(0, "\t")
    return min(candidates, key=failures)
