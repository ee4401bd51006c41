"""Reads a stored sweep, finished or not."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from harness.sweep.store import journal, schema, tables
from harness.sweep.store.manifest import read_manifest, read_pending
from harness.sweep.store.record import Record
from problems.errors import InputError

_TRACES = ("outer", "inner")


@dataclass(frozen=True, eq=False)
class Results:
    """A sweep's tables. The two traces can be large, so each stays compressed until it is used."""

    directory: Path
    manifest: dict[str, Any]
    runs: pd.DataFrame
    _traces: dict[str, pa.Table | bytes]

    def __repr__(self) -> str:
        return f"Results({str(self.directory)!r}, {len(self.runs)} runs)"

    @cached_property
    def outer(self) -> pd.DataFrame:
        return self._trace("outer")

    @cached_property
    def inner(self) -> pd.DataFrame:
        return self._trace("inner")

    def _trace(self, name: str) -> pd.DataFrame:
        stored = self._traces.get(name, tables.SCHEMAS[name].empty_table())
        return _frame(stored, self.directory / f"{name}.parquet")


def load(directory: str | os.PathLike[str]) -> Results:
    """The tables and the manifest in `directory`; of an unfinished sweep, the runs so far."""
    directory = Path(directory).expanduser()
    stored: dict[str, Any]
    try:
        if pending := read_pending(directory):
            manifest = pending["manifest"]
            stored = _read_journal(directory / schema.JOURNAL, pending)
        else:
            manifest = read_manifest(directory)
            names = ["runs", *(name for name in _TRACES if name in manifest["tables"])]
            stored = {name: (directory / f"{name}.parquet").read_bytes() for name in names}
    except OSError as error:
        raise InputError(f"cannot read the sweep in {directory}: {error}") from error
    runs = _frame(stored.pop("runs"), directory / "runs.parquet")
    return Results(directory.absolute(), manifest, runs, stored)


def _frame(stored: pa.Table | bytes, path: Path) -> pd.DataFrame:
    if not isinstance(stored, bytes):
        return stored.to_pandas()
    try:
        return pq.ParquetFile(pa.BufferReader(stored)).read().to_pandas()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read {path}: {error}") from error


def _read_journal(path: Path, pending: dict[str, Any]) -> dict[str, pa.Table]:
    offsets = dict(pending["offsets"])
    for offset, data in journal.scan(path, pending["journal_size"]):
        if (run_id := Record.decode(data).row["run_id"]) in offsets:
            offsets[run_id] = offset
    finished = [offset for offset in offsets.values() if offset is not None]
    pieces = list(tables.pieces(journal.read(path, finished) if finished else []))
    return {name: pa.concat_tables(piece[name] for piece in pieces) for name in schema.TABLES}
