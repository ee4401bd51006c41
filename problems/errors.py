"""The error that bad input raises, and the wording shared by its messages."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from math import nan
from typing import Any


class InputError(ValueError):
    """A mistake in what the user gave. Its message is one line that names the cause."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def guarded(function: Callable[..., Any], *arguments: Any) -> Any:
    """Its value, or NaN where a user's function raises outside its domain, as `math.log` does."""
    try:
        return function(*arguments)
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        return nan


def unknown(what: str, given: object, valid: Iterable[str]) -> InputError:
    """The error for a mistyped name, which points to the nearest valid one."""
    names = sorted(valid)
    if not names:
        return InputError(f"unknown {what} {given!r}; there are none to set")
    nearest = get_close_matches(str(given), names, n=1, cutoff=0)[0]
    return InputError(
        f"unknown {what} {given!r}; did you mean {nearest!r}? (valid: {', '.join(names)})"
    )
