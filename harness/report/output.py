"""Puts the report's files in `out`, and touches no others."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from harness.report.table import ReportTable, csv

_LEDGER = "tables/.report.json"
_OWN_NAME = re.compile(r"(figures|tables)/\w+\.(png|pdf|csv|tex)")


@contextmanager
def staged(out: Path, whole: bool) -> Iterator[Path]:
    """A folder whose files move into `out` once all are written.

    A `whole` report also removes the files of the one before that it no longer has, as they
    would show old numbers.
    """
    with TemporaryDirectory(prefix=".report-", dir=out) as name:
        stage = Path(name)
        (stage / "tables").mkdir()
        yield stage
        written = {path.relative_to(stage).as_posix() for path in stage.rglob("*.*")}
        earlier = _read_ledger(out)
        write(stage / _LEDGER, json.dumps(sorted(written if whole else written | earlier)))
        for file in [*written, _LEDGER]:
            (out / file).parent.mkdir(exist_ok=True)
            (stage / file).replace(out / file)
        for file in earlier - written if whole else ():
            (out / file).unlink(missing_ok=True)


def save_table(table: ReportTable, stage: Path) -> None:
    write(stage / "tables" / f"{table.name}.csv", csv(table.frame))
    write(stage / "tables" / f"{table.name}.tex", table.latex())


def write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="replace", newline="")


def _read_ledger(out: Path) -> set[str]:
    with suppress(OSError, ValueError, TypeError):
        return set(filter(_OWN_NAME.fullmatch, json.loads((out / _LEDGER).read_bytes())))
    return set()
