"""Reads a stored sweep, finished or not."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from harness.sweep import journal, schema, tables
from harness.sweep.manifest import read_manifest, read_pending
from harness.sweep.record import Record
from problems.errors import InputError


@dataclass(frozen=True)
class Results:
    """A sweep's tables. The two traces can be large, so each is read on first use."""

    directory: Path
    manifest: dict[str, Any]
    runs: pd.DataFrame
    _unfinished: dict[str, pa.Table] | None = None

    def __repr__(self) -> str:
        return f"Results({str(self.directory)!r}, {len(self.runs)} runs)"

    @cached_property
    def outer(self) -> pd.DataFrame:
        return self._trace("outer")

    @cached_property
    def inner(self) -> pd.DataFrame:
        return self._trace("inner")

    def _trace(self, name: str) -> pd.DataFrame:
        if self._unfinished is not None:
            return self._unfinished[name].to_pandas()
        if name not in self.manifest["tables"]:
            return tables.SCHEMAS[name].empty_table().to_pandas()
        if read_manifest(self.directory) != self.manifest:
            raise InputError(f"{self.directory} has changed since it was loaded; load it again")
        return _read_table(self.directory, name)


def load(directory: str | os.PathLike[str]) -> Results:
    """The tables and the manifest in `directory`; of an unfinished sweep, the runs so far."""
    directory = Path(directory).expanduser()
    pending = read_pending(directory)
    if pending is None:
        return Results(
            directory.absolute(), read_manifest(directory), _read_table(directory, "runs")
        )
    unfinished = _read_journal(directory / schema.JOURNAL, pending)
    runs = unfinished["runs"].to_pandas()
    return Results(directory.absolute(), pending["manifest"], runs, unfinished)


def _read_table(directory: Path, name: str) -> pd.DataFrame:
    path = directory / f"{name}.parquet"
    try:
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read()
    except (OSError, pa.ArrowException) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from error
    return table.to_pandas(split_blocks=name != "runs", self_destruct=True)


def _read_journal(path: Path, pending: dict[str, Any]) -> dict[str, pa.Table]:
    offsets = dict(pending["offsets"])
    for offset, data in journal.scan(path, pending["journal_size"]):
        offsets[Record.decode(data).row["run_id"]] = offset
    finished = [offset for offset in offsets.values() if offset is not None]
    pieces = list(tables.pieces(journal.read(path, finished) if finished else []))
    return {name: pa.concat_tables(piece[name] for piece in pieces) for name in schema.TABLES}
