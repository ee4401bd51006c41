"""Which of the journal's records can still be trusted."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from harness.algorithms.result import Status
from harness.sweep.config.spec import PlannedRun
from harness.sweep.store import fingerprint, journal
from harness.sweep.store.record import HEADER, Record, encoded_size

_RETRIED = (Status.ERROR, Status.TIMEOUT)


class Cache:
    """A record stands while the code, the libraries and every input it read are unchanged."""

    def __init__(self, path: Path, source: str) -> None:
        self.path, self._source = path, source
        self._fingerprint = cache(fingerprint.Inputs().fingerprint)
        self._trusted: dict[tuple[str, str], tuple[int, bytes]] = {}  # to position and header
        self._outdated: set[tuple[str, str]] = set()
        self.size = 0
        for offset, data in journal.scan(path):
            self.note(offset, data)

    def note(self, offset: int, data: bytes) -> Record:
        """Takes account of the journal's next record."""
        record = Record.decode(data)
        key = record.row["run_id"], record.row["trace"]
        self.size = offset + len(data)
        self._trusted.pop(key, None)
        self._outdated.discard(key)
        if record.row["status"] in _RETRIED:
            return record
        inputs = record.inputs.items()
        if record.source == self._source and all(self._fingerprint(k) == v for k, v in inputs):
            self._trusted[key] = offset, data[: HEADER.size]
        else:
            self._outdated.add(key)
        return record

    def offset(self, run: PlannedRun) -> int | None:
        found = self._trusted.get((run.run_id, run.trace))
        return found and found[0]

    def digest(self, runs: list[PlannedRun]) -> str | None:
        """Of these runs' records, in order, by their checksums; None unless all are trusted."""
        found = [self._trusted.get((run.run_id, run.trace)) for run in runs]
        headers = [entry[1] for entry in found if entry]
        return hashlib.sha256(b"".join(headers)).hexdigest() if all(found) else None

    def is_outdated(self, run: PlannedRun) -> bool:
        return (run.run_id, run.trace) in self._outdated

    def compact(self) -> None:
        """Drops untrusted records if they are most of the journal. It voids all offsets."""
        kept = {offset for offset, _ in self._trusted.values()}
        if 2 * sum(encoded_size(header) for _, header in self._trusted.values()) >= self.size:
            return
        smaller = self.path.with_suffix(".new")
        try:
            with suppress(OSError):  # with no room for it, the larger journal serves as well
                with journal.Appender(smaller) as appender:
                    for offset, data in journal.scan(self.path):
                        if offset in kept:
                            appender.append(data)
                smaller.replace(self.path)
        finally:
            smaller.unlink(missing_ok=True)
