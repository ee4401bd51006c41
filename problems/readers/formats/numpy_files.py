"""Reads .npy and .npz files. Nothing is unpickled, and sizes are checked before allocating."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from problems.readers.source import Source

_SPARSE_MEMBERS = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords"}
_SPARSE_MEMBERS |= {"offsets", "_is_array"}


def is_npy(source: Source) -> bool:
    return source.content.startswith(npy.MAGIC_PREFIX)


def is_npz(source: Source) -> bool:
    return source.content.startswith(b"PK") and (
        source.path.suffix.lower() == ".npz" or b".npy" in source.content[:300]
    )


def read_npy(source: Source) -> np.ndarray:
    return _load(source, source.content, "")


def read_npz(source: Source) -> dict[str, Callable[[], Any]]:
    """A loader for each array. A matrix stored by scipy.sparse.save_npz goes by the name A."""
    members = {name.removesuffix(".npy"): name for name in source.check_archive()}

    def load(name: str) -> np.ndarray:
        with source.reading(".npz file"), zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            return _load(source, archive.read(members[name]), f"array {name}")

    def load_sparse() -> Any:
        parts = {name: load(name) for name in _SPARSE_MEMBERS & members.keys()}
        with source.reading("sparse matrix"):
            source.check_shape(tuple(parts["shape"].tolist()))
            stored = sparse.load_npz(io.BytesIO(source.content))
            if hasattr(stored, "check_format"):
                stored.check_format(full_check=True)  # a bad index would crash compiled code
            return sparse.coo_array(stored)

    if not {"format", "shape", "data"} <= members.keys():
        return {name: partial(load, name) for name in members}
    return {"A": load_sparse} | {n: partial(load, n) for n in members if n not in _SPARSE_MEMBERS}


def _load(source: Source, content: bytes, place: str) -> np.ndarray:
    stream = io.BytesIO(content)
    try:
        is_old = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    except Exception as error:  # the header is parsed as Python, which fails in many ways
        raise source.error(f"not a NumPy array ({error})", place) from error
    if dtype.hasobject:
        raise source.error(
            "holds pickled Python objects, which could run code; save an array of numbers "
            "(for a sparse matrix, use the LIBSVM format or scipy.sparse.save_npz)",
            place,
        )
    stored = len(content) - stream.tell()
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != stored:
        raise source.error(f"damaged: {stored:,} bytes do not make its shape {shape}", place)
    if 0 in shape:
        source.check_shape(shape, place)
    return np.load(io.BytesIO(content), allow_pickle=False)
