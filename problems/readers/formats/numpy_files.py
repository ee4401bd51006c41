"""Reads .npy and .npz files. Nothing is unpickled, and sizes are checked before allocating."""

import io
import math
import zipfile
from typing import TypeAlias

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from problems.errors import InputError
from problems.readers.source import MAX_BYTES, Source, quoted

Matrix: TypeAlias = np.ndarray | sparse.csr_array

_SPARSE_MEMBERS = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords"}
_SPARSE_MEMBERS |= {"offsets", "_is_array"}


def is_npy(source: Source) -> bool:
    return source.content.startswith(npy.MAGIC_PREFIX)


def is_npz(source: Source) -> bool:
    return source.content.startswith(b"PK") and (
        source.path.suffix.lower() == ".npz" or b".npy" in source.content[:300]
    )


def read_npy(source: Source) -> np.ndarray:
    return _real(source, _load(source, source.content, ""), "")


class Archive:
    """An .npz file. A matrix stored by scipy.sparse.save_npz goes by the name A."""

    def __init__(self, source: Source) -> None:
        self._source = source
        try:
            with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise source.error(f"unpacks to more than the limit of {MAX_BYTES:,} bytes")
                self._members = {
                    name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()
                }
        except InputError:
            raise
        except Exception as error:  # zipfile has no common base for its errors
            raise source.error(f"a damaged .npz file ({error})") from error
        self._is_sparse = {"format", "shape", "data"} <= self._members.keys()
        self.names = list(self._members)
        if self._is_sparse:
            self.names = ["A", *(name for name in self.names if name not in _SPARSE_MEMBERS)]

    def matrix(self, name: str) -> Matrix:
        if name not in self.names:
            held = ", ".join(map(quoted, self.names[:10])) or "nothing"
            raise self._source.error(
                f"no array named {name}: it holds {held}; save it with numpy.savez(file, A=A, b=b)"
            )
        if name == "A" and self._is_sparse:
            return self._sparse()
        return _real(self._source, self._load(name), f"array {name}")

    def _load(self, name: str) -> np.ndarray:
        return _load(self._source, self._members[name], f"array {name}")

    def _sparse(self) -> sparse.csr_array:
        source = self._source
        parts = {name: self._load(name) for name in _SPARSE_MEMBERS & self._members.keys()}
        try:
            source.check_shape(tuple(parts["shape"].tolist()))
            stored = sparse.load_npz(io.BytesIO(source.content))
            if hasattr(stored, "check_format"):
                stored.check_format(full_check=True)  # a bad index would crash compiled code
            entries = sparse.coo_array(stored)
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, NotImplementedError) as error:
            raise source.error(f"a damaged sparse matrix ({error})") from error
        entries.data = _real(source, entries.data, "the stored values")
        return entries.tocsr()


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


def _real(source: Source, array: np.ndarray, place: str) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise source.error(f"holds {array.dtype} values, not real numbers", place)
    with np.errstate(over="ignore"):
        array = array.astype(float, order="C")
    faults = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(faults):
        axes = ("row", "column") if array.ndim == 2 else ("entry",) * len(faults[0])
        where = [f"{axis} {index + 1}" for axis, index in zip(axes, faults[0], strict=True)]
        value = np.atleast_1d(array)[tuple(faults[0])]
        raise source.error(
            f"{value} is not a finite number", ", ".join(filter(None, [place, *where]))
        )
    return array
