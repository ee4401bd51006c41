"""The arrays and weights that define an instance, for code that does not go through its terms."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import frozen
from problems.errors import require


class InstanceData(Mapping[str, Any]):
    """It hands out read-only views, since the terms hold the same arrays and later runs do too."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        require(isinstance(entries, Mapping), "data must be a mapping of names to values")
        self._entries = dict(entries)

    def __getitem__(self, key: str) -> Any:
        if key not in self._entries:
            raise KeyError(f"problem.data has no {key!r}; it has {', '.join(self) or 'no keys'}")
        value = self._entries[key]
        if isinstance(value, np.ndarray):
            return frozen(value.view())
        if not sparse.issparse(value):
            return value
        if value.format not in ("csr", "csc") or not value.has_canonical_format:
            # SciPy sorts the entries in place when it needs to, which it could not do later.
            value = self._entries[key] = value.tocsr(copy=True)
            value.sum_duplicates()
        view = copy.copy(value)
        view.data, view.indices, view.indptr = (
            frozen(part.view()) for part in (value.data, value.indices, value.indptr)
        )
        return view

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"InstanceData({', '.join(self)})"
