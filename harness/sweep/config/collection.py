"""A downloaded collection of problems: its files as an axis, and its table of best known values."""

import csv
import glob
import re
from functools import lru_cache
from math import isfinite
from pathlib import Path
from typing import Any

from harness.sweep.config.objects import Held
from problems.errors import InputError, require
from problems.readers.source import Source

FILE_KEYS = ("data", "path")
_BARE = " value"  # the column of a table that has no header
_PAIR = re.compile(r"([^\s,;]+)[\s,;]+([-+−]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)")

_Row = tuple[int, dict[str, str]]  # a line's number, and its cells by column


def with_files_listed(entry: dict[str, Any], family: Any) -> dict[str, Any]:
    """The entry with each folder or glob replaced by its files, in their natural order."""
    table = entry.get("best_known")
    left_out = Path(table).expanduser().resolve() if isinstance(table, str) else None
    listed = dict(entry)
    for key in entry.keys() & FILE_KEYS:
        names = entry[key] if isinstance(entry[key], list) else [entry[key]]
        own = (getattr(family, key, None), *getattr(family, "bundled", ()))  # not the user's files
        files = [
            f for name in names for f in ([name] if name in own else _files(name, key, left_out))
        ]
        listed[key] = entry[key] if files == names else files
    return listed


def _files(name: Any, key: str, left_out: Path | None) -> list[Any]:
    if not isinstance(name, str) or isinstance(name, Held) or "${" in name:
        return [name]
    path = Path(name).expanduser()
    if path.is_dir():
        found = [file for file in path.iterdir() if not file.name.startswith(".")]
    elif re.search(r"[*?[]", name) and not path.exists():
        found = list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    else:
        return [name]
    files = [str(file) for file in found if file.is_file() and file.resolve() != left_out]
    require(files, f"problem.{key}={name} names no files")
    return sorted(files, key=_natural_order)


def _natural_order(name: str) -> list[Any]:
    return [int(run) if at % 2 else run for at, run in enumerate(re.split(r"([0-9]+)", name))]


def known_minimum(
    family: Any, options: dict[str, Any], f_star: Any, table: Any
) -> tuple[float, str] | None:
    """The value that the user gave for this problem, with its kind."""
    if f_star is not None:
        is_number = type(f_star) in (int, float) and isfinite(f_star)
        require(is_number, f"problem.f_star must be a finite number, not {f_star!r}")
        return float(f_star), "given"
    file = next((options[key] for key in FILE_KEYS if options.get(key)), None)
    if table is None or file is None:
        return None
    path = Path(str(table)).expanduser()
    require(path.is_file(), f"problem.best_known={table}: no such file")
    source, rows = _read(path, path.stat().st_mtime_ns)
    converters = {"f": float} | getattr(family, "published", {})
    if _BARE in rows[0][1]:  # a collection publishes maxima and sizes, which are never negative
        is_f = any(cells[_BARE].startswith(("-", "−")) for _, cells in rows)
        converters = {_BARE: float if is_f else [*converters.values()][-1]}
    columns = rows[0][1].keys()
    column = next((name for name in converters if name in columns), None)
    if column is None or "name" not in columns:
        wanted = " or ".join(converters)
        raise source.error(f"the first line must name the columns name and {wanted}")
    values = {
        _number(source, line, cells[column], converters[column])
        for line, cells in _rows_of(Path(file).name, rows)
        if cells[column] and all(_agrees(cells[key], options[key]) for key in columns & options)
    }
    if len(values) > 1:
        raise source.error(f"{Path(file).name} has {len(values)} different values")
    return (values.pop(), "best known") if values else None


def _rows_of(file: str, rows: list[_Row]) -> list[_Row]:
    """Those that give the most of the file's name: G1.txt.gz is G1.txt, or else G1."""
    while not (found := [row for row in rows if Path(row[1]["name"]).name == file]):
        file, dot, suffix = file.rpartition(".")
        if not dot or suffix.isdigit():  # be100.1 is not be100
            break
    return found


def _agrees(cell: str, option: Any) -> bool:
    try:
        return not cell or cell == str(option) or float(cell) == option
    except ValueError:
        return False


def _number(source: Source, line: int, cell: str, convert: Any) -> float:
    try:
        require(isfinite(value := float(convert(float(cell.replace("−", "-"))))), "")
    except (ValueError, ArithmeticError):
        cause = f"{cell[:40]!r} is not a value; write it with a decimal point and no grouping"
        raise source.error(cause, f"line {line}") from None
    return value


@lru_cache(maxsize=8)
def _read(path: Path, modified: int) -> tuple[Source, list[_Row]]:
    source = Source(path)
    lines = [
        (number, text)
        for number, text in enumerate(source.text.splitlines(), start=1)
        if text.strip(" \t,;") and not text.lstrip().startswith("#")
    ]
    pairs = [(number, _PAIR.fullmatch(text.strip())) for number, text in lines]
    bare = [(number, {"name": pair[1], _BARE: pair[2]}) for number, pair in pairs if pair]
    if bare and len(bare) == len(lines):
        return source, bare
    if len(lines) < 2:
        raise source.error("expected a line of column names, and a line for each problem")
    delimiter = max(",;\t", key=lines[0][1].count)
    try:
        header, *table = (
            [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter))]
            for _, text in lines
        )
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from error
    rows = []
    for (number, _), cells in zip(lines[1:], table, strict=True):
        if any(cells[len(header) :]):
            cause = f"{len(cells)} cells under {len(header)} column names"
            raise source.error(cause, f"line {number}")
        cells += [""] * (len(header) - len(cells))
        rows.append((number, dict(zip(map(str.lower, header), cells, strict=False))))
    return source, rows
