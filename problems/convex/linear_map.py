"""A matrix as a linear map. Dense, sparse or matrix-free, it stays as it was given."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from problems.arithmetic import FLOAT64, Arithmetic, Array, tidy
from problems.convex import arguments, sizes
from problems.errors import InputError, require

Matrix: TypeAlias = Any  # a NumPy array or a SciPy sparse array
Product: TypeAlias = Callable[[Array], Array]

_PROBES = 8  # products from which an operator's row and column lengths are estimated


def dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


class RankOneUpdate(NamedTuple):
    """matrix - left·right'."""

    matrix: Matrix
    left: Array
    right: Array


class KnownOperator:
    """What an operator of ours may know of itself, which spares estimates and opens up solvers."""

    squared_norm: float | None = None
    row_squares: Array | None = None
    column_squares: Array | None = None
    cosine_spectrum: Array | None = None  # of A'A, if that is diagonal in the basis of DCT-II
    rank_one_update: RankOneUpdate | None = None


class LinearMap:
    """x ↦ Ax, for an array, a SciPy sparse array or a `LinearOperator` A.

    An operator may offer its entries by `tocsr()`.
    """

    def __init__(self, A: Any, name: str = "A") -> None:
        if isinstance(A, LinearMap):
            A = A.data
        elif sparse.issparse(A):
            A = _checked_sparse(A, name)
        elif hasattr(A, "matvec"):
            _check_operator(A, name)
        else:
            A = arguments.as_array(A, name, 2)
            A = A if A.flags.forc else np.ascontiguousarray(A)
        self._hold(A)

    def _hold(self, data: Any) -> None:
        self.data, self.shape = data, data.shape
        self.is_dense = isinstance(data, np.ndarray)
        self.is_sparse = not self.is_dense and sparse.issparse(data)
        self.is_stored = self.is_dense or self.is_sparse
        self.has_entries = self.is_stored or hasattr(data, "tocsr")
        self.known = data if isinstance(data, KnownOperator) else KnownOperator()

    @classmethod
    def unchecked(cls, data: Any) -> "LinearMap":
        result = cls.__new__(cls)
        result._hold(data)
        return result

    def fresh(self, arithmetic: Arithmetic = FLOAT64) -> "LinearMap":
        """A twin with nothing cached. Decimals and rationals exist in dense arrays only."""
        return self.unchecked(
            self.data if arithmetic.is_float else arithmetic.array(self.toarray())
        )

    def times(self, x: Array) -> Array:
        """Ax, for a vector or a matrix x."""
        return self.data.dot(x) if self.is_stored else _by_column(self.data.matvec, x)

    def times_sparse(self, x: Array) -> Array:
        """The same, from only the columns that x uses if they are few. A is stored by columns."""
        is_large = self.is_stored and self.data.size > sizes.ENTRIES_WORTH_SCREENING
        if not (is_large and x.ndim == 1 and 4 * len(used := np.flatnonzero(x != 0)) < len(x)):
            return self.times(x)
        if self.is_sparse:
            return self.data[:, used] @ x[used]
        # Unlike indexing, a sparse row copies no column, which would cost more than the product.
        row = sparse.csr_array((x[used], used, [0, len(used)]), (1, len(x)))
        return (row @ self._transpose)[0]

    def transposed_times(self, y: Array) -> Array:
        return self._transpose.dot(y) if self.is_stored else _by_column(self.data.rmatvec, y)

    @cached_property
    def _transpose(self) -> Matrix:
        return self.data.T

    @cached_property
    def by_rows(self) -> Matrix:
        """The entries, stored so that rows are quick to pick."""
        return self.data.tocsr() if self.has_entries and not self.is_dense else self.toarray()

    @cached_property
    def by_columns(self) -> Matrix:
        entries = self.data if self.is_stored else self.by_rows
        return entries.tocsc() if sparse.issparse(entries) else np.asfortranarray(entries)

    def toarray(self) -> Array:
        """The entries, which cost an operator one product for each row or each column."""
        if self.is_stored:
            return dense(self.data)
        rows, columns = self.shape
        if columns <= rows:
            return self.times(np.eye(columns))
        return self.transposed_times(np.eye(rows)).T

    def rows(self, indices: Array) -> "LinearMap":
        if self.has_entries:
            return self.unchecked(self.by_rows[indices])
        return _operator(
            (len(indices), self.shape[1]),
            lambda x: self.times(x)[indices],
            lambda y: self.transposed_times(np.bincount(indices, y, self.shape[0])),
        )

    def scaled(self, factors: Array) -> "LinearMap":
        """Each row times its factor."""
        if self.is_dense:
            return self.unchecked(factors[:, None] * self.data)
        if self.is_sparse:
            rows = self.by_rows
            entries = rows.data * factors.repeat(np.diff(rows.indptr))
            return self.unchecked(
                sparse.csr_array((entries, rows.indices, rows.indptr), self.shape)
            )
        return _operator(
            self.shape,
            lambda x: factors * self.times(x),
            lambda y: self.transposed_times(factors * y),
        )

    def scaled_columns(self, factors: Array) -> "LinearMap":
        """Each column times its factor, stored as before."""
        if self.is_dense:
            return self.unchecked(self.data * factors)
        if self.has_entries:
            entries = self.data if self.is_sparse else self.by_rows
            return self.unchecked((entries @ sparse.diags_array(factors)).asformat(entries.format))
        return _operator(
            self.shape,
            lambda x: self.times(factors * x),
            lambda y: factors * self.transposed_times(y),
        )

    @cached_property
    def row_squares(self) -> Array:
        """Each row's squared length; for an operator, an estimate."""
        if self.is_stored:
            return _squares(self.data)
        known = self.known.row_squares
        return _estimated_squares(self.times, self.shape[1]) if known is None else known

    @cached_property
    def column_squares(self) -> Array:
        if self.is_stored:
            return _squares(self._transpose)
        known = self.known.column_squares
        return _estimated_squares(self.transposed_times, self.shape[0]) if known is None else known

    @cached_property
    def squared_norm(self) -> float:
        if self.known.squared_norm is not None:
            return self.known.squared_norm
        exact = self.is_dense and self.data.dtype != float
        rounded = self.unchecked(self.data.astype(float)) if exact else self
        return squared_norm(rounded.times, rounded.transposed_times, self.shape)

    def in_cvxpy(self, x: Any) -> Any:
        return (self.data if self.is_stored else self.by_rows) @ x


