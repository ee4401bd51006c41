"""Turns records into the tables, a bounded piece at a time."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from harness.algorithms.result import standing
from harness.sweep.store import schema
from harness.sweep.store.csv_text import as_text
from harness.sweep.store.record import Record

_PIECE_RUNS = 5000
_PIECE_NUMBERS = 2_000_000
_TYPES = {
    str: pa.string(),
    bytes: pa.binary(),
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    list: pa.list_(pa.float64()),
}
SCHEMAS = {
    name: pa.schema({column: _TYPES[kind] for column, kind in columns.items()})
    for name, columns in schema.TABLES.items()
}


def pieces(records: Iterable[Record], metrics: Sequence[str] = ()) -> Iterator[dict[str, pa.Table]]:
    """Consecutive slices of the tables, by name. The last has the solutions, and may be empty."""
    piece: list[Record] = []
    best: dict[str, dict[str, Any]] = {}
    numbers = 0
    for record in records:
        if len(piece) >= _PIECE_RUNS or numbers >= _PIECE_NUMBERS:
            yield _tables(piece, metrics)
            piece, numbers = [], 0
        piece.append(record)
        numbers += record.x.size + record.outer.size + record.inner.size + len(record.solution) // 8
        row = record.row
        if "stop_params" in row and is_better(row, best.get(row["objective"])):
            best[row["objective"]] = row | {"archive": record.solution}
    solutions = pa.Table.from_pylist(list(best.values()), SCHEMAS["solutions"])
    yield _tables(piece, metrics) | {"solutions": solutions}


def is_better(row: Mapping[Any, Any], other: Mapping[Any, Any] | None) -> bool:
    """Whether a run has a point, and a better one than the other run, if there is one."""
    f = row.get("f")
    if f is None or f != f:
        return False
    keys = ("status", "violation", "f")
    return other is None or standing(*map(row.get, keys)) < standing(*map(other.get, keys))


def write(
    records: Iterable[Record], directory: Path, names: Sequence[str], metrics: Sequence[str] = ()
) -> None:
    """Writes the named tables as Parquet, and the runs as CSV too."""
    columns = [column for column in (*schema.RUNS, *metrics) if column not in schema.NOT_IN_CSV]
    with ExitStack() as stack:
        writers = {}
        for name in names:
            file = stack.enter_context((directory / f"{name}.parquet").open("wb"))
            text = [column for column, kind in schema.TABLES[name].items() if kind is not float]
            layout = _schema(name, metrics)
            writer = pq.ParquetWriter(file, layout, compression="zstd", use_dictionary=text)
            writers[name] = stack.enter_context(writer)
        path = directory / schema.RUNS_CSV
        sheet = csv.writer(stack.enter_context(path.open("w", encoding="utf-8", newline="")))
        sheet.writerow(map(as_text, columns))
        for piece in pieces(records, metrics):
            for name in writers.keys() & piece.keys():
                writers[name].write_table(piece[name])
            sheet.writerows(zip(*(_cells(piece["runs"], name) for name in columns), strict=True))


def _schema(name: str, metrics: Sequence[str]) -> pa.Schema:
    added = metrics if name in ("runs", "outer") else ()
    return pa.schema([*SCHEMAS[name], *(pa.field(metric, pa.float64()) for metric in added)])


def _cells(runs: pa.Table, column: str) -> list:
    values = runs[column].to_pylist()
    if schema.RUNS.get(column) is str:
        safe = {value: as_text(value) for value in set(values)}
        return [safe[value] for value in values]
    return [value if value == value else None for value in values]  # NaN is an empty cell


def _tables(records: list[Record], metrics: Sequence[str]) -> dict[str, pa.Table]:
    runs: dict[str, Any] = {
        name: [record.row.get(name) for record in records] for name in schema.RUNS
    }
    runs["x"] = _lists([record.x.reshape(1, -1) for record in records])
    for name in metrics:
        runs[name] = [record.row.get("metrics", {}).get(name) for record in records]
    outer = _trace("outer", runs["run_id"], [_outer(record) for record in records])
    for name in metrics:
        steps = [r.row.get("metric_steps", {}).get(name, [None] * len(r.outer)) for r in records]
        outer = outer.append_column(name, pa.array(chain(*steps), pa.float64()))
    return {
        "runs": pa.table(runs, _schema("runs", metrics)),
        "outer": outer,
        "inner": _trace("inner", runs["run_id"], [record.inner for record in records]),
    }


def _outer(record: Record) -> np.ndarray:
    """The first release's records have no violation, which now precedes x."""
    if "stop_params" in record.row or not len(record.outer):
        return record.outer
    return np.insert(record.outer, list(schema.OUTER).index("seconds"), 0.0, axis=1)


def _trace(name: str, run_ids: list[str], matrices: list[np.ndarray]) -> pa.Table:
    owners = np.repeat(np.arange(len(run_ids)), [len(matrix) for matrix in matrices])
    if not owners.size:
        return SCHEMAS[name].empty_table()
    matrices = [matrix for matrix in matrices if len(matrix)]
    scalars = {column: kind for column, kind in schema.TABLES[name].items() if kind in (int, float)}
    numbers = np.concatenate([matrix[:, : len(scalars)] for matrix in matrices])
    columns = {"run_id": pa.array(run_ids).take(owners)}
    for values, (column, kind) in zip(numbers.T, scalars.items(), strict=True):
        unknown = np.isnan(values) & (kind is int)  # a count that nobody made
        columns[column] = pa.array(np.where(unknown, 0, values).astype(kind), mask=unknown)
    if "x" in schema.TABLES[name]:
        columns["x"] = _lists([matrix[:, len(scalars) :] for matrix in matrices])
    return pa.table(columns, SCHEMAS[name])


def _lists(matrices: list[np.ndarray]) -> pa.Array:
    """One list for each row of each matrix; null for a row of no entries."""
    if not matrices:
        return pa.array([], _TYPES[list])
    heights, widths = np.array([matrix.shape for matrix in matrices]).T
    lengths = np.repeat(widths, heights)
    offsets = pa.array(np.concatenate([[0], np.cumsum(lengths)]), pa.int32())
    values = np.concatenate([matrix.ravel() for matrix in matrices])
    return pa.ListArray.from_arrays(offsets, values, mask=pa.array(lengths == 0))
