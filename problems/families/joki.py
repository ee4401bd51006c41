"""The 16 academic problems of Joki, Bagirov, Karmitsa and Mäkelä, as in their DBDC program."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import hilbert

from problems.convex import (
    L1,
    AbsAffine,
    Hinge,
    Linear,
    MaxAbs,
    MaxAffine,
    MaxQuadratic,
    Quadratic,
    SquaredNorm,
    Sum,
    SumLargest,
    Term,
)
from problems.convex.academic import ChainedCB, GoldenHinges
from problems.errors import require
from problems.families.clustering import clustering_terms
from problems.families.family import Family, at_least, check_size
from problems.problem import Problem

Definition = tuple[Term | Sum, Term | Sum, Any, float]  # g, h, x0, f*


def _wedge(n: int, first: int, weight: float) -> Sum:
    """weight·w(a, b), where w(a, b) = |a| - b and (a, b) = x[first], x[first + 1]."""
    a, b = np.eye(n)[first : first + 2]
    return AbsAffine([a], weight=weight) + Linear(-weight * b)


def _wedge_hinge(n: int, first: int, weight: float) -> Sum:
    """|a - 1| + weight·max(w(a, b), 0)."""
    a, b = np.eye(n)[first : first + 2]
    return AbsAffine([a], [-1]) + MaxAffine([a - b, -a - b, 0 * a], weight=weight)


def _p1() -> Definition:
    Q = 2 * np.array([np.diag([1, 1]), np.diag([2, 1]), np.diag([1, 2])])
    b, c = np.array([[-2, -4], [-5, -2], [0, -4]]), np.array([4, 4, 1])
    g = ChainedCB(2) + Quadratic(Q.sum(axis=0), b.sum(axis=0), c.sum())
    return g, MaxQuadratic(Q.sum(axis=0) - Q, b.sum(axis=0) - b, c.sum() - c), [2, 2], 2


def _p2() -> Definition:
    return _wedge_hinge(2, 0, 200), _wedge(2, 0, 100), [-1.2, 1], 0


def _p3() -> Definition:
    coupling = AbsAffine(
        [[0, 10.1, 0, 0], [0, 0, 0, 10.1], [0, 4.95, 0, 4.95]], [-10.1, -10.1, -9.9]
    )
    g = _wedge_hinge(4, 0, 200) + _wedge_hinge(4, 2, 180) + coupling
    h = _wedge(4, 0, 100) + _wedge(4, 2, 90) + AbsAffine([[0, 1, 0, -1]], weight=4.95)
    return g, h, [1, 3, 3, 1], 0


def _p4(n: int) -> Definition:
    i = np.arange(1, n + 1)
    return MaxAbs(_diagonals(n, n, 1.0), weight=n), L1(), np.where(i <= n // 2, i, -i), 0


def _p5(n: int) -> Definition:
    V = (np.arange(1, 21)[:, None] / 20) ** np.arange(n)
    V[V < 1e-150] = 0  # subnormal products are slow, and far below rounding
    offsets = -V.mean(axis=1)
    return MaxAbs(V, offsets, 20), AbsAffine(V, offsets), np.zeros(n), 0


def _p6() -> Definition:
    return Linear([0, 1]) + SquaredNorm(0.2) + Hinge([[0, -1]], weight=10), L1(), [10, 1], -2.5


def _p7() -> Definition:
    # Each |·| inside the maximum splits a piece in two. Rows: (has ‖x‖², slope, constant).
    signs = (1, -1)
    pieces = [(1, (0, s), 0.0) for s in signs] + [(1, (1, s), -0.5) for s in signs]
    pieces += [(0, (r, s - r), -1.0) for r in signs for s in signs] + [(1, (1, 0), 0.0)]
    curved, slopes, constants = zip(*pieces, strict=True)
    peak = MaxQuadratic([2 * bends * np.eye(2) for bends in curved], slopes, constants, 10)
    h = _wedge(2, 0, 100) + SquaredNorm(20) + AbsAffine([[0, 1]], weight=10)
    return _wedge_hinge(2, 0, 200) + peak, h, [-2, 1], 0.5


def _p8() -> Definition:
    penalty = MaxAffine([[0, 0, 0], [1, 1, 2], *-np.eye(3)], [0, -3, 0, 0, 0], 10)
    g = Quadratic(np.diag([8, 4, 4]), [-8, -6, -4], 9) + L1(2) + penalty
    return g, AbsAffine([[1, -1, 0], [1, 0, -1]]), [0.5] * 3, 3.5


def _p9() -> Definition:
    points = np.array([[2.0, 0], [2, 1], [3, 0], [0, 2], [1, 2]])
    return *clustering_terms(points, 2), [4, 2, 4, 2], 11 / 6


def _p10(n: int) -> Definition:
    # The published 2.5 - n for odd n is not the minimum. With c = (1, 2, ..., 2, 1),
    # h <= Σ c_i|x_i|, so f >= -Σ c_i²/4 = 1.5 - n, which x_i = (-1)^i c_i/2 attains.
    h = AbsAffine(_diagonals(n - 1, n, -1.0, 1.0))
    return SquaredNorm(2), h, np.arange(1, n + 1) / 10, 1.5 - n


def _p11() -> Definition:
    g = L1([4, 2, 22]) + Linear([-33, 16, -24])
    g += MaxAffine([[-3, 2, 0], [-3, -2, 0], [0, 0, 0]], [-7, -7, 0], 100)
    g += MaxAffine([[-4, 0, 1], [-4, 0, -1], [0, 0, 0]], [-11, -11, 0], 100)
    return g, AbsAffine([[0, 40, 0]]) + Linear([-140, 0, 0], -360), [10] * 3, 349 / 3


def _p12(n: int) -> Definition:
    h = SquaredNorm(20) + Linear(np.full(n, -10), -10 * n) + SumLargest(n - 1)
    return L1() + GoldenHinges(n, 20), h, 2 * np.arange(1, n + 1), (5**0.5 - 1) / 2


def _p13() -> Definition:
    edges = [(i, i + 1) for i in range(1, 10)] + [(i, i + 2) for i in range(1, 9)]
    edges += [(1, 9), (1, 10), (2, 10), (1, 5), (4, 7)]
    incidence = np.eye(10)[np.array(edges) - 1].sum(axis=1)
    g = AbsAffine(incidence) + Hinge([np.ones(10), *-np.eye(10)], [-1] + [0] * 10, 10)
    return g, L1(incidence.sum(axis=0)), [10] * 10, 0


def _p14(n: int) -> Definition:
    return MaxAbs(hilbert(n), weight=n), AbsAffine(hilbert(n)), np.ones(n), 0


def _p15(n: int) -> Definition:
    return ChainedCB(n, n - 1), ChainedCB(n, summed=True), np.resize([1, -1], n), 0


def _p16(n: int) -> Definition:
    Q, b = _diagonals(n, n, [2.0] + [4.0] * (n - 2) + [2.0]), np.array([0] + [-1] * (n - 1))
    return (
        MaxQuadratic([Q, 0 * Q], [b, 0 * b], weight=2),
        Quadratic(Q, b),
        np.resize([-1.5, 2], n),
        0,
    )


def _diagonals(rows: int, n: int, *diagonals: Any) -> Any:
    """The main diagonal, and those above it. Sparse, unless so small that dense is faster."""
    matrix = sparse.diags_array(diagonals, offsets=range(len(diagonals)), shape=(rows, n))
    return matrix if n > 20 else matrix.toarray()


FIXED: dict[int, tuple[Callable[[], Definition], int]] = {
    1: (_p1, 2), 2: (_p2, 2), 3: (_p3, 4), 6: (_p6, 2), 7: (_p7, 2),
    8: (_p8, 3), 9: (_p9, 4), 11: (_p11, 3), 13: (_p13, 10),
}  # fmt: skip
SCALABLE = {4: _p4, 5: _p5, 10: _p10, 12: _p12, 14: _p14, 15: _p15, 16: _p16}


@dataclass(frozen=True, kw_only=True)
class Joki(Family):
    """Problem `number`. The scalable ones (4, 5, 10, 12, 14, 15, 16) default to n = 10."""

    name = "joki"
    number: int = 1
    n: int | None = None

    def check(self) -> None:
        require(1 <= self.number <= 16, f"problem.number={self.number} breaks 1 <= number <= 16")
        if self.number in FIXED:
            size = FIXED[self.number][1]
            require(self.n in (None, size), f"Joki problem {self.number} has n = {size} only")
        elif self.n is not None:
            at_least(2, n=self.n)
            check_size(self.n, 5 * self.n**2 if self.number == 14 else 100 * self.n)

    def standard(self) -> Problem:
        number = self.number
        g, h, x0, f_star = FIXED[number][0]() if number in FIXED else SCALABLE[number](self.n or 10)
        # Problems 1, 7 and 8 rest on their published optima; the rest have short proofs.
        kind = "best known" if number in (1, 7, 8) else "proven"
        source = f"Joki, Bagirov, Karmitsa and Mäkelä, problem {number}"
        return Problem(g, h, x0, f_star, kind, source)
