"""What families share that read a table: its keys, standardising, and the way back from it."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import comb
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.errors import require
from problems.families.family import MAX_ENTRIES, ReadsTable
from problems.readers.columns import Columns
from problems.readers.objects import InMemory, refuse_label
from problems.readers.selection import Dataset, Fit, Selection
from problems.readers.source import Origin
from problems.readers.table import Table, array_table, with_target

_DUST = 1e-14  # a weight with less of the largest effect is left by rounding, and reported as 0
_MAX_DEGREE = 10
_ROUNDING = 8 * np.finfo(float).eps  # values this close, relatively, are one number


class _Named(Origin, str):
    """Data that is generated, or comes with scikit-learn."""


@dataclass(frozen=True, kw_only=True)
class ReadsColumns(ReadsTable):
    """The keys that choose a table's columns and rows."""

    file_keys: ClassVar[tuple[str, ...]] = (
        *("decimal", "header", "encoding", "sheet"),
        *("ignore", "keep", "missing"),
    )
    sheet: int | str | None = None
    ignore: Columns = None
    keep: Columns = None
    missing: Literal["refuse", "drop"] = "refuse"

    def check_data(self, data: str | InMemory) -> None:
        if data == self.generated:
            self.refuse_unused(self.file_keys, f"problem.data={data}")
        elif isinstance(data, InMemory) or data in self.bundled:
            self.refuse_unused((*self.reading, "sheet"), f"problem.data={data}")
        else:
            refuse_label(data)

    def read(self, data: str | Path | InMemory, fit: Fit = "nothing", **keys: Any) -> Dataset:
        from problems.readers.datasets import read_dataset

        return read_dataset(
            data, fit, **keys, **{key: getattr(self, key) for key in self.file_keys}
        )

    def read_bundled(self, name: str, fit: Fit = "nothing") -> Dataset:
        from sklearn import datasets

        bunch, origin = getattr(datasets, f"load_{name}")(), _Named(f"scikit-learn's {name} data")
        table = Table(bunch.data, [list(map(str, bunch.feature_names))])
        if fit != "nothing":
            # Of more than two classes, those with an odd number are set against the others.
            target = bunch.target % 2 if fit == "classes" else bunch.target
            table = with_target(origin, table, array_table(origin, target), ("X", "y"))
        return Selection(origin, table, fit, ignore=self.ignore).dataset()


@dataclass(frozen=True)
class Design:
    """The model's features are A - offset, which is (the data - means) / scales."""

    A: Any
    offset: Array
    b: Array
    means: Array
    scales: Array
    sizes: Array | float  # of A's columns, relative to one another
    names: list[str]
    source: str
    notes: tuple[str, ...]

    @cached_property
    def _index(self) -> Any:
        import pandas as pd

        return pd.Index(self.names)

    def solution(self, weights: Array, bias: float = 0.0, absorbed: bool = False) -> dict[str, Any]:
        """The model (A - offset) @ weights + bias in the data's own units.

        If the bias has `absorbed` the offset, the model is A @ weights + bias.
        """
        import pandas as pd

        parts = np.abs(weights) * self.sizes  # in the predictions
        weights = np.where(parts <= _DUST * parts.max(), 0.0, weights)
        coefficients = weights / self.scales
        intercept = bias - self.means @ coefficients + (self.offset @ weights if absorbed else 0)
        named = pd.Series(coefficients, self._index.copy(), name="coefficients")
        return {"coefficients": named, "intercept": float(intercept)}