def stacked(maps: list[LinearMap]) -> Any:
    """One above the other: dense if all are, and matrix-free if any is."""
    if all(part.is_dense for part in maps):
        return np.vstack([part.data for part in maps])
    if all(part.has_entries for part in maps):
        return sparse.vstack([sparse.csr_array(part.by_rows) for part in maps], format="csr")
    ends = np.cumsum([part.shape[0] for part in maps])
    return _operator(
        (ends[-1], maps[0].shape[1]),
        lambda x: np.concatenate([part.times(x) for part in maps]),
        lambda y: np.sum(list(map(LinearMap.transposed_times, maps, np.split(y, ends[:-1]))), 0),
    ).data


def _operator(shape: tuple[int, int], times: Product, transposed_times: Product) -> LinearMap:
    from scipy.sparse.linalg import LinearOperator

    return LinearMap.unchecked(LinearOperator(shape, times, transposed_times, dtype=float))


def _checked_sparse(A: Any, name: str) -> Matrix:
    require(A.ndim == 2, f"{name} must be a matrix, but has shape {A.shape}")
    require(A.dtype.kind in "biuf", f"{name} must be a matrix, all real")
    require(min(A.shape), f"{name} is empty")
    matrix = (sparse.csc_array if A.format == "csc" else sparse.csr_array)(A, dtype=float)
    if not matrix.has_canonical_format:
        matrix = copy.deepcopy(matrix)  # it shares the caller's arrays
        matrix.sum_duplicates()
    require(np.isfinite(matrix.data).all(), f"{name} holds NaN or infinity")
    return matrix


def _check_operator(A: Any, name: str) -> None:
    """A wrong rmatvec would give wrong gradients and no other sign."""
    require(min(A.shape), f"{name} is empty")
    rng = np.random.default_rng(0)
    y, x = (rng.standard_normal(size) for size in A.shape)
    try:
        image, back = A.matvec(x.copy()), A.rmatvec(y.copy())
    except NotImplementedError:
        raise InputError(f"{name} needs rmatvec, the product with its transpose") from None
    except ValueError as error:
        raise InputError(f"{name} fails on vectors that fit its shape {A.shape}: {error}") from None
    image, back = (arguments.as_array(v, f"a product with {name}", 1) for v in (image, back))
    size = np.linalg.norm(image) + np.linalg.norm(back)
    require(
        abs(y @ image - back @ x) <= 1e-4 * size,  # single precision passes
        f"{name}'s rmatvec is not the transpose of its matvec",
    )


def _by_column(product: Product, x: Array) -> Array:
    """Users write their products for vectors."""
    if x.ndim == 1:
        return np.asarray(product(np.asarray(x, dtype=float)), dtype=float)
    return np.column_stack([_by_column(product, column) for column in x.T])


def _squares(matrix: Matrix) -> Array:
    if sparse.issparse(matrix):
        return matrix.power(2).sum(axis=1)
    rounded = matrix.astype(float, copy=False)
    return np.vecdot(rounded, rounded)


def _estimated_squares(product: Product, size: int) -> Array:
    """Hutchinson's estimate, unless the true values are as cheap."""
    if size <= _PROBES:
        return (product(np.eye(size)) ** 2).sum(axis=1)
    rng = np.random.default_rng(0)
    return (product(rng.choice([-1.0, 1.0], (size, _PROBES))) ** 2).mean(axis=1)


def squared_norm(times: Product, transposed_times: Product, shape: tuple[int, int]) -> float:
    """Of the map with these products; never an underestimate."""
    rows, columns = shape
    if columns <= rows:
        return largest_eigenvalue(lambda x: transposed_times(times(x)), columns, rows)
    return largest_eigenvalue(lambda y: times(transposed_times(y)), rows, columns)


def largest_eigenvalue(gram_times: Product, size: int, between: int = 1) -> float:
    """Of a positive semidefinite map that passes through `between` numbers; never too low."""
    if size <= 2 or (size <= sizes.MODERATE and size * between <= 10**7):
        return tidy(max(np.linalg.eigvalsh(gram_times(np.eye(size)))[-1], 0.0))
    return tidy(1.005 * max(lanczos(gram_times, size), 0.0))


def lanczos(times: Product, size: int) -> float:
    """The greatest eigenvalue of a symmetric map, from below, to about three digits."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    start = np.random.default_rng(0).standard_normal(size)
    if not (unit := np.linalg.norm(times(start)) / np.linalg.norm(start)):
        return 0.0
    operator = LinearOperator((size, size), lambda x: times(x) / unit, dtype=float)
    return unit * eigsh(operator, 1, which="LA", v0=start, tol=1e-3, return_eigenvectors=False)[0]
