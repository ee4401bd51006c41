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
_ONLY_NUMBERS = re.compile(r"[-+\d\s.,;eE]+")
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+)')
_EMPTY_ROW = re.compile(r'(\s*(?:"")?[,;|\t])+\s*(?:"")?\s*')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*+$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+"(?:[,;\t]|$)')
_LONGEST_CELL = 20  # lines


class Grid(NamedTuple):
    """A table's lines. They are split on demand, because cells take far more memory."""

    lines: list[Line]
    separator: str
    width: int  # of most rows, without their empty cells at the end
    full_width: int  # with the last columns that are seldom filled, such as remarks
    numeric: frozenset[int]  # the columns that mostly hold numbers

    def cells(self, line: Line) -> list[str]:
        return split(line.text, self.separator)

    def spans(self, line: Line) -> int:
        """How many cells the line has, the empty ones at its end too."""
        return _span(line.text, self.separator)


def read_grid(source: Source) -> Grid:
    lines = _unwrap([line for line in source.lines if not _EMPTY_ROW.fullmatch(line.text)])
    declared = _DECLARED.fullmatch(lines[0].text) if lines else None
    return make_grid(source, lines[1:], declared[1]) if declared else make_grid(source, lines)


def make_grid(source: Source, lines: list[Line], separator: str | None = None) -> Grid:
    with_digits = [line.text for line in lines if _DIGIT.search(line.text)]
    if not with_digits:
        raise source.error("no rows of numbers" if lines else "the file is empty")
    wordless = list(islice((text for text in with_digits if not _WORD.search(text)), SAMPLE))
    sample = with_digits[-SAMPLE:]
    sample = wordless if 3 * len(wordless) >= len(sample) else sample
    separator = separator or _regular(lines) or _separator(sample, source.decimal)
    rows = [split(text, separator) for text in sample]
    width, span = _usual(map(len, rows)), _usual(_span(text, separator) for text in sample)
    full_width = width
    if span > width:
        spanning = (line.text for line in lines if _span(line.text, separator) == span)
        full_width = max(width, *(len(split(text, separator)) for text in spanning))
    cells = ((j, numerals.undressed(cell)) for row in rows[-20:] for j, cell in enumerate(row))
    numbers = Counter(j for j, cell in cells if numerals.readings(cell))
    numeric = frozenset(j for j, count in numbers.items() if 2 * count > len(rows[-20:]))
    return Grid(lines, separator, width, full_width, numeric)


def _usual(widths: Iterable[int]) -> int:
    """On a tie the wider wins: a cell is more often lost than added."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width))


def _span(text: str, separator: str) -> int:
    if separator == SPACES:
        return len(split(text, separator))
    return _QUOTED.sub("", text).count(separator) + 1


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


def _unwrap(lines: list[Line]) -> list[Line]:
    """Rejoins the rows in which a quoted name or remark runs over several lines."""
    joined, taken = [], 0
    while taken < len(lines):
        (number, text), taken = lines[taken], taken + 1
        while text.count('"') % 2 and _OPEN_QUOTE.search(text):
            below = [line.text for line in lines[taken : taken + _LONGEST_CELL]]
            end = next((i for i, part in enumerate(below) if '"' in part.replace('""', "")), None)
            if end is None or not _CLOSING_QUOTE.match(below[end]):
                break
            text, taken = " ".join([text, *below[: end + 1]]), taken + end + 1
        joined.append(Line(number, text))
    return joined


def _regular(lines: list[Line]) -> str | None:
    """A separator that every line has equally often, and whose cells look whole."""
    texts = [line.text for line in lines[-SAMPLE:]]
    for separator in ";|\t":
        spans = [span for text in texts if (span := _span(text, separator)) > 1]
        if len(set(spans)) == 1 and 2 * len(spans) > len(texts):
            cells = [cell for text in texts[-20:] for cell in split(text, separator)]
            if any(map(numerals.readings, cells)) and not any(map(_is_torn, cells)):
                return separator
    return None


def _is_torn(cell: str) -> bool:
    """Whether the cell is several numbers, or one with another separator behind it."""
    is_several = " " in cell and not numerals.readings(cell)
    return bool(_ONLY_NUMBERS.fullmatch(cell)) and (is_several or cell.endswith((",", ";")))


def _separator(sample: list[str], decimal: str | None) -> str:
    unquoted = [_QUOTED.sub("", text) for text in sample]

    def is_common(character: str) -> bool:
        return 2 * sum(character in text for text in unquoted) >= len(sample)

    def failures(separator: str) -> float:
        """The share of the cells that are not numbers."""
        cells = [numerals.undressed(c) for text in sample[:20] for c in split(text, separator) if c]
        torn = " " if separator == "," else "\0"  # "1,5 200,5" is not three numbers
        return sum(torn in cell or not numerals.readings(cell) for cell in cells) / (
            len(cells) or 1
        )

    for separator in ";|":
        if is_common(separator) and (failures(separator) < 1 or not is_common(",")):
            return separator
    candidates = [SPACES]
    # Decimal commas can stand beside separating ones if quotes protect them.
    if is_common(",") and (decimal != "comma" or any('"' in text for text in sample)):
        candidates.insert(0, ",")
    if is_common("\t"):
        tabs_only_align = len({len(split(text, SPACES)) for text in sample}) == 1 and (
            len({len(split(text, "\t")) for text in sample}) > 1
        )
        if not tabs_only_align:
            candidates.insert(0, "\t")
    return min(candidates, key=failures)
