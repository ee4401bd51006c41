"""Arithmetic as a choice: float64, any number of decimal digits, or exact rationals.

The last two live in NumPy object arrays, so one copy of each algorithm serves all three.
"""

import decimal
import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from problems.errors import require

Array: TypeAlias = NDArray[Any]
Scalar: TypeAlias = Any  # float, Decimal or Fraction

MIN_DIGITS, MAX_DIGITS = 16, 250  # tolerances are held in floats, which end near 1e-308
_ROOT_BITS = 256


@dataclass(frozen=True)
class Arithmetic:
    """`precision` is "float64", "rational", or a number of decimal digits."""

    precision: str | int = "float64"

    def __post_init__(self) -> None:
        in_digits = type(self.precision) is int and MIN_DIGITS <= self.precision <= MAX_DIGITS
        require(
            in_digits or self.precision in ("float64", "rational"),
            f"precision must be float64, rational or {MIN_DIGITS} to {MAX_DIGITS} digits, "
            f"not {self.precision!r}",
        )

    @cached_property
    def is_float(self) -> bool:
        return self.precision == "float64"

    @cached_property
    def eps(self) -> float:
        """The spacing of numbers near 1."""
        if isinstance(self.precision, int):
            return 10.0 ** (1 - self.precision)
        return 2.0**-52 if self.is_float else 0.0

    @cached_property
    def resolution(self) -> float:
        """The relative distance at which two points count as one: well above rounding."""
        return self.eps**0.75 if self.eps else 1e-30

    def number(self, value: Scalar) -> Scalar:
        """`value` as it was typed: 0.01 becomes one hundredth, not its binary neighbour."""
        if self.is_float:
            return float(value)
        kind = Fraction if self.precision == "rational" else Decimal
        return value if isinstance(value, kind) else kind(repr(float(value)))

    def array(self, values: Any) -> Array:
        if self.is_float:
            return np.array(values, dtype=float)
        return np.vectorize(self.number, otypes=[object])(np.asarray(values, dtype=object))

    def context(self) -> AbstractContextManager[Any]:
        """Decimal operations round to the chosen digits only inside this context."""
        if isinstance(self.precision, int):
            return decimal.localcontext(prec=self.precision)
        return nullcontext()


FLOAT64 = Arithmetic()


def sqrt(value: Scalar) -> Scalar:
    """The square root; of a rational it is exact if one exists, else good to 256 bits."""
    if isinstance(value, float):
        return math.sqrt(value)
    if isinstance(value, Decimal):
        return value.sqrt()
    if isinstance(value, Fraction):
        scaled = (value.numerator * value.denominator) << (2 * _ROOT_BITS)
        return Fraction(math.isqrt(scaled), value.denominator << _ROOT_BITS)
    return math.sqrt(value) if value else 0


def norm(vector: Array) -> Scalar:
    return sqrt(vector.dot(vector))


def frozen(array: Array) -> Array:
    """Mark `array` read-only, which lets terms reuse what they have computed at it."""
    array.setflags(write=False)
    return array


def finite_or_zero(entries: Array) -> Array:
    return np.where(np.isfinite(entries), entries, 0.0)


def eliminate(matrix: Array, right: Array) -> Array:
    """Solve a positive definite system by Gauss-Jordan elimination, in any arithmetic."""
    size = len(matrix)
    table = np.column_stack([matrix, right])
    for row in range(size):
        pivot_row = table[row] / table[row, row]
        table = table - np.outer(table[:, row], pivot_row)
        table[row] = pivot_row
    return table[:, size:].reshape(right.shape)


def tidy(constant: float) -> float:
    """A computed constant to 12 digits, so that step sizes do not depend on the LAPACK build."""
    return float(f"{constant:.12g}")
