"""Reads a Box QP in the spar format: n, then c, then the rows of Q."""

import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from problems.readers import numerals
from problems.readers.source import Line, Source, quoted

_FORMAT = "a spar file holds n, then c, then the rows of Q"


def read_spar(path: str | Path, **reading: Any) -> tuple[np.ndarray, np.ndarray]:
    """c and Q as the file has them: it asks to maximise x'Qx/2 + c'x on [0, 1]^n."""
    source = Source(Path(path).expanduser(), **reading)
    lines = list(dropwhile(lambda line: re.match(r"\s*[^\W\d]", line.text), source.lines))
    if not lines:
        raise source.error(f"no numbers; {_FORMAT}")
    rows = [_numbers(source, line) for line in lines]
    size, *entries = (number for row in rows for number in row)
    if size < 1 or not size.is_integer():
        cause = f"n must be a positive whole number, not {quoted(lines[0].text.split()[0])}"
        raise source.error(f"{cause}; {_FORMAT}", f"line {lines[0].number}")
    n = int(size)
    source.check_shape((n, n), f"line {lines[0].number}")
    if len(entries) != n + n * n:
        # Rows may be wrapped, so an uneven line is at fault only when the total is wrong.
        uneven = [line for line, row in zip(lines, rows, strict=True) if len(row) != n][1:]
        raise source.error(
            f"n = {n} needs {n + n * n} more numbers, but {len(entries)} follow; {_FORMAT}",
            f"line {(uneven[0] if uneven else lines[-1]).number}",
        )
    c, Q = np.array(entries[:n]), np.array(entries[n:]).reshape(n, n)
    i, j = np.unravel_index(np.abs(Q - Q.T).argmax(), Q.shape)
    if abs(Q[i, j] - Q[j, i]) > 1e-12 * np.abs(Q).max():
        cause = f"Q is not symmetric: {Q[i, j]} here, {Q[j, i]} in row {j + 1}, column {i + 1}"
        raise source.error(cause, f"row {i + 1}, column {j + 1} of Q")
    return c, Q


def _numbers(source: Source, line: Line) -> list[float]:
    return [
        numerals.required(source, word, f"line {line.number}, column {column}")
        for column, word in enumerate(line.text.split(), start=1)
    ]
