"""Data for regression and clustering, and single arrays, from any of the formats."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from problems.errors import unknown
from problems.readers.libsvm import is_libsvm, read_libsvm
from problems.readers.matrix_market import is_matrix_market, read_matrix_market
from problems.readers.numpy_files import Archive, Matrix, is_npy, is_npz, read_npy
from problems.readers.source import Source, quoted
from problems.readers.table import read_table


def read_regression(
    path: str | Path, target: str | int | None = None, **reading: Any
) -> tuple[Matrix, np.ndarray]:
    """The features A and the target b: the last column, unless named or numbered from 1.

    `reading` takes `decimal` ("point" or "comma"), `header` and `encoding`.
    """
    source = Source(Path(path).expanduser(), **reading)
    matrix, labels, headers = _read(source)
    matrix = _as_matrix(source, matrix)
    if labels is not None:
        if target is not None:
            raise source.error("this file keeps its own target; leave problem.target unset")
        return matrix, _as_labels(source, labels, rows=matrix.shape[0])
    if is_npz(source) and target is None:
        raise source.error("no array named b; add it, or set problem.target to a column's number")
    width = matrix.shape[1]
    if width < 2:
        raise source.error("only one column; regression needs a target and at least one feature")
    column = _target_column(source, target, headers, width)
    features, labels = matrix[:, np.arange(width) != column], matrix[:, [column]]
    if isinstance(features, np.ndarray):
        features = np.ascontiguousarray(features)
    return features, _as_labels(source, labels, rows=matrix.shape[0])


def read_points(path: str | Path, **reading: Any) -> Matrix:
    """One point a row. LIBSVM labels, and an .npz file's b, are not coordinates."""
    source = Source(Path(path).expanduser(), **reading)
    return _as_matrix(source, _read(source)[0])


def read_array(source: Source) -> Matrix:
    """The one array that a file holds."""
    matrix, labels, _ = _read(source)
    if labels is not None:
        raise source.error("holds both features and labels, where one array is needed")
    return matrix


def _read(source: Source) -> tuple[Matrix, Matrix | None, list[list[str]]]:
    """The matrix, its labels and its rows of names. The content decides the format."""
    if is_npy(source):
        return read_npy(source), None, []
    if is_npz(source):
        archive = Archive(source)
        matrix = archive.matrix(archive.names[0] if len(archive.names) == 1 else "A")
        return matrix, archive.matrix("b") if "b" in archive.names else None, []
    if is_matrix_market(source):
        return read_matrix_market(source), None, []
    if is_libsvm(source):
        return *read_libsvm(source), []
    values, headers = read_table(source)
    return values, None, headers


def _as_matrix(source: Source, matrix: Matrix) -> Matrix:
    if matrix.ndim not in (1, 2) or 0 in matrix.shape:
        raise source.error(f"expected rows and columns of numbers, found the shape {matrix.shape}")
    if matrix.ndim == 2:
        return matrix
    column = matrix.reshape(-1, 1)
    return column if isinstance(column, np.ndarray) else csr_array(column)


def _as_labels(source: Source, labels: Matrix, rows: int) -> np.ndarray:
    if labels.shape not in ((rows,), (rows, 1), (1, rows)):
        raise source.error(f"A has {rows} rows, but b has the shape {labels.shape}", "array b")
    return (labels if isinstance(labels, np.ndarray) else labels.toarray()).ravel()


def _target_column(
    source: Source, target: str | int | None, headers: list[list[str]], width: int
) -> int:
    if target is None:
        return width - 1
    wanted = str(target).strip()
    named = _columns_named(wanted, headers)
    is_number = wanted.isascii() and wanted.isdecimal() and len(wanted) < 10
    numbered = int(wanted) - 1 if is_number and 1 <= int(wanted) <= width else None
    if len(named) > 1:
        columns = " and ".join(str(column + 1) for column in named)
        cause = f"columns {columns} are all named {quoted(wanted)}; give problem.target a number"
        raise source.error(cause)
    if named and numbered not in (None, named[0]) and not isinstance(target, str):
        raise source.error(
            f"problem.target={wanted} may mean column {wanted} or column {named[0] + 1}, which "
            f"has that name; give the column's name in quotes: problem.target='\"{wanted}\"'"
        )
    if named:
        return named[0]
    if numbered is not None:
        return numbered
    if not headers or wanted.lstrip("-").isdecimal():
        cause = f"problem.target must be a column's number from 1 to {width}, not {quoted(wanted)}"
        raise source.error(cause if headers else f"there is no header, so {cause}")
    names = {name for row in headers for name in row if name}
    raise source.error(f"{unknown('problem.target', wanted, names)}{source.encoding_hint}")


def _columns_named(wanted: str, headers: list[list[str]]) -> list[int]:
    """The columns with exactly this name or, failing that, with it in another letter case."""
    for fold in (str, str.casefold):
        found = {i for row in headers for i, name in enumerate(row) if fold(name) == fold(wanted)}
        if found:
            return sorted(found)
    return []
