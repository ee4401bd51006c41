"""Reads Matrix Market (.mtx) files.

scipy.io.mmread is not used: it reads "1,5" as 1, drops surplus numbers, pads a short
symmetric matrix with zeros and adds up repeated entries, all without a word.
"""

import re

import numpy as np
from scipy.sparse import coo_array, csr_array

from problems.readers import numerals
from problems.readers.source import Line, Source, quoted

_BANNER = re.compile(
    r"%%?matrixmarket matrix (coordinate|array) (real|double|integer|pattern) "
    r"(general|symmetric|skew-symmetric)"
)
_MIRROR = {"general": 0, "symmetric": 1, "skew-symmetric": -1}
_COUNT = re.compile(r"\d{1,30}", re.ASCII)


def is_matrix_market(source: Source) -> bool:
    return any("%matrixmarket" in line.text.lower() for line in source.lines[:5])


def read_matrix_market(source: Source) -> np.ndarray | csr_array:
    first = source.lines[0]
    banner = _BANNER.fullmatch(" ".join(first.text.lower().split()))
    if not banner:
        cause = "expected a banner like '%%MatrixMarket matrix coordinate real general'"
        raise source.error(f"{cause} (complex matrices are not read)", f"line {first.number}")
    storage, field, symmetry = banner.groups()
    lines = [line for line in source.lines if not line.text.lstrip().startswith("%")]
    if not lines:
        raise source.error("the line with the matrix's size is missing")
    size_line, *entries = lines
    place = f"line {size_line.number}"
    words = _words(source, size_line, 2 if storage == "array" else 3)
    if not all(map(_COUNT.fullmatch, words)):
        raise source.error(f"{quoted(size_line.text)} is not a matrix's size", place)
    m, n, *listed = map(int, words)
    source.check_shape((m, n), place)
    mirror = _MIRROR[symmetry]
    if mirror and m != n:
        raise source.error(f"a {symmetry} matrix cannot be {m} × {n}", place)
    expected = listed[0] if listed else n * (n + mirror) // 2 if mirror else m * n
    if len(entries) != expected:
        raise source.error(f"this size needs {expected} entries, but {len(entries)} follow", place)
    if storage == "array":
        return _dense(source, entries, (m, n), mirror)
    return _sparse(source, entries, (m, n), mirror, has_values=field != "pattern")


def _dense(source: Source, entries: list[Line], shape: tuple[int, int], mirror: int) -> np.ndarray:
    values = np.array([_value(source, line, _words(source, line, 1)[0]) for line in entries])
    if not mirror:
        return np.ascontiguousarray(values.reshape(shape, order="F"))
    matrix = np.zeros(shape)
    columns, rows = np.triu_indices(shape[0], k=mirror < 0)
    matrix[columns, rows] = mirror * values
    matrix[rows, columns] = values
    return matrix


def _sparse(
    source: Source, entries: list[Line], shape: tuple[int, int], mirror: int, has_values: bool
) -> csr_array:
    matrix: dict[tuple[int, int], float] = {}
    for line in entries:
        words = _words(source, line, 2 + has_values)
        i, j = (int(word) - 1 if _COUNT.fullmatch(word) else -1 for word in words[:2])
        entry, place = f"entry ({words[0][:20]}, {words[1][:20]})", f"line {line.number}"
        if not (0 <= i < shape[0] and 0 <= j < shape[1]):
            raise source.error(f"{entry} is outside a {shape[0]} × {shape[1]} matrix", place)
        if (i, j) in matrix:
            raise source.error(f"{entry} is given twice{', by symmetry' if mirror else ''}", place)
        value = _value(source, line, words[2]) if has_values else 1.0
        if mirror:
            matrix[j, i] = mirror * value
        matrix[i, j] = value
    rows, columns = np.array(list(matrix), dtype=np.int32).reshape(-1, 2).T
    return coo_array((np.array(list(matrix.values())), (rows, columns)), shape=shape).tocsr()


def _words(source: Source, line: Line, count: int) -> list[str]:
    words = line.text.split()
    if len(words) != count:
        raise source.error(f"expected {count} numbers, found {len(words)}", f"line {line.number}")
    return words


def _value(source: Source, line: Line, word: str) -> float:
    value = numerals.parse_ungrouped(word, source.decimal)
    if value is None:
        raise source.error(numerals.complaint(word, source.decimal), f"line {line.number}")
    return value
