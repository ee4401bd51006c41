"""Finds the columns that a key names, and those that only label the rows."""

import re
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from problems.errors import unknown
from problems.readers.source import Origin, quoted
from problems.readers.table import Table

Columns: TypeAlias = list[int | str] | int | str | None

_UNNAMED = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1")
_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?id|id[ _.-].*|date)|.*[a-z](Id|ID)")
_COUNTER = re.compile(r"(?i:index|idx|row)|#|[Nn][or]\.?")
_MOMENT = re.compile(r"(?i)(date)?time(stamp)?")
_BARE = re.compile(r"(?!(?i:null|true|false|inf|nan)$)[A-Za-z_][A-Za-z0-9_.]*( [A-Za-z0-9_.]+)*")


def find(origin: Origin, table: Table, key: str, given: int | str) -> int:
    """The column with this name, or with this number from 1."""
    wanted, width = str(given).strip(), table.values.shape[1]
    named = _named(wanted, table.headers)
    is_number = wanted.isascii() and wanted.isdecimal() and len(wanted) < 10
    numbered = int(wanted) - 1 if is_number and 1 <= int(wanted) <= width else None
    if len(named) > 1:
        columns = " and ".join(str(column + 1) for column in named)
        cause = f"columns {columns} are all named {quoted(wanted)}"
        raise origin.error(f"{cause}; give a number, as in problem.{key}={named[-1] + 1}")
    if named and numbered not in (None, named[0]) and not isinstance(given, str):
        raise origin.error(
            f"problem.{key}={wanted} may mean column {wanted} or column {named[0] + 1}, which "
            f"has that name; give the column's name in quotes: problem.{key}='\"{wanted}\"'"
        )
    if named:
        return named[0]
    if numbered is not None:
        return numbered
    if not table.headers or wanted.lstrip("-").isdecimal():
        cause = f"{quoted(wanted)} is no column; give a number from 1 to {width} as problem.{key}"
        raise origin.error(cause if table.headers else f"there is no header, so {cause}")
    names = {name for row in table.headers for name in row if name}
    raise origin.error(
        f"{unknown('column', wanted, names)}; change problem.{key}{origin.encoding_hint}"
    )


def find_all(origin: Origin, table: Table, key: str, given: Columns) -> set[int]:
    listed = [] if given is None else given if isinstance(given, list) else [given]
    return {find(origin, table, key, entry) for entry in listed}


def _named(wanted: str, headers: list[list[str]]) -> list[int]:
    """The columns with exactly this name or, failing that, with it in another letter case."""
    for fold in (str, str.casefold):
        found = {i for row in headers for i, name in enumerate(row) if fold(name) == fold(wanted)}
        if found:
            return sorted(found)
    return []


def setting(table: Table, key: str, columns: Iterable[int]) -> str:
    """The override that names these columns, ready to paste into a shell."""

    def word(column: int) -> str:
        name, number = table.name(column), str(column + 1)
        if _BARE.fullmatch(name) and _named(name, table.headers) == [column]:
            return name
        return f'"{name}"' if name.isdecimal() and _named(number, table.headers) else number

    words = [word(column) for column in sorted(columns)]
    value = words[0] if len(words) == 1 else f"[{','.join(words)}]"
    return f"'problem.{key}={value}'" if re.search(r'[ "\[]', value) else f"problem.{key}={value}"


def row_labels(table: Table) -> set[int]:
    """The index that pandas and R write, identifiers and dates."""
    width = table.values.shape[1]
    if not table.headers or width == 1:
        return set()
    return {column for column in range(width) if _labels_rows(table, column)}


def _labels_rows(table: Table, column: int) -> bool:
    name = table.name(column)
    if _UNNAMED.fullmatch(name):
        return bool(name) or (column == 0 and not any(row[0] for row in table.headers))
    counter = column == 0 and _COUNTER.fullmatch(name)
    if not (counter or _IDENTIFIER.fullmatch(name) or _MOMENT.fullmatch(name)):
        return False
    values = table.column(column)
    numbers = values[np.isfinite(values)]
    if len(table.words.get(column, ())) > len(numbers):
        return True
    if _MOMENT.fullmatch(name) or (numbers % 1).any():
        return False
    return len(np.unique(numbers)) == len(numbers)
