"""Reads MATLAB's .mat files up to version 7."""

import io
import math
import struct
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from problems.readers.source import Source

_HEADER = 128  # bytes
_COMPRESSED = 15  # the type of such an element


def is_matlab(source: Source) -> bool:
    is_marked = source.content[_HEADER - 2 : _HEADER] in (b"IM", b"MI")
    return (is_marked and source.content.startswith(b"MATLAB")) or _is_version_4(source.content)


def _is_version_4(content: bytes) -> bool:
    """It has no mark, but opens with a matrix's type, shape, whether it is complex, and name."""
    for order, machine in (("<", 0), (">", 1000)) if len(content) > 20 else ():
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", content)
        if 0 <= kind - machine <= 52 and imaginary <= 1 and 1 < length <= 64:
            return content[20 : 20 + length].find(0) == length - 1
    return False


def read_matlab(source: Source) -> dict[str, Callable[[], Any]]:
    """A loader for each variable that may be a table or a target."""
    from scipy.io import whosmat

    if source.content.startswith(b"MATLAB 7.3"):
        raise source.error("MATLAB's version 7.3 is not read; save it with save(file, '-v7')")
    with source.reading("MATLAB file"):
        if not _is_version_4(source.content):  # which is never compressed
            source.check_bytes(_unpacked_size(source.content))
        variables = whosmat(io.BytesIO(source.content))
    return {
        name: partial(_load, source, name, shape, kind)
        for name, shape, kind in variables
        if kind not in ("struct", "object", "function", "opaque") and math.prod(shape) > 1
    }


def _unpacked_size(content: bytes) -> int:
    """Each element, and what a compressed one holds, starts with its type and its length."""
    tag = struct.Struct("<II" if content[_HEADER - 2 : _HEADER] == b"IM" else ">II")
    start, total = _HEADER, 0
    while start + tag.size <= len(content):
        kind, length = tag.unpack_from(content, start)
        start += tag.size
        if kind == _COMPRESSED:
            opening = zlib.decompressobj().decompress(content[start : start + 4096], tag.size)
            total += tag.unpack(opening)[1]
        start += length
    return total


def _load(source: Source, name: str, shape: tuple[int, ...], kind: str) -> Any:
    from scipy.io import loadmat

    source.check_shape(shape, name)
    if kind not in ("sparse", "logical"):  # which may be sparse too
        source.check_bytes(8 * math.prod(shape), name)
    with source.reading("MATLAB file"):
        array = loadmat(io.BytesIO(source.content), variable_names=[name], spmatrix=False)[name]
        if sparse.issparse(array):
            array = sparse.csc_array(array)
            array.check_format(full_check=True)  # a bad index would crash compiled code
        elif kind == "cell":
            array = np.array([str(np.squeeze(cell)) for cell in array.flat]).reshape(shape)
    return array.T if array.ndim == 2 and array.shape[0] == 1 else array
