"""Sparse regression: ‖Ax - b‖²/(2m) plus a non-convex penalty, written as an ℓ1 norm less h."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import (
    L1,
    L2,
    CappedL1Excess,
    LeastSquares,
    LogExcess,
    McpExcess,
    ScadExcess,
    Term,
)
from problems.errors import require
from problems.families.family import at_least, check_random_design
from problems.families.tabular import (
    Design,
    Supervised,
    column_squares,
    divide_columns,
    is_constant,
)
from problems.problem import Problem

Penalty = Literal["l1_l2", "capped_l1", "mcp", "scad", "log"]

_SHAPED_PENALTIES = {
    "capped_l1": (CappedL1Excess, 0.1),
    "mcp": (McpExcess, 3.0),
    "scad": (ScadExcess, 3.7),
    "log": (LogExcess, 0.5),
}
_LARGEST_ENUMERATED = 10


@dataclass(frozen=True, kw_only=True)
class Regression(Supervised):
    """An intercept is fitted by centring; unless `intercept` is set, only with `standardize`.

    Synthetic data keeps the usual proportions (m, n, nonzeros) = (720, 2560, 80) unless `m` is
    set, and is sparse if `density` is below 1.
    """

    name = "regression"
    label_order = (*Supervised.label_order, "penalty", "weight", "shape", "standardize", "target")
    penalty: Penalty = "mcp"
    weight: float = 0.05
    shape: float | None = None
    n: int = 256
    m: int | None = None
    density: float = 1.0
    seed: int = 0

    @property
    def _rows(self) -> int:
        return self.m or max(9 * self.n // 32, 2)

    def check(self) -> None:
        super().check()
        check_random_design(self._rows, self.n, self.density)
        at_least(0, seed=self.seed, weight=self.weight)
        at_least(2, m=self.m)
        if self.data != "synthetic":
            self.refuse_unused(("n", "m", "density", "seed"), f"problem.data={self.data}")
        excess(self.penalty, self.weight, self.shape)

    def synthetic(self) -> tuple[Any, Array]:
        rng, shape = np.random.default_rng([self.seed, self.n]), (self._rows, self.n)
        if self.density == 1:
            A = rng.standard_normal(shape[::-1]).T  # column-major, as LeastSquares keeps it
        else:
            A = sparse.random_array(
                shape, density=self.density, rng=rng, data_sampler=rng.standard_normal
            ).tocsc()
        A = divide_columns(A, np.sqrt(column_squares(A)))
        truth, nonzeros = np.zeros(self.n), max(min(self.n // 32, self._rows // 9), 1)
        truth[rng.choice(self.n, nonzeros, replace=False)] = rng.standard_normal(nonzeros)
        return A, A @ truth + 0.01 * rng.standard_normal(self._rows)

    def standard(self) -> Problem:
        intercept = self.standardize if self.intercept is None else self.intercept
        design = self.design(classes=False, centre=intercept)
        rows, n = design.A.shape
        mean = design.b.mean() if intercept else 0.0
        b, unit = design.b - mean, 1.0
        if self.standardize:
            varies = not is_constant(design.b) if intercept else b.any()
            require(varies, f"{self.data}: the target is constant; choose another: problem.target")
            unit = np.sqrt(np.mean(b**2))
        loss = LeastSquares(design.A, b / unit, 1 / rows, centered=bool(design.offset.any()))
        h, f_star, source = excess(self.penalty, self.weight, self.shape), None, design.source
        if isinstance(h, CappedL1Excess) and n <= _LARGEST_ENUMERATED and loss.modulus > 1e-8:
            f_star, source = _capped_minimum(loss, h), f"{source}; f* by enumerating 2ⁿ lassos"
        fitted = "with an intercept" if intercept else "without an intercept (problem.intercept)"
        weights = penalty_data(self.penalty, self.weight, self.shape)
        return Problem(
            loss + L1(weights["l1_weight"]),
            h,
            np.zeros(n),
            f_star,
            "proven",
            source,
            describe=partial(_solution, design, unit, mean),
            notes=[f"{note}; fitted {fitted}" for note in design.notes],
            data={"A": _centred_design(loss), "b": loss.b, **weights},
        )


def excess(penalty: Penalty, weight: float, shape: float | None) -> Term:
    """The ℓ1 norm that has the penalty's slope at 0, minus the penalty."""
    if penalty == "l1_l2":
        cause = "problem.shape has no effect with problem.penalty=l1_l2; leave it out"
        require(shape is None, cause)
        return L2(weight)
    kind, usual_shape = _SHAPED_PENALTIES[penalty]
    return kind(weight, usual_shape if shape is None else shape)


def penalty_data(penalty: Penalty, weight: float, shape: float | None) -> dict[str, Any]:
    """With the shape that applies, and the weight of the ℓ1 norm in g."""
    if shape is None and penalty in _SHAPED_PENALTIES:
        shape = _SHAPED_PENALTIES[penalty][1]
    l1_weight = weight / shape if penalty == "log" and shape else weight
    return {"penalty": penalty, "weight": weight, "shape": shape, "l1_weight": l1_weight}


def _centred_design(loss: LeastSquares) -> Any:
    """The A of ‖Ax - b‖. A sparse one that is centred implicitly becomes an operator."""
    if not loss.centered:
        return loss.A
    from problems.convex.operators import LessRankOne

    return LessRankOne(loss.A, np.ones(len(loss.b)), loss.column_means)


def _solution(design: Design, unit: float, mean: float, x: Array) -> dict[str, Any]:
    return design.solution(unit * x, mean)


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
