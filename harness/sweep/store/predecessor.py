"""What becomes of the tables and reports that an earlier sweep left in `out`."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from harness.sweep.config.spec import TRACES, PlannedRun
from harness.sweep.store import schema
from harness.sweep.store.folder import PRODUCTS, TABLE_FILES, Folder

_LEDGER = f"{schema.STATE}/products.json"


def would_lose(out: Path, runs: list[PlannedRun], metrics: list[str]) -> bool:
    """Whether the finished tables hold a run, a deeper trace or a metric that these runs do not."""
    path = out / "runs.parquet"
    if not path.exists():
        return False
    kept = {run.run_id: TRACES[: TRACES.index(run.trace) + 1] for run in runs}
    with suppress(pa.ArrowException, ValueError), path.open("rb") as file:
        table = pq.ParquetFile(file)
        if set(table.schema_arrow.names) - {*schema.RUNS, *metrics}:
            return True
        if columns := table.read(["run_id", "trace"]).to_pydict():
            stored = zip(columns["run_id"], columns["trace"], strict=True)
            return any(trace not in kept.get(run_id, ()) for run_id, trace in stored)
    return True  # not readable, so not known to be replaceable


def archive(folder: Folder) -> Path:
    """Keeps the finished sweep under previous/. The copy appears whole, or not at all."""
    copy = folder.staging / "previous"
    for name in (*TABLE_FILES, schema.MANIFEST, *_own_products(folder.out)):
        if (folder.out / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                (copy / name).hardlink_to(folder.out / name)
            except OSError:
                shutil.copy2(folder.out / name, copy / name)
    numbered = (folder.out / "previous" / str(number) for number in count(1))
    destination = next(path for path in numbered if not path.exists())
    destination.parent.mkdir(exist_ok=True)
    return copy.rename(destination)


def remove_products(out: Path) -> None:
    """Our report of tables that are being replaced would show stale numbers."""
    for name in _own_products(out):
        (out / name).unlink()
        if Path(name).parts[0] in (schema.SOLUTION, schema.CODE):
            with suppress(OSError):  # once it is empty
                (out / name).parent.rmdir()


@contextmanager
def recording_products(folder: Folder) -> Iterator[None]:
    """Notes the files written meanwhile, so that a user's own are never taken for them."""
    own, before = _own_products(folder.out), _products(folder.out)
    try:
        yield
    finally:
        after = _products(folder.out).items()
        ledger = {name: stamp for name, stamp in after if name in own or before.get(name) != stamp}
        with suppress(OSError):  # without it they count as the user's, and are left alone
            folder.replace(_LEDGER, json.dumps(ledger).encode())


def _own_products(out: Path) -> list[str]:
    path = out / _LEDGER
    ledger = json.loads(path.read_bytes()) if path.exists() else {}
    return [name for name, stamp in _products(out).items() if ledger.get(name) == stamp]


def _products(out: Path) -> dict[str, int]:
    paths = (path for name in PRODUCTS for path in (out / name, *(out / name).rglob("*")))
    return {str(path.relative_to(out)): path.stat().st_mtime_ns for path in paths if path.is_file()}
