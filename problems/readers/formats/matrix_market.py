"""Reads Matrix Market (.mtx) files with SciPy.

Its reader takes "1,5" for 1, drops surplus numbers, pads a short symmetric matrix with zeros and
adds up repeated entries, all without a word. So it is given only entries that have been checked.
"""

import io
import re

import numpy as np
from scipy.sparse import coo_array, csr_array

from problems.readers import numerals
from problems.readers.source import Line, Source, quoted

_BANNER = re.compile(
    r"%%?matrixmarket matrix (coordinate|array) (real|double|(?:unsigned-)?integer|pattern) "
    r"(general|symmetric|skew-symmetric)"
)
_MIRROR = {"general": 0, "symmetric": 1, "skew-symmetric": -1}
_COUNT = re.compile(r"\d{1,30}", re.ASCII)
_INDICES = r"[0-9]{1,8}+[ \t]++[0-9]{1,8}+"
_VALUE = r"-?+(?:[0-9]{1,99}+\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]{1,2}+)?+"
_PLAIN = {  # by the number of words in an entry
    count: re.compile(rf"(?:[ \t]*+{entry}[ \t]*+\n)*+")
    for count, entry in ((1, _VALUE), (2, _INDICES), (3, rf"{_INDICES}[ \t]++{_VALUE}"))
}


def is_matrix_market(source: Source) -> bool:
    return any("%matrixmarket" in line.text.lower() for line in source.head[:5])


def read_matrix_market(source: Source) -> np.ndarray | csr_array:
    from scipy.io import mmread

    first = source.head[0]
    banner = _BANNER.fullmatch(" ".join(first.text.lower().split()))
    if not banner:
        cause = "expected a banner like '%%MatrixMarket matrix coordinate real general'"
        raise source.error(f"{cause} (complex matrices are not read)", f"line {first.number}")
    storage, field, symmetry = banner.groups()
    count = 1 if storage == "array" else 2 if field == "pattern" else 3
    size_line = next(iter(_content(source.head[:-1]) or _content(source.lines)), None)
    if size_line is None:
        raise source.error("the line with the matrix's size is missing")
    shape, expected = _size(source, size_line, storage, symmetry)
    body = "".join(source.text.rstrip().split("\n", size_line.number)[size_line.number :]) + "\n"
    if source.decimal == "comma" or not _PLAIN[count].fullmatch(body):
        body = "".join(_tidied(source, line, count, shape) for line in _content(source.lines)[1:])
    if (found := body.count("\n")) != expected:
        cause = f"this size needs {expected} entries, but {found} follow"
        raise source.error(cause, f"line {size_line.number}")
    kind = f"{storage} {'pattern' if count == 2 else 'real'} {symmetry}"
    size = f"{shape[0]} {shape[1]}" + f" {expected}" * (count > 1)
    try:
        matrix = mmread(
            io.BytesIO(f"%%MatrixMarket matrix {kind}\n{size}\n{body}".encode()), spmatrix=False
        )
    except ValueError as error:
        _refuse_entries(source, count, shape, symmetry)
        raise source.error(f"not a matrix ({error})") from error
    if not isinstance(matrix, coo_array):
        return np.ascontiguousarray(matrix)
    summed = matrix.tocsr()
    if summed.nnz < matrix.nnz:
        _refuse_entries(source, count, shape, symmetry)
    return summed


def _content(lines: list[Line]) -> list[Line]:
    return [line for line in lines if not line.text.lstrip().startswith("%")]


def _size(source: Source, line: Line, storage: str, symmetry: str) -> tuple[tuple[int, int], int]:
    """The shape, and how many entries must follow."""
    words, place = _words(source, line, 2 if storage == "array" else 3), f"line {line.number}"
    if not all(map(_COUNT.fullmatch, words)) or not int(words[0]) * int(words[1]):
        raise source.error(f"{quoted(line.text)} is not a matrix's size", place)
    m, n, *listed = map(int, words)
    source.check_shape((m, n), place)
    mirror = _MIRROR[symmetry]
    if mirror and m != n:
        raise source.error(f"a {symmetry} matrix cannot be {m} × {n}", place)
    return (m, n), listed[0] if listed else n * (n + mirror) // 2 if mirror else m * n


def _tidied(source: Source, line: Line, count: int, shape: tuple[int, int]) -> str:
    """The entry as SciPy reads it rightly, or the reason why there is none."""
    words, place = _words(source, line, count), f"line {line.number}"
    indices = [int(word) if _COUNT.fullmatch(word) else 0 for word in words[: 2 * (count > 1)]]
    if not all(0 < index <= side for index, side in zip(indices, shape, strict=False)):
        entry = f"entry ({words[0][:20]}, {words[1][:20]})"
        raise source.error(f"{entry} is outside a {shape[0]} × {shape[1]} matrix", place)
    values = [numerals.required(source, word, place) for word in words[len(indices) :]]
    return " ".join(map(str, [*indices, *values])) + "\n"


def _refuse_entries(source: Source, count: int, shape: tuple[int, int], symmetry: str) -> None:
    """Name the first entry that is outside the matrix or repeated."""
    seen, mirror = set(), _MIRROR[symmetry]
    for line in _content(source.lines)[1:] if count > 1 else ():
        i, j = _tidied(source, line, count, shape).split()[:2]
        if (i, j) in seen:
            cause = f"entry ({i}, {j}) is given twice{', by symmetry' if mirror else ''}"
            raise source.error(cause, f"line {line.number}")
        seen |= {(i, j), (j, i)} if mirror else {(i, j)}


def _words(source: Source, line: Line, count: int) -> list[str]:
    words = line.text.split()
    if len(words) != count:
        raise source.error(f"expected {count} numbers, found {len(words)}", f"line {line.number}")
    return words
