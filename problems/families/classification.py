"""Linear classifiers of two classes: the ramp-loss SVM, and sparse logistic regression."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import L1, Composed, Hinge, Logistic, SquaredNorm
from problems.errors import require
from problems.families.family import at_least, check_random_design
from problems.families.regression import Penalty, excess, penalty_data
from problems.families.tabular import Design, Supervised
from problems.problem import Problem

_ROWS_PER_COLUMN = 5
_SIGNAL = 4  # the spread of the true model's log-odds
_FLIPPED = 0.05  # the share of outliers among the SVM's generated labels


@dataclass(frozen=True, kw_only=True)
class Classifier(Supervised):
    """x holds a weight for each column, and then the intercept.

    Synthetic data has `m` rows (5n unless set) of `n` Gaussian features, is sparse if `density`
    is below 1, and draws its labels from a logistic model.
    """

    bundled = ("breast_cancer", "digits", "wine")
    usual_method = "recommended"
    intercept: bool = True
    n: int = 100
    m: int | None = None
    density: float = 1.0
    seed: int = 0

    @property
    def _rows(self) -> int:
        return self.m or _ROWS_PER_COLUMN * self.n

    def check(self) -> None:
        super().check()
        at_least(0, seed=self.seed)
        at_least(2, m=self.m)
        check_random_design(self._rows, self.n, self.density)
        if self.data != "synthetic":
            self.refuse_unused(("n", "m", "density", "seed"), f"problem.data={self.data}")

    @abstractmethod
    def _truth(self) -> tuple[int, float]:
        """How many features the labels depend on, and the share of them that is then flipped."""

    def synthetic(self) -> tuple[Any, Array]:
        rng, shape = np.random.default_rng([self.seed, self.n]), (self._rows, self.n)
        if self.density == 1:
            A = rng.standard_normal(shape)
        else:
            A = sparse.random_array(
                shape, density=self.density, rng=rng, data_sampler=rng.standard_normal
            ).tocsc()
        truth, (used, flipped) = np.zeros(self.n), self._truth()
        truth[rng.choice(self.n, used, replace=False)] = rng.standard_normal(used)
        scores = A @ truth
        odds = _SIGNAL * scores / (scores.std() or 1.0) + rng.logistic(size=self._rows)
        return A, np.where((odds > 0) ^ (rng.random(self._rows) < flipped), 1.0, -1.0)

    def _features(self) -> tuple[Design, Any]:
        """The design, and its matrix with a last column of ones for an intercept."""
        design = self.design(classes=True, centre=self.standardize and self.intercept)
        if not self.intercept:
            return design, design.A
        ones = np.ones((len(design.b), 1))
        if sparse.issparse(design.A):
            return design, sparse.hstack([design.A, sparse.csc_array(ones)], format="csc")
        return design, np.hstack([design.A, ones])

    def _problem(self, g: Any, h: Any, design: Design, absorbed: bool, **data: Any) -> Problem:
        n = len(design.names)
        fitted = "with an intercept" if self.intercept else "without an intercept"
        return Problem(
            g,
            h,
            np.zeros(n + self.intercept),
            source=design.source,
            describe=partial(_solution, replace(design, A=None), n, absorbed),
            notes=[f"{note}; fitted {fitted}" for note in design.notes],
            data={"labels": design.b, **data},
        )


def _solution(design: Design, n: int, absorbed: bool, x: Array) -> dict[str, Any]:
    return design.solution(x[:n], x[n:].sum(), absorbed)


@dataclass(frozen=True, kw_only=True)
class Svm(Classifier):
    """The ramp loss of Collobert, Sinz, Weston and Bottou: a hinge at 1 less a hinge at `shape`.

    The intercept is penalised like any other weight, as in LIBLINEAR.
    """

    name = "svm"
    weight: float = 1e-3
    shape: float = -1.0

    def check(self) -> None:
        super().check()
        require(self.weight > 0, f"problem.weight={self.weight} breaks weight > 0")
        require(self.shape < 1, f"problem.shape={self.shape} breaks shape < 1")

    def _truth(self) -> tuple[int, float]:
        return self.n, _FLIPPED

    def standard(self) -> Problem:
        design, A = self._features()
        rows, signs = len(design.b), -design.b
        K = sparse.diags_array(signs) @ A.tocsr() if sparse.issparse(A) else signs[:, None] * A
        if design.offset.any():
            from problems.convex.operators import LessRankOne

            K = LessRankOne(K, signs, np.append(design.offset, 0.0))
        hinge, beyond = (Hinge(K, np.full(rows, at), 1 / rows) for at in (1.0, self.shape))
        data = {"K": K, "weight": self.weight, "shape": self.shape}
        return self._problem(SquaredNorm(self.weight) + hinge, beyond, design, False, **data)


@dataclass(frozen=True, kw_only=True)
class SparseLogistic(Classifier):
    """The logistic loss with the penalties of `regression`, and a ridge. The intercept is free.

    On separable data a bounded penalty leaves no minimiser without the ridge.
    """

    name = "logistic"
    penalty: Penalty = "mcp"
    weight: float = 0.02
    shape: float | None = None
    ridge: float = 1e-4

    def check(self) -> None:
        super().check()
        at_least(0, weight=self.weight, ridge=self.ridge)
        excess(self.penalty, self.weight, self.shape)

    def _truth(self) -> tuple[int, float]:
        return max(min(self.n // 8, self._rows // 50), 1), 0.0

    def standard(self) -> Problem:
        design, A = self._features()  # the free intercept takes up a sparse design's offset
        (rows, size), n = A.shape, len(design.names)
        penalised, h = np.arange(size) < n, excess(self.penalty, self.weight, self.shape)
        data = penalty_data(self.penalty, self.weight, self.shape)
        data |= {"A": A, "ridge": self.ridge, "penalised": penalised}
        g = Logistic(A, design.b, 1 / rows) + L1(data["l1_weight"] * penalised)
        if self.intercept:
            h = Composed(h, sparse.eye_array(n, size, format="csr"))
        return self._problem(g + SquaredNorm(self.ridge * penalised), h, design, True, **data)
