"""One finished run as bytes: what workers send, and what the journal keeps.

A record is a header (a checksum and four lengths), a line of JSON followed by the solution's
archive, and three float64 arrays.
"""

import json
import struct
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

HEADER = struct.Struct("<I4Q")
_CHECKSUM_BYTES = 4
_FLOAT = np.dtype("<f8")
_NO_ROWS = np.empty((0, 0))


@dataclass
class Record:
    row: dict[str, Any]  # of the runs table, without x
    source: str = ""  # fingerprint of the code and libraries that computed it
    inputs: dict[str, str] = field(default_factory=dict)  # what else it read -> fingerprint
    jobs: int = 1  # how many runs were being timed at once
    bad_input: bool = False  # an `error` that is the user's to mend, not the run's
    x: np.ndarray = field(default_factory=lambda: np.empty(0))
    outer: np.ndarray = field(default_factory=lambda: _NO_ROWS)  # scalar columns, then x if kept
    inner: np.ndarray = field(default_factory=lambda: _NO_ROWS)
    solution: bytes = b""  # as `solutions.pack` makes it; empty if x says it all

    def encode(self) -> bytes:
        arrays = (self.x, self.outer, self.inner)
        facts = [self.row, self.source, self.inputs, self.jobs, self.bad_input]
        text = json.dumps([facts, [array.shape for array in arrays]]).encode()
        parts = [text + b"\n" + self.solution]
        parts += [np.asarray(array, _FLOAT).tobytes() for array in arrays]
        body = b"".join([HEADER.pack(0, *map(len, parts))[_CHECKSUM_BYTES:], *parts])
        return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little") + body

    @classmethod
    def decode(cls, data: bytes) -> "Record":
        _, text_length, *lengths = HEADER.unpack_from(data)
        offset = HEADER.size + text_length
        text, _, solution = data[HEADER.size : offset].partition(b"\n")
        facts, shapes = json.loads(text.decode())
        arrays = []
        for shape, length in zip(shapes, lengths, strict=True):
            arrays.append(np.ndarray(shape, _FLOAT, data, offset))
            offset += length
        return cls(*facts, *arrays, solution)  # type: ignore[call-arg]


def encoded_size(header: bytes) -> int:
    return HEADER.size + sum(HEADER.unpack(header)[1:])


def is_intact(data: bytes) -> bool:
    return HEADER.unpack_from(data)[0] == zlib.crc32(memoryview(data)[_CHECKSUM_BYTES:])
