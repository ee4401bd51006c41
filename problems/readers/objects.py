"""Data that is given in Python: a DataFrame, an array, a sparse matrix, or a pair (X, y)."""

import hashlib
import re
from typing import Any

import numpy as np
from scipy import sparse

from problems.errors import require
from problems.readers.source import Origin
from problems.readers.table import Table, array_table, column_table, with_target

_LABEL = re.compile(r"\w+\(\d+x\d+\)#[0-9a-f]{12}")


class InMemory(Origin):
    """A private copy of the data, which is equal to any other with the same content."""

    def __init__(self, data: Any) -> None:
        self._label = "problem.data"
        if isinstance(data, tuple):
            if len(data) != 2:
                raise self.error(f"a tuple must be a pair (X, y), but this has {len(data)} parts")
            X, y = data
            if _is_pandas(X) and _is_pandas(y) and len(X) == len(y) and not X.index.equals(y.index):
                raise self.error("X and y have different indexes; align them, or pass y.to_numpy()")
            self.table = with_target(self, self._read(X, "X"), self._read(y, "y"), ("X", "y"))
        else:
            self.table = self._read(data, "")
        self.fingerprint = _digest(self.table)
        kind = "Xy" if isinstance(data, tuple) else type(data).__name__
        rows, columns = self.table.values.shape
        self._label = f"{kind}({rows}x{columns})#{self.fingerprint[:12]}"

    @classmethod
    def from_option(cls, value: Any) -> "InMemory | None":
        if isinstance(value, cls):
            return value
        is_array = getattr(value, "shape", ()) != () or isinstance(value, tuple | list)
        return cls(value) if is_array else None

    def _read(self, data: Any, place: str) -> Table:
        if _is_pandas(data):
            return frame_table(self, data.to_frame(data.name or place) if data.ndim == 1 else data)
        try:
            array = data if sparse.issparse(data) else np.asanyarray(data)
        except ValueError:
            raise self.error("the rows have different lengths", place) from None
        names = getattr(data, "columns", ())  # as in other libraries' frames
        table = array_table(self, array, place)
        table.headers = [list(names)] if all(isinstance(n, str) for n in names) and names else []
        return table

    def __repr__(self) -> str:
        return self._label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InMemory) and other.fingerprint == self.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def refuse_label(data: str) -> None:
    """A stored sweep keeps only the label of data that was given in Python."""
    cause = "was given in Python and is not stored; pass the same object again"
    require(not _LABEL.fullmatch(data), f"problem.data={data} {cause}")


def _is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def frame_table(origin: Origin, frame: Any) -> Table:
    """A DataFrame's columns. Its index only labels the rows."""
    if frame.empty:
        raise origin.error(f"expected rows and columns of numbers, found the shape {frame.shape}")
    origin.check_shape(frame.shape)
    columns = [
        column.to_numpy(float, na_value=np.nan)
        if column.dtype.kind in "biuf"
        else column.astype(object).where(column.notna(), None).to_numpy()
        for _, column in frame.items()
    ]
    table = column_table(columns, list(frame.columns))
    for j, (_, column) in enumerate(frame.items()):
        # Any numbers will do for two classes. Parquet's texts are read as categories too.
        if column.dtype == "category" and column.cat.categories.dtype.kind in "iuf":
            table.categorical |= {j} if column.nunique() > 2 else set()
    return table


def _digest(table: Table) -> str:
    values = table.values
    digest = hashlib.sha256(repr((values.shape, table.headers, table.words)).encode())
    parts = (
        [values] if isinstance(values, np.ndarray) else [values.indptr, values.indices, values.data]
    )
    for part in parts:
        digest.update(np.ascontiguousarray(part, "<f8").data)
    if table.categorical:
        digest.update(repr(sorted(table.categorical)).encode())
    if table.target is not None:
        digest.update(_digest(table.target).encode())
    return digest.hexdigest()