@dataclass(frozen=True, kw_only=True)
class Supervised(ReadsColumns):
    """Features and a target. `data` is synthetic, one of `bundled`, a file, or Python's objects."""

    generated = "synthetic"
    bundled: ClassVar[tuple[str, ...]] = ("diabetes", "breast_cancer", "digits", "wine")
    label_order: ClassVar[tuple[str, ...]] = ("decimal", "header", "encoding", "data")
    data: str | InMemory = "synthetic"
    target: int | str | None = None
    standardize: bool = True
    intercept: bool | None = None
    degree: int = 1

    def check(self) -> None:
        self.check_data(self.data)
        require(1 <= self.degree <= _MAX_DEGREE, f"problem.degree must be 1 to {_MAX_DEGREE}")
        if self.data not in self.bundled:
            self.refuse_unused(("degree",), f"problem.data={self.data}")
        if self.data in ("synthetic", *self.bundled):
            self.refuse_unused(("target",), f"problem.data={self.data}")

    @abstractmethod
    def synthetic(self) -> tuple[Any, Array]:
        """The generated features and target."""

    def design(self, *, classes: bool, centre: bool) -> Design:
        fit: Fit = "classes" if classes else "numbers"
        source = str(self.data)
        if source == "synthetic":
            A, b = self.synthetic()
            b = np.where(b == b.max(), 1.0, -1.0) if classes else b
            data = Dataset(A, b, [f"x{j}" for j in range(1, A.shape[1] + 1)], "")
        elif source in self.bundled:
            data, source = self.read_bundled(source, fit), f"scikit-learn's {source} data"
            data = _polynomial(data, self.degree) if self.degree > 1 else data
        else:
            data = self.read(self.data, fit, target=self.target)
        A, offset, means, scales = standardized(data.features, centre, self.standardize)
        notes = (data.note,) if data.note else ()
        sizes = 1.0 if self.standardize else np.sqrt(column_squares(A))
        return Design(A, offset, data.target, means, scales, sizes, data.names, source, notes)


def _polynomial(data: Dataset, degree: int) -> Dataset:
    """The monomials of the standardised columns; those of raw ones are all but collinear."""
    from sklearn.preprocessing import PolynomialFeatures

    rows, width = data.features.shape
    n = comb(width + degree, degree) - 1
    require(
        rows * n <= MAX_ENTRIES,
        f"problem.degree={degree} needs {rows * n:,} matrix entries; the limit is {MAX_ENTRIES:,}",
    )
    monomials = PolynomialFeatures(degree, include_bias=False)
    features = monomials.fit_transform(standardized(data.features, True, True)[0])
    names = monomials.get_feature_names_out([f"z({name})" for name in data.names]).tolist()
    note = f"{data.note}; their z-scores expanded to {n:,} monomials"
    return Dataset(features, data.target, names, note)


def standardized(A: Any, centre: bool, scale: bool) -> tuple[Any, Array, Array, Array]:
    """B, offset, means and scales with B - offset = (A - means) / scales. A sparse A stays so.

    Scaled columns have the mean square 1, or are 0.
    """
    A = sparse.csc_array(A) if sparse.issparse(A) else A
    rows, width = A.shape
    offset, means, scales = np.zeros(width), np.zeros(width), np.ones(width)
    if centre:
        A, means, offset = _centred(A)
    if scale:
        # An offset is at most its column's spread, so this difference loses one bit at most.
        scales = np.sqrt(column_squares(A) / rows - offset**2)
        scales[scales == 0] = 1.0
        A = divide_columns(A, scales)
    return A, offset / scales, means, scales


def _centred(A: Any) -> tuple[Any, Array, Array]:
    """B, means and offset with B - offset = A - means. Columns that are constant become 0.

    Of a sparse matrix only the columns over half full are moved, which at most doubles their
    entries. No other column can have a mean beyond its standard deviation.
    """
    if not sparse.issparse(A):
        means = A.mean(axis=0)
        B = A - means
        B -= B.mean(axis=0)  # what rounding left of the mean
        B[:, is_constant(A)] = 0
        return B, means, np.zeros(len(means))
    offset, full = A.sum(axis=0) / A.shape[0], 2 * np.diff(A.indptr) > A.shape[0]
    means = offset.copy()
    if full.any():
        moved, means[full], offset[full] = _centred(A[:, full].toarray())
        order = np.argsort(np.argsort(full, kind="stable"))
        A = sparse.hstack([A[:, ~full], sparse.csc_array(moved)], format="csc")[:, order]
    return A, means, offset


def is_constant(values: Array) -> Any:
    """Whether a vector, or each column, varies by no more than rounding."""
    low, high = values.min(axis=0), values.max(axis=0)
    return high - low <= _ROUNDING * np.maximum(-low, high)


def column_squares(A: Any) -> Array:
    return (A**2).sum(axis=0) if sparse.issparse(A) else np.einsum("ij,ij->j", A, A)


def divide_columns(A: Any, scales: Array) -> Any:
    divisors = np.where(scales > 0, scales, 1.0)
    return A @ sparse.diags_array(1 / divisors) if sparse.issparse(A) else A / divisors
