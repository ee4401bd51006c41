"""The `out` directory. Finished tables stay as they are until their successors are whole."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from harness.sweep.store import schema, tables
from harness.sweep.store.manifest import read_manifest
from harness.sweep.store.record import Record
from problems.errors import InputError, require

TABLE_FILES = (*(f"{name}.parquet" for name in schema.TABLES), schema.RUNS_CSV)
_REPORTS = ("report.html", "claims.csv", "claims.html", "figures", "tables")
PRODUCTS = (*_REPORTS, schema.SOLUTION, schema.CODE)
_SEAL = f"{schema.STATE}/seal"


@contextmanager
def claim(out: Path) -> Iterator["Folder"]:
    """Locks `out` for one sweep. The system frees the lock however the process ends."""
    _check_ownership(out)
    folder = Folder(out)
    created = [path for path in (folder.state, out, *out.parents) if not path.exists()]
    folder.scratch.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder.state / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another sweep is writing to {out}; wait for it, or choose another out="
        ) from None
    try:
        _write(folder.state / ".gitignore", b"*\n")
        yield folder
    finally:
        shutil.rmtree(folder.staging, ignore_errors=True)
        if folder.state in created and not (out / schema.MANIFEST).exists():
            shutil.rmtree(folder.state, ignore_errors=True)
            with suppress(OSError):
                for path in created[1:]:
                    path.rmdir()
        lock.release()


def _check_ownership(out: Path) -> None:
    require(out.is_dir() or not out.exists(), f"out={out} is not a directory")
    if (out / schema.MANIFEST).exists():
        try:
            read_manifest(out)
        except InputError as error:
            raise InputError(f"{error}; nothing was written, choose another out=") from error
    elif not (out / schema.JOURNAL).exists():
        paths = (out / name for name in (*TABLE_FILES, *PRODUCTS))
        for path in paths:
            require(
                not (any(path.iterdir()) if path.is_dir() else os.path.lexists(path)),
                f"{path} was not written by a sweep, and could be overwritten; choose another out=",
            )


class Folder:
    def __init__(self, out: Path) -> None:
        self.out = out
        self.state = out / schema.STATE
        self.journal = out / schema.JOURNAL
        self.scratch = self.state / "jobs"
        self.staging = self.state / "staging"
        self._displaced: dict[str, bytes | None] = {}

    def begin(self, manifest: dict[str, Any], offsets: dict[str, int | None], size: int) -> None:
        """Makes the unfinished sweep readable: reused runs at `offsets`, new ones after `size`."""
        pending = {"manifest": manifest, "offsets": offsets, "journal_size": size}
        files = {schema.PENDING: json.dumps(pending).encode()}
        if not (self.out / schema.MANIFEST).exists():
            files[schema.MANIFEST] = _readable(manifest)
        for name, content in files.items():
            path = self.out / name
            self._displaced[name] = path.read_bytes() if path.exists() else None
            self.replace(name, content)

    def abandon(self) -> None:
        """Undoes `begin`."""
        for name, content in self._displaced.items():
            if content is None:
                (self.out / name).unlink(missing_ok=True)
            else:
                self.replace(name, content)

    def replace(self, name: str, content: bytes) -> None:
        self.staging.mkdir(exist_ok=True)
        _write(self.staging / "next", content)
        (self.staging / "next").replace(self.out / name)

    def stage_tables(self, records: Iterable[Record], manifest: dict[str, Any]) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)
        self.staging.mkdir()
        tables.write(records, self.staging, manifest["tables"], manifest["metrics"])
        for path in self.staging.iterdir():
            with path.open("rb") as file:
                os.fsync(file.fileno())

    def stage_manifest(self, manifest: dict[str, Any]) -> None:
        _write(self.staging / schema.MANIFEST, _readable(manifest))

    def publish_tables(self, content: str | None) -> None:
        """Until the manifest follows, readers use the journal and not these files."""
        for name in TABLE_FILES:
            if (self.staging / name).exists():
                (self.staging / name).replace(self.out / name)
            else:
                (self.out / name).unlink(missing_ok=True)
        with suppress(OSError):  # without it the tables are only written once more
            self.replace(_SEAL, self._seal(content))

    def publish_manifest(self) -> None:
        (self.staging / schema.MANIFEST).replace(self.out / schema.MANIFEST)
        (self.out / schema.PENDING).unlink()

    def holds(self, content: str) -> bool:
        """Whether the tables were published with this `content`, and not touched since."""
        path = self.out / _SEAL
        return path.exists() and path.read_bytes() == self._seal(content)

    def _seal(self, content: str | None) -> bytes:
        found = (path.stat() for name in TABLE_FILES if (path := self.out / name).exists())
        return repr([content, *((file.st_size, file.st_mtime_ns) for file in found)]).encode()


def _readable(manifest: dict[str, Any]) -> bytes:
    return json.dumps(manifest, indent=1).encode() + b"\n"


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
