"""Data sets and single arrays, from any of the formats."""

from pathlib import Path
from typing import Any

import numpy as np

from problems.readers.formats.libsvm import is_libsvm, read_libsvm
from problems.readers.formats.matrix_market import is_matrix_market, read_matrix_market
from problems.readers.formats.numpy_files import Archive, is_npy, is_npz, read_npy
from problems.readers.objects import InMemory
from problems.readers.selection import Dataset, Fit, Selection
from problems.readers.source import Source
from problems.readers.table import Matrix, Table, array_table, with_target
from problems.readers.text.delimited import read_table

_CHOOSING = ("target", "ignore", "keep", "missing")


def read_dataset(data: str | Path | InMemory, fit: Fit = "nothing", **keys: Any) -> Dataset:
    """`keys` are those of a Selection, which choose the cells, and those of a Source."""
    choice = {key: keys.pop(key) for key in _CHOOSING if key in keys}
    if isinstance(data, InMemory):
        return Selection(data, data.table, fit, **choice).dataset()
    source = Source(Path(data).expanduser(), **keys)
    return Selection(source, _read(source), fit, **choice).dataset()


def read_regression(
    path: str | Path, target: str | int | None = None, **keys: Any
) -> tuple[Matrix, np.ndarray]:
    """The features A and the target b: the last column, unless named or numbered from 1."""
    return read_dataset(path, "numbers", target=target, **keys)[:2]


def read_points(path: str | Path, **keys: Any) -> Matrix:
    """One point a row. A target that the format keeps apart is not a coordinate."""
    return read_dataset(path, **keys).features


def read_array(source: Source) -> Matrix:
    """The one array that a file holds."""
    if is_npy(source):
        return read_npy(source)
    table = _read(source)
    if table.target is not None:
        raise source.error("holds both features and labels, where one array is needed")
    return Selection(source, table).dataset().features


def _read(source: Source) -> Table:
    """The content decides the format."""
    if is_npy(source):
        return array_table(source, read_npy(source))
    if is_npz(source):
        archive = Archive(source)
        table = array_table(
            source, archive.matrix(archive.names[0] if len(archive.names) == 1 else "A")
        )
        if "b" not in archive.names:
            return table
        return with_target(source, table, array_table(source, archive.matrix("b")), ("A", "b"))
    if is_matrix_market(source):
        return array_table(source, read_matrix_market(source))
    if is_libsvm(source):
        features, labels = read_libsvm(source)
        return Table(features, target=Table(labels[:, None], [["label"]]))
    return Table(*read_table(source))
