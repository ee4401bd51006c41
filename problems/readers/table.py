"""What every format is read into, before any column or row is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from problems.readers import numerals
from problems.readers.source import Origin, quoted

Matrix: TypeAlias = np.ndarray | sparse.csr_array

_LISTED = 6


@dataclass
class Table:
    values: Matrix  # NaN where a cell holds no number
    headers: list[list[str]] = field(default_factory=list)  # names, and any groups or units
    words: dict[int, dict[int, str]] = field(default_factory=dict)  # by column, then by row
    uneven: dict[int, str] = field(default_factory=dict)  # rows that do not fit, and why
    unit: str = "row"
    numbers: Sequence[int] | None = None  # of the rows, as the user sees them
    decimal: str | None = None
    hints: dict[int, str] = field(default_factory=dict)  # another key that may settle a row
    target: "Table | None" = None  # one column, where the format keeps it apart
    skipped: list[str] = field(default_factory=list)  # whatever else was there
    categorical: set[int] = field(default_factory=set)  # columns whose numbers only name classes

    @cached_property
    def names(self) -> list[str]:
        """The row of the header that tells most columns apart."""
        return max(self.headers, key=lambda names: len(set(names) - {""}), default=[])

    def name(self, column: int) -> str:
        return "".join(self.names[column : column + 1])

    def title(self, column: int) -> str:
        name = self.name(column)
        return quoted(name) if name else f"column {column + 1}"

    def titles(self, columns: list[int]) -> str:
        return ", ".join(map(self.title, columns[:_LISTED])) + ", ..." * (len(columns) > _LISTED)

    def place(self, row: int, column: int | None = None) -> str:
        place = f"{self.unit} {row + 1 if self.numbers is None else self.numbers[row]}"
        if column is None:
            return place
        return f"{place}, column {column + 1}" + f" ({self.title(column)})" * bool(
            self.name(column)
        )

    def column(self, column: int) -> np.ndarray:
        values = self.values[:, [column]]
        return (values if isinstance(values, np.ndarray) else values.toarray()).ravel()

    def is_text(self, column: int) -> bool:
        words = self.words.get(column, {}).values()
        text = sum(not numerals.is_placeholder(w) and not numerals.readings(w) for w in words)
        return bool(text > np.isfinite(self.column(column)).sum())

    def two_labels(self, column: int) -> list[str]:
        """The lower and the higher label, if the column holds two words and no number."""
        words = set(self.words.get(column, {}).values())
        labels = {word for word in words if not numerals.is_placeholder(word)}
        if len(labels) == 1:
            labels |= {word for word in words if word.lower() in ("-", "none")}
        if len(labels) != 2 or np.isfinite(self.column(column)).any():
            return []
        return ["-", "+"] if labels == {"-", "+"} else sorted(labels)

    def gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of the cells without a finite number, in reading order."""
        if isinstance(self.values, np.ndarray):
            rows, columns = np.nonzero(~np.isfinite(self.values))
            return rows, columns
        stored = np.flatnonzero(~np.isfinite(self.values.data))
        return np.searchsorted(self.values.indptr, stored, "right") - 1, self.values.indices[stored]

    def complaint(self, row: int, column: int) -> str:
        word = self.words.get(column, {}).get(row)
        if word is None and (self.numbers is None or sparse.issparse(self.values)):
            return f"{self.values[row, column]} is not a finite number"
        return numerals.complaint(word or "", self.decimal)


def array_table(origin: Origin, array: Any, place: str = "") -> Table:
    """A copy of a dense or sparse array. A vector is one column."""
    if array.ndim not in (1, 2) or 0 in array.shape:
        cause = f"expected rows and columns of numbers, found the shape {array.shape}"
        raise origin.error(cause, place)
    origin.check_shape(array.shape, place)
    array = array.reshape(array.shape[0], -1)
    if array.dtype.kind in "OSU":
        return column_table(list(array.T))
    if array.dtype.kind not in "biuf":
        raise origin.error(f"holds {array.dtype} values, not real numbers", place)
    if sparse.issparse(array):
        matrix = sparse.csr_array(array, dtype=float, copy=True)
        matrix.sum_duplicates()
        return Table(matrix)
    with np.errstate(over="ignore"):
        return Table(np.asarray(np.ma.filled(array.astype(float, order="C"), np.nan)))


def column_table(columns: Sequence[np.ndarray], names: Sequence[object] = ()) -> Table:
    """From columns of any type, in which None is a missing cell."""
    values = np.full((len(columns[0]), len(columns)), np.nan)
    table = Table(values, [[str(name).strip() for name in names]] if len(names) else [])
    for j, column in enumerate(columns):
        if column.dtype.kind in "biuf":
            values[:, j] = column
            continue
        for i, cell in enumerate(column.astype(str) if column.dtype.kind in "mM" else column):
            word = (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()
            if (
                number := numerals.parse_ungrouped(numerals.TRUTH.get(word, word), None)
            ) is not None:
                values[i, j] = number
            elif cell is not None and word:
                table.words.setdefault(j, {})[i] = word
    return table


def with_target(origin: Origin, features: Table, target: Table, names: tuple[str, str]) -> Table:
    rows, shape = features.values.shape[0], target.values.shape
    if shape == (1, rows) and not target.words:  # as MATLAB stores a vector
        target = Table(target.values.T.reshape(rows, 1))
    elif shape != (rows, 1):
        size = shape[0] if shape[1] == 1 else f"the shape {shape}"
        raise origin.error(f"{names[0]} has {rows} rows, but {names[1]} has {size}")
    features.target = Table(target.column(0)[:, None], target.headers or [[names[1]]], target.words)
    return features
