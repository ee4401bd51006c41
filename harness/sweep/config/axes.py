"""Lists and ranges inside a mapping, and the product that they stand for."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from math import ceil, isfinite, prod
from typing import Any

from problems.errors import require

_MAX_RUNS = 1_000_000
# Keys for which a flat list is one value: an entry's, and those within a plug-in's options.
_LISTS, _NESTED_LISTS = ("x0", "ignore", "keep"), ("x0",)


def check_grid(size: int) -> None:
    require(size <= _MAX_RUNS, f"the sweep has {size:,} runs, past the limit of {_MAX_RUNS:,}")


def size(entry: dict[str, Any], lists: tuple[str, ...] = _LISTS) -> int:
    """How many mappings `expand` would give."""
    return prod(
        size(value, _NESTED_LISTS) if _is_nested(value) else len(axis(key, value, lists))
        for key, value in entry.items()
    )


def expand(entry: dict[str, Any], lists: tuple[str, ...] = _LISTS) -> Iterator[dict[str, Any]]:
    """Every choice of one value from each axis; the last axis varies fastest."""
    axes = [
        list(expand(value, _NESTED_LISTS)) if _is_nested(value) else axis(key, value, lists)
        for key, value in entry.items()
    ]
    return (dict(zip(entry, values, strict=True)) for values in product(*axes))


def axis(key: str, value: Any, lists: tuple[str, ...] = ()) -> Sequence[Any]:
    """The values that `key` takes."""
    if is_range(value):
        [(kind, bounds)] = value.items()
        value = _RANGES[kind](key, bounds)
    elif not isinstance(value, list) or (key in lists and _is_flat(value)):
        return [value]
    require(value, f"{key} is an empty axis, so its block would have no runs")
    return value


def literal(value: Any) -> Any:
    """`value`, written so that no list in it is read as an axis."""
    if _is_nested(value):
        return {key: literal(item) for key, item in value.items()}
    return [value] if isinstance(value, list | dict) else value


def _is_flat(values: list) -> bool:
    return not any(value is None or isinstance(value, list) for value in values)


def is_range(value: Any) -> bool:
    return isinstance(value, dict) and len(value) == 1 and value.keys() <= _RANGES.keys()


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict) and not is_range(value)


def _range(key: str, bounds: Any) -> Sequence[float]:
    """Without its stop, as in Hydra. Decimals, so that steps of 0.1 give 0.3."""
    numbers = bounds if isinstance(bounds, list) else [bounds]
    require(
        1 <= len(numbers) <= 3 and _are_numbers(numbers) and numbers[2:] != [0],
        f"the range of {key} must be numbers [start, stop] or [start, stop, step], not {bounds!r}",
    )
    filled = [0, *numbers, 1] if len(numbers) == 1 else [*numbers, 1]
    start, stop, step = (Decimal(str(number)) for number in filled[:3])
    check_grid(count := ceil((stop - start) / step))
    if all(type(number) is int for number in numbers):
        return range(*numbers)
    return [float(start + index * step) for index in range(count)]


def _logrange(key: str, bounds: Any) -> Sequence[float]:
    """With both ends."""
    shaped = isinstance(bounds, list) and len(bounds) == 3 and _are_numbers(bounds)
    require(
        shaped and min(bounds) > 0 and type(bounds[2]) is int and bounds[2] >= 2,
        f"the logrange of {key} must be [first, last, count], with first and last above 0 and "
        f"count at least 2, not {bounds!r}",
    )
    first, last, count = bounds
    check_grid(count)
    shares = (index / (count - 1) for index in range(count))
    return [float(f"{first ** (1 - share) * last**share:.12g}") for share in shares]


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) is int or (type(value) is float and isfinite(value)) for value in values)


_RANGES = {"range": _range, "logrange": _logrange}
