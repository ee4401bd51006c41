"""Turns what a user passes to a term into checked float arrays."""

from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.errors import InputError, require

_KINDS = {0: "a number", 1: "a vector", 2: "a matrix", 3: "a list of matrices"}


def as_array(value: Any, name: str, *ranks: int, infinite: bool = False) -> Array:
    expected = " or ".join(_KINDS[rank] for rank in ranks)
    try:
        raw = np.asarray(value.toarray() if sparse.issparse(value) else value)
        if raw.dtype.kind not in "biufO":
            raise TypeError(raw.dtype)
        array = raw.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be {expected}, all real, with even rows") from error
    require(array.ndim in ranks, f"{name} must be {expected}, but has shape {array.shape}")
    require(array.size, f"{name} is empty")
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        place = f" at index {np.argwhere(bad)[0].tolist()}" if array.ndim else ""
        raise InputError(f"{name} holds {array[bad].flat[0]}{place}")
    return array


def as_number(value: Any, name: str) -> float:
    return float(as_array(value, name, 0))


def as_weight(value: Any, name: str = "weight") -> float:
    weight = as_number(value, name)
    require(weight >= 0, f"{name} must not be negative, but is {weight}")
    return weight


def as_vector(value: Any, name: str, size: int, why: str) -> Array:
    """A vector of `size` entries, or zeros for None. `why` says where the size comes from."""
    if value is None:
        return np.zeros(size)
    vector = as_array(value, name, 1)
    require(len(vector) == size, f"{name} has {len(vector)} entries, but {why}")
    return vector


def as_weights(value: Any, size: int, why: str, name: str = "weight") -> Array:
    """`size` weights, from one for all or one each."""
    if not as_array(value, name, 0, 1).ndim:
        return np.full(size, as_weight(value, name))
    weights = as_vector(value, name, size, why)
    require(weights.min() >= 0, f"{name} must not be negative, but holds {weights.min()}")
    return weights


def as_coordinates(value: Any, name: str, infinite: bool = False) -> Any:
    """One number for every coordinate, or one each. A matrix is read row by row."""
    array = as_array(value, name, 0, 1, 2, infinite=infinite)
    return array.ravel() if array.ndim else float(array)


def as_coordinate_weights(value: Any) -> Any:
    weight = as_coordinates(value, "weight")
    as_weight(np.min(weight))
    return weight


def common_shape(*values: Any) -> tuple[int, ...] | None:
    """Of those among them that are matrices."""
    shapes = sorted({np.shape(value) for value in values if np.ndim(value) == 2})
    require(len(shapes) <= 1, f"the shapes disagree: {' and '.join(map(str, shapes))}")
    return shapes[0] if shapes else None


def common_length(**values: Any) -> int | None:
    lengths = {name: len(value) for name, value in values.items() if np.ndim(value)}
    require(len(set(lengths.values())) <= 1, f"the lengths disagree: {lengths}")
    return next(iter(lengths.values()), None)
