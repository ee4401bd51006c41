"""Reads OR-Library's portfolio files: n; n lines `mean deviation`; lines `i j correlation`."""

from itertools import dropwhile

import numpy as np

from problems.arithmetic import Array
from problems.readers import numerals
from problems.readers.source import Line, Source

_FORMAT = "an OR-Library file holds n, n lines `mean deviation`, and lines `i j correlation`"
_BINARY = (".xlsx", ".xlsm", ".xls", ".parquet", ".mat", ".npz", ".npy")


def _lines(source: Source) -> list[Line]:
    """Without a title."""
    return list(dropwhile(lambda line: line.text.lstrip()[:1].isalpha(), source.lines))


def is_or_library(source: Source) -> bool:
    """A lone whole number, then a pair: no table of returns begins so."""
    if source.path.suffix.lower() in _BINARY:
        return False
    words = [line.text.split() for line in _lines(source)[:2]]
    return [*map(len, words)] == [1, 2] and words[0][0].isdecimal()


def read_or_library(source: Source) -> tuple[Array, Array]:
    """The assets' mean returns, and their covariance."""
    first, *lines = _lines(source)
    n = int(_numbers(source, first, 1)[0])
    source.check_shape((n, n), f"line {first.number}")
    if not 0 < n <= len(lines):
        raise source.error(f"n = {n}, but {len(lines)} lines follow; {_FORMAT}")
    means, deviations = np.array([_numbers(source, line, 2) for line in lines[:n]]).T
    if deviations.min() < 0:
        raise source.error("a negative deviation", f"line {lines[deviations.argmin()].number}")
    correlations = np.where(np.eye(n), 1.0, np.nan)
    for line in lines[n:]:
        *pair, value = _numbers(source, line, 3)
        place = f"line {line.number}"
        if not all(index.is_integer() and 1 <= index <= n for index in pair):
            raise source.error(f"assets are numbered from 1 to {n}", place)
        i, j = (int(index) - 1 for index in pair)
        if abs(value) > 1:
            raise source.error(f"the correlation {value:g} is not within -1 to 1", place)
        if abs(value - correlations[i, j]) > 1e-9:
            cause = f"assets {i + 1} and {j + 1} already have the correlation {correlations[i, j]}"
            raise source.error(cause, place)
        correlations[i, j] = correlations[j, i] = value
    if len(absent := np.argwhere(np.isnan(correlations)) + 1):
        raise source.error(f"no correlation of assets {absent[0, 0]} and {absent[0, 1]}; {_FORMAT}")
    if (least := np.linalg.eigvalsh(correlations)[0]) < -1e-12 * n:
        raise source.error(f"no returns have these correlations: an eigenvalue is {least:.3g}")
    return means, correlations * np.outer(deviations, deviations)


def _numbers(source: Source, line: Line, count: int) -> list[float]:
    words, place = line.text.split(), f"line {line.number}"
    if len(words) != count:
        raise source.error(f"expected {count} numbers, found {len(words)}; {_FORMAT}", place)
    return [numerals.required(source, word, place) for word in words]
