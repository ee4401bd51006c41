"""Reads stored sweeps, finished or not."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from harness.sweep.config.spec import STANDARD_START
from harness.sweep.store import journal, repeats, schema, solutions, tables, upgrade
from harness.sweep.store.manifest import read_manifest, read_pending
from harness.sweep.store.record import Record
from problems.errors import InputError, require


@dataclass(frozen=True)
class _Folder:
    """What one folder adds to `runs`: its other tables, each compressed until it is used."""

    path: Path
    tables: dict[str, pa.Table | bytes]
    run_ids: pd.Series | None = None  # those that it speaks for; None for all

    def read(self, name: str) -> pd.DataFrame:
        stored = self.tables.get(name, tables.SCHEMAS[name].empty_table())
        try:
            if isinstance(stored, bytes):
                stored = pq.ParquetFile(pa.BufferReader(stored)).read()
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"cannot read {self.path / name}.parquet: {error}") from error
        frame = stored.to_pandas()
        return frame if self.run_ids is None else frame[frame["run_id"].isin(self.run_ids)]


@dataclass(frozen=True, eq=False, repr=False)
class Stored:
    """A sweep's tables. `directory` is None for one that was not kept on disk."""

    directory: Path | None
    manifest: dict[str, Any]
    runs: pd.DataFrame
    _folders: list[_Folder]

    def __repr__(self) -> str:
        place = f"{str(self.directory)!r}, " if self.directory else ""
        return f"{type(self).__name__}({place}{len(self.runs)} runs)"

    @cached_property
    def outer(self) -> pd.DataFrame:
        return _joined([upgrade.outer(folder.read("outer")) for folder in self._folders])

    @cached_property
    def inner(self) -> pd.DataFrame:
        return _joined([folder.read("inner") for folder in self._folders])

    @cached_property
    def solutions(self) -> dict[str, solutions.Solution]:
        """Of each objective's best run."""
        kept = _joined([folder.read("solutions") for folder in self._folders])
        archives = dict(zip(kept["run_id"], kept["archive"], strict=True))
        best: dict[str, Any] = {}
        for row in self.runs[self.runs["run_id"].isin(archives)].to_dict("records"):
            if tables.is_better(row, best.get(row["objective"])):
                best[row["objective"]] = row
        return {
            objective: solutions.unpack(row["run_id"], archives[row["run_id"]], row["x"])
            for objective, row in best.items()
        }


def load(*directories: str | os.PathLike[str]) -> Stored:
    """The tables and the manifest; of an unfinished sweep, the runs so far.

    Several sweeps are merged. A run that is in more than one is taken from the last.
    """
    require(directories, "name the folder of a sweep")
    sweeps = [_load(Path(directory).expanduser().absolute()) for directory in directories]
    return sweeps[0] if len(sweeps) == 1 else _merged(sweeps)


def of_rows(rows: list[dict[str, Any]], manifest: dict[str, Any]) -> Stored:
    """Runs that were never stored, and have no traces."""
    runs = pa.Table.from_pylist(rows, tables.SCHEMAS["runs"]).to_pandas()
    return Stored(None, manifest, runs, [_Folder(Path(), {})])


def _load(directory: Path) -> Stored:
    stored: dict[str, Any]
    try:
        if pending := read_pending(directory):
            manifest = pending["manifest"]
            stored = _read_journal(directory / schema.JOURNAL, pending)
        else:
            manifest = read_manifest(directory)
            names = [name for name in tables.SCHEMAS if name in ("runs", *manifest["tables"])]
            stored = {name: (directory / f"{name}.parquet").read_bytes() for name in names}
    except OSError as error:
        raise InputError(f"cannot read the sweep in {directory}: {error}") from error
    runs = _Folder(directory, {"runs": stored.pop("runs")}).read("runs")
    return Stored(directory, manifest, upgrade.runs(runs), [_Folder(directory, stored)])


def _read_journal(path: Path, pending: dict[str, Any]) -> dict[str, pa.Table]:
    offsets = dict(pending["offsets"])
    for offset, data in journal.scan(path, pending["journal_size"]):
        if (run_id := Record.decode(data).row["run_id"]) in offsets:
            offsets[run_id] = offset
    finished = [offset for offset in offsets.values() if offset is not None]
    records = list(repeats.joined(journal.read(path, finished))) if finished else []
    pieces = list(tables.pieces(records, pending["manifest"].get("metrics", [])))
    found = {
        name: pa.concat_tables(p[name] for p in pieces if name in p) for name in tables.SCHEMAS
    }
    if records and "stop_params" not in records[0].row:  # an earlier release's
        found["runs"] = found["runs"].drop_columns("stop_params")
    if records and "repeats" not in records[0].row:
        found["runs"] = found["runs"].drop_columns("repeats")
    return found


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def _merged(sweeps: list[Stored]) -> Stored:
    frames = _told_apart(sweeps)
    runs = pd.concat(frames, keys=range(len(frames))).drop_duplicates("run_id", keep="last")
    origin = runs.index.get_level_values(0)
    folders = [
        _Folder(folder.path, folder.tables, runs["run_id"][origin == number])
        for number, sweep in enumerate(sweeps)
        for folder in sweep._folders
    ]
    manifests = [sweep.manifest for sweep in sweeps]
    manifest = manifests[0] | {
        "sweep": "+".join(dict.fromkeys(facts["sweep"] for facts in manifests)),
        "complete": all(facts["complete"] for facts in manifests),
        "requested": len(runs) + sum(s.manifest["requested"] - len(s.runs) for s in sweeps),
        "jobs": max(facts["jobs"] for facts in manifests),
        "tables": [name for name in tables.SCHEMAS if any(name in m["tables"] for m in manifests)],
        "metrics": list(dict.fromkeys(name for m in manifests for name in m.get("metrics", []))),
        "tuning": [winner for facts in manifests for winner in facts.get("tuning", [])],
        "merged": [str(sweep.directory) for sweep in sweeps],
    }
    return Stored(sweeps[0].directory, manifest, runs.reset_index(drop=True), folders)


def _told_apart(sweeps: list[Stored]) -> list[pd.DataFrame]:
    """Each sweep's runs. Where a name meant something else in an earlier one, it gets a number."""
    meanings: dict[tuple[str, str], list[dict[str, Any]]] = {}
    frames = []
    for sweep in sweeps:
        runs = sweep.runs.copy()
        for column, name, facts in _meanings(sweep):
            known = meanings.setdefault((column, name), [])
            agree = [all(old.get(key, v) == v for key, v in facts.items()) for old in known]
            if not any(agree):
                known.append(facts)
            if number := [*agree, True].index(True):
                for renamed in {column, "instance" if column == "objective" else column}:
                    runs.loc[sweep.runs[column] == name, renamed] += f" [{number + 1}]"
        frames.append(runs)
    return frames


def _meanings(sweep: Stored) -> list[tuple[str, str, dict[str, Any]]]:
    found = []
    for row in sweep.runs.drop_duplicates("objective").to_dict("records"):
        options = json.loads(row["problem_params"]) | STANDARD_START
        texts = {value for value in options.values() if isinstance(value, str)}
        files = {path: digest for path, digest in sweep.manifest["inputs"].items() if path in texts}
        found.append(("objective", row["objective"], {"": row["problem"], **options, **files}))
    for row in sweep.runs.drop_duplicates("label").to_dict("records"):
        target = json.loads(row["params"]).get("target")
        found.append(("label", row["label"], {"": row["method"], "target": target}))
    return found
