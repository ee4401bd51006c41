"""Lists and ranges inside a mapping, and the product that they stand for."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import Any

from harness.sweep.config import limits
from problems.errors import require


def size(entry: dict[str, Any]) -> int:
    """How many mappings `expand` would give."""
    return prod(
        size(value) if _is_nested(value) else len(axis(key, value)) for key, value in entry.items()
    )


def expand(entry: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Every choice of one value from each axis; the last axis varies fastest."""
    axes = [
        list(expand(value)) if _is_nested(value) else axis(key, value)
        for key, value in entry.items()
    ]
    return (dict(zip(entry, values, strict=True)) for values in product(*axes))


def axis(key: str, value: Any) -> Sequence[Any]:
    """The values that `key` takes."""
    if _is_range(value):
        value = _range(key, value["range"])
    elif not isinstance(value, list) or (key == "x0" and _is_point(value)):
        return [value]
    require(value, f"{key} is an empty axis, so its block would have no runs")
    return value


def literal(value: Any) -> Any:
    """`value`, written so that no list in it is read as an axis."""
    if _is_nested(value):
        return {key: literal(item) for key, item in value.items()}
    return [value] if isinstance(value, list | dict) else value


def _is_point(values: list) -> bool:
    return not any(value is None or isinstance(value, list) for value in values)


def _is_range(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {"range"}


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict) and not _is_range(value)


def _range(key: str, bounds: Any) -> range:
    numbers = bounds if isinstance(bounds, list) else [bounds]
    whole = 1 <= len(numbers) <= 3 and all(type(number) is int for number in numbers)
    require(
        whole and numbers[2:] != [0],
        f"the range of {key} must be whole numbers [start, stop] or [start, stop, step], "
        f"not {bounds!r}",
    )
    values = range(*numbers)
    limits.check_grid(-((values.start - values.stop) // values.step))  # len() would overflow
    return values
