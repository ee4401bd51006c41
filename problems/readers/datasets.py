"""Data sets and single arrays, from any of the formats."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from problems.errors import unknown
from problems.readers.columns import row_labels
from problems.readers.formats.libsvm import is_libsvm, read_libsvm
from problems.readers.formats.matlab import is_matlab, read_matlab
from problems.readers.formats.matrix_market import is_matrix_market, read_matrix_market
from problems.readers.formats.numpy_files import is_npy, is_npz, read_npy, read_npz
from problems.readers.formats.parquet import is_parquet, read_parquet
from problems.readers.formats.tsplib import is_tsplib, read_tsplib
from problems.readers.formats.workbook import is_workbook, read_workbook
from problems.readers.objects import InMemory
from problems.readers.selection import Dataset, Fit, Selection
from problems.readers.source import Source, quoted
from problems.readers.table import Matrix, Table, array_table, with_target
from problems.readers.text.delimited import read_table

_FEATURES = ("A", "X", "x", "data", "features")
_TARGETS = ("b", "y", "Y", "target", "labels")
_CHOOSING = ("target", "ignore", "keep", "missing")


def read_dataset(data: str | Path | InMemory, fit: Fit = "nothing", **keys: Any) -> Dataset:
    """`keys` are those of a Selection, which choose the cells, and those of a Source."""
    choice = {key: keys.pop(key) for key in _CHOOSING if key in keys}
    if isinstance(data, InMemory):
        return Selection(data, data.table, fit, **choice).dataset()
    source = Source(Path(data).expanduser(), **keys)
    table = _read(source, fit, choice.get("target"))
    if table.target is not None and table.target.name(0) == choice.get("target"):
        del choice["target"]
    return Selection(source, table, fit, **choice).dataset()


def read_array(source: Source) -> Matrix:
    """The one array that a file holds. No key can leave a part of it out."""
    shape = None
    if is_npy(source) and (array := read_npy(source)).size and array.ndim != 2:
        table, shape = array_table(source, array.ravel()), array.shape
    else:
        table = _read(source, is_data_set=False)
    if table.target is not None:
        raise source.error("holds both features and labels, where one array is needed")
    for row, cause in table.uneven.items():
        raise source.error(cause + table.hints.get(row, ""), table.place(row))
    labels = row_labels(table)
    for row, column in zip(*table.gaps(), strict=True):
        if column not in labels:
            cause = table.complaint(row, column) + table.hints.get(row, "")
            raise source.error(cause, table.place(row, column))
    values = Selection(source, table).dataset().features
    return values if shape is None else values.reshape(shape)


def _read(
    source: Source, fit: Fit = "nothing", target: object = None, is_data_set: bool = True
) -> Table:
    """The content decides the format."""
    if is_workbook(source):
        return read_workbook(source, is_data_set)
    if is_npz(source) or is_matlab(source):
        arrays = read_matlab(source) if is_matlab(source) else read_npz(source)
        return _from_arrays(source, arrays, fit, target)
    if source.sheet is not None:
        raise source.error("this file has no sheets or named arrays; set problem.sheet=null")
    if is_parquet(source):
        return read_parquet(source)
    if is_npy(source):
        return array_table(source, read_npy(source))
    if is_matrix_market(source):
        return array_table(source, read_matrix_market(source))
    if is_tsplib(source):
        return read_tsplib(source)
    return read_libsvm(source) if is_libsvm(source) else read_table(source, is_data_set)


def _from_arrays(
    source: Source, arrays: dict[str, Callable[[], Any]], fit: Fit, target: object
) -> Table:
    """`sheet` and `target` may name the arrays. Otherwise they go by the usual names."""
    if not arrays:
        raise source.error("holds no array of numbers")
    held = ", ".join(map(quoted, list(arrays)[:10]))
    labels = next((str(name) for name in (target, *_TARGETS) if name in arrays), None)
    rest = [name for name in arrays if name != labels]
    usual = [name for name in _FEATURES if name in rest]
    if source.sheet is not None and source.sheet not in arrays:
        raise source.error(f"{unknown('array', source.sheet, arrays)}; change problem.sheet")
    if source.sheet is None and len(rest) > 1 and not usual:
        advice = "name the table in problem.sheet"
        advice += ", and any array of targets in problem.target" * (fit != "nothing")
        raise source.error(f"no array is named A or X: it holds {held}; {advice}")
    features = str(source.sheet or (usual or rest or list(arrays))[0])
    table = array_table(source, arrays[features](), f"array {features}")
    others = [name for name in rest if name != features]
    table.skipped = [f"the array {quoted(name)}" for name in others[:10]]
    if labels not in (None, features):
        column = array_table(source, arrays[str(labels)](), f"array {labels}")
        return with_target(source, table, column, (features, str(labels)))
    if others and fit != "nothing" and target is None:
        advice = "name an array, or number a column, in problem.target"
        raise source.error(f"no array is named b or y: it holds {held}; {advice}")
    return table
