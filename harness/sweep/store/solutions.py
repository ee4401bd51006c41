"""A run's answer in the user's own terms, as an .npz archive that holds no pickle."""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Solution:
    """Of an objective's best run. `exhibit` is what a drawing of `values` needs besides."""

    run_id: str
    values: dict[str, Any]
    exhibit: dict[str, Any]
    notes: tuple[str, ...]


def pack(values: Mapping[str, Any], exhibit: Mapping[str, Any], notes: Sequence[str]) -> bytes:
    arrays: dict[str, Any] = {}

    def stored(value: Any) -> dict[str, Any]:
        names = None
        if hasattr(value, "keys") and not hasattr(value, "columns"):  # a mapping or a Series
            names = [name if isinstance(name, int) else str(name) for name in value.keys()]  # noqa: SIM118
            value = list(value.values()) if isinstance(value, Mapping) else value
        place = str(len(arrays))
        arrays[place] = _plain_array(value)
        return {"array": place, "names": names}

    layout = [{str(key): stored(v) for key, v in part.items()} for part in (values, exhibit)]
    text = json.dumps([*layout, list(notes)]).encode()
    file = io.BytesIO()
    np.savez(file, layout=np.frombuffer(text, np.uint8), **arrays)
    return file.getvalue()


def unpack(run_id: str, archive: bytes | None, x: Any) -> Solution:
    """A run with no archive has nothing to say but its x."""
    import pandas as pd

    if not archive:
        return Solution(run_id, {"x": x}, {}, ())
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:

        def restored(array: str, names: list[Any] | None) -> Any:
            value = arrays[array]
            if names is not None:
                return pd.Series(list(value) if value.ndim > 1 else value, names)
            return value if value.ndim else value.item()

        *layout, notes = json.loads(arrays["layout"].tobytes())
        values, exhibit = ({key: restored(**at) for key, at in part.items()} for part in layout)
    return Solution(run_id, values, exhibit, tuple(notes))


def _plain_array(value: Any) -> np.ndarray:
    """Numbers or text. Whatever else a user's `describe` returns is kept as its text."""
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:  # ragged
        array = np.array([str(item) for item in value])
    return array.astype(str) if array.dtype.hasobject else array
