"""An append-only file of records. A write that was cut short is not read back."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from harness.sweep.store.record import HEADER, Record, encoded_size, is_intact


def scan(path: Path, offset: int = 0) -> Iterator[tuple[int, bytes]]:
    """The position and bytes of each record from `offset` on, up to the first damaged one."""
    if not path.exists():
        return
    with path.open("rb") as file:
        end = os.fstat(file.fileno()).st_size
        while (data := _read_at(file, offset, end)) is not None:
            yield offset, data
            offset += len(data)


def read(path: Path, offsets: Iterable[int]) -> Iterator[Record]:
    with path.open("rb") as file:
        end = os.fstat(file.fileno()).st_size
        for offset in offsets:
            data = _read_at(file, offset, end)
            if data is None:
                raise OSError(f"{path} is damaged at byte {offset}")
            yield Record.decode(data)


def _read_at(file: BinaryIO, offset: int, end: int) -> bytes | None:
    file.seek(offset)
    header = file.read(HEADER.size)
    if len(header) < HEADER.size or offset + (size := encoded_size(header)) > end:
        return None
    data = header + file.read(size - HEADER.size)
    return data if is_intact(data) else None


class Appender:
    """Writes after the first `size` bytes, unbuffered, so a killed process loses no record."""

    def __init__(self, path: Path, size: int = 0) -> None:
        self._file = path.open("ab", buffering=0)
        self._file.truncate(size)
        self.size = size

    def append(self, data: bytes) -> int:
        """Returns the record's position."""
        written = self._file.write(data)
        while written < len(data):
            written += self._file.write(data[written:])
        self.size += written
        return self.size - written

    def __enter__(self) -> "Appender":
        return self

    def __exit__(self, *_: object) -> None:
        with self._file:
            os.fsync(self._file.fileno())
