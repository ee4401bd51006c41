"""Sparse regression: ‖Ax - b‖²/(2m) plus a non-convex penalty, written weight·‖x‖₁ - h."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import L1, L2, CappedL1Excess, LeastSquares, McpExcess, ScadExcess, Term
from problems.errors import require
from problems.families.family import ReadsTable, at_least, check_size
from problems.problem import Problem

_SHAPED_PENALTIES = {
    "capped_l1": (CappedL1Excess, 0.1),
    "mcp": (McpExcess, 3.0),
    "scad": (ScadExcess, 3.7),
}
_BUNDLED = ("diabetes", "breast_cancer")
_LARGEST_ENUMERATED = 10


@dataclass(frozen=True, kw_only=True)
class Regression(ReadsTable):
    """`data` is synthetic, diabetes, breast_cancer or a file.

    Synthetic data keeps the usual proportions (m, n, nonzeros) = (720, 2560, 80) unless `m` is
    set, and is sparse if `density` is below 1.
    """

    name = "regression"
    data: str = "synthetic"
    penalty: Literal["l1_l2", "capped_l1", "mcp", "scad"] = "mcp"
    weight: float = 0.05
    shape: float | None = None
    standardize: bool = True
    target: int | str | None = None
    n: int = 256
    m: int | None = None
    density: float = 1.0
    seed: int = 0

    @property
    def _rows(self) -> int:
        return self.m or max(9 * self.n // 32, 2)

    def check(self) -> None:
        require(0 < self.density <= 1, f"problem.density={self.density} breaks 0 < density <= 1")
        check_size(self.n, self.n * self._rows * self.density)
        at_least(0, seed=self.seed, weight=self.weight)
        at_least(2, m=self.m)
        if self.data != "synthetic":
            self.refuse_unused(("n", "m", "density", "seed"), f"problem.data={self.data}")
        if not self.files():
            self.refuse_unused(("target", *self.reading), f"problem.data={self.data}")
        self._excess()

    def files(self) -> list[Path]:
        return [] if self.data in ("synthetic", *_BUNDLED) else [Path(self.data)]

    def _excess(self) -> Term:
        if self.penalty == "l1_l2":
            self.refuse_unused(("shape",), "problem.penalty=l1_l2")
            return L2(self.weight)
        kind, usual_shape = _SHAPED_PENALTIES[self.penalty]
        return kind(self.weight, usual_shape if self.shape is None else self.shape)

    def _design(self) -> tuple[Any, Array]:
        if self.data == "synthetic":
            return self._synthetic()
        if self.data in _BUNDLED:
            from sklearn import datasets

            A, b = getattr(datasets, f"load_{self.data}")(return_X_y=True)
            return A, b.astype(float)
        from problems.readers import read_regression

        return read_regression(self.data, self.target, **self.reading)

    def _synthetic(self) -> tuple[Any, Array]:
        rng, shape = np.random.default_rng([self.seed, self.n]), (self._rows, self.n)
        if self.density == 1:
            A = rng.standard_normal(shape[::-1]).T  # column-major, as LeastSquares keeps it
        else:
            A = sparse.random_array(
                shape, density=self.density, rng=rng, data_sampler=rng.standard_normal
            ).tocsc()
        A = _divide_columns(A, np.sqrt(_column_squares(A)))
        truth, nonzeros = np.zeros(self.n), max(min(self.n // 32, self._rows // 9), 1)
        truth[rng.choice(self.n, nonzeros, replace=False)] = rng.standard_normal(nonzeros)
        return A, A @ truth + 0.01 * rng.standard_normal(self._rows)

    def standard(self) -> Problem:
        A, b = self._design()
        rows, n = A.shape
        if self.standardize:
            require(np.ptp(b) > 0, f"{self.data}: the target is constant, so it has no variance")
            A, b = _standardized(A), (b - b.mean()) / b.std()
        loss = LeastSquares(A, b, 1 / rows, centered=self.standardize and sparse.issparse(A))
        h, f_star = self._excess(), None
        source = f"scikit-learn's {self.data} data" if self.data in _BUNDLED else self.data
        if isinstance(h, CappedL1Excess) and n <= _LARGEST_ENUMERATED and loss.modulus > 1e-8:
            f_star, source = _capped_minimum(loss, h), f"{source}; f* by enumerating 2ⁿ lassos"
        return Problem(loss + L1(self.weight), h, np.zeros(n), f_star, "proven", source)


def _column_squares(A: Any) -> Array:
    return (A**2).sum(axis=0) if sparse.issparse(A) else np.einsum("ij,ij->j", A, A)


def _divide_columns(A: Any, scales: Array) -> Any:
    divisors = np.where(scales > 0, scales, 1.0)
    return A @ sparse.diags_array(1 / divisors) if sparse.issparse(A) else A / divisors


def _standardized(A: Any) -> Any:
    """Unit variance. A sparse matrix is only scaled: LeastSquares centres it implicitly."""
    rows = A.shape[0]
    if sparse.issparse(A):
        A = sparse.csc_array(A)
        squares = _column_squares(A) / rows
        variances = squares - (A.sum(axis=0) / rows) ** 2
        return _divide_columns(A, np.sqrt(variances * (variances > 1e-14 * squares)))
    centred = A - A.mean(axis=0)
    centred[:, np.ptp(A, axis=0) == 0] = 0  # or the mean's rounding would be scaled up to 1
    return _divide_columns(centred, np.sqrt(_column_squares(centred) / rows))


def _capped_minimum(loss: LeastSquares, excess: CappedL1Excess) -> float:
    """The penalty is weight·Σ min(|x_i|, shape): one lasso for each set of capped coordinates."""
    from scipy.optimize import lsq_linear

    origin = np.zeros(loss.A.shape[1])
    inverse_root = np.linalg.inv(np.linalg.cholesky(loss.hessian(len(origin))))
    pull = -inverse_root @ loss.subgradient(origin)
    best = np.inf
    for pattern in product([False, True], repeat=len(origin)):
        # The lasso's dual is a least-squares problem in a box.
        columns, residual = inverse_root[:, np.array(pattern)], pull
        if columns.size and excess.weight:
            bounds = (-excess.weight, excess.weight)
            residual = lsq_linear(columns, pull, bounds, method="bvls", tol=1e-14).fun
        capped = len(origin) - columns.shape[1]
        best = min(best, capped * excess.weight * excess.shape - residual @ residual / 2)
    return loss.value(origin) + best
