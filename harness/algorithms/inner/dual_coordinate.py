"""Coordinate ascent on the dual, for a diagonal quadratic plus hinges or absolute values.

It extends the method of Hsieh et al. (2008). It is tested against CVXPY, but not checked against
their paper.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np
from scipy import sparse

from harness.algorithms.dual_variables import total_adjoint, total_gap, widest_spread
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.kernels import Model, as_rows, compiled, floored
from harness.algorithms.structure import Structure
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import FLOAT64, Array, Scalar, frozen
from problems.convex import sizes
from problems.convex.term import offered

# The stiffness beyond which a QP solver is quicker, if its matrix is quickly factorised.
_STIFF, _STIFF_IF_EXACT = 1e5, 1e4
_MOST_SWEEPS = 100  # in one step, so that the rows that were set aside are soon seen again


@dataclass(frozen=True, kw_only=True)
class DualCoordinate(InnerSolver):
    """A step takes one product with the data, and sets aside the rows that rest on the right bound.

    On the others it takes a step of momentum, sweeps worth one pass over all the data, and as much
    again of conjugate gradients on the rows between their bounds, which bring high accuracy.
    """

    name = "dual_coordinate"
    any_arithmetic = False

    def obstacle(self, needs: Needs) -> str | None:
        parts = needs.structure.interval_duals
        if needs.g.diagonal is None or parts is None:
            return "needs g to be a diagonal quadratic plus hinges or absolute values"
        if not all(part.map.has_entries or part.map.known.rank_one_update for part in parts):
            return "needs the entries of each matrix, not a LinearOperator"
        return None

    def rank(self, needs: Needs) -> float | None:
        g, structure = needs.g, needs.structure
        large = not g.has_prox and structure.maxima >= sizes.MANY_ROWS
        # Under a faint proximal term alone, the dual is nearly a linear programme.
        if not (large and g.diagonal is not None and g.modulus) or self.obstacle(needs):
            return None
        is_stiff = _stiffness(structure) > (_STIFF_IF_EXACT if needs.exact else _STIFF)
        return 65 if is_stiff and structure.n <= sizes.QUICKLY_FACTORISED else 6

    def load(self, needs: Needs) -> None:
        compiled("rows")

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        dual = sub.kept(_Dual, sub)
        dual.set_curvature(sub.g.diagonal + sub.mu)
        terms = sub.g.duals
        duals = sub.duals or [np.zeros(len(part.offset)) for part in dual.parts]
        z = frozen(sub.x - dual.metric * (sub.gradient(sub.x) + total_adjoint(terms, duals)))
        y = before = np.concatenate(duals)
        images, streak = np.concatenate([term.image(z) for term in terms]), 0
        while True:
            new, shift, reads = dual.step(y, images, streak / (streak + 3) * (y - before))
            z = frozen(z - shift)
            last, images = images, np.concatenate([term.image(z) for term in terms])
            # The trapezoid rule gives the dual's gain exactly. A loss ends the momentum.
            streak = streak + 1 if (last + images).dot(new - y) > 0 else 0
            before, y = y, new
            duals = np.split(y, dual.ends)
            sub.counts.g_gradients += ceil((1 + reads / len(y)) / 2)  # a gradient reads rows twice
            gap = total_gap(terms, duals, z)
            final = gap <= dual.rounding(y, z)
            witness = partial(_witness, sub, duals, z)
            yield Iterate(z, sub.certificate(z, gap), final, witness, duals)
            if final:
                return


def _stiffness(structure: Structure) -> float:
    """How far a dual variable's range moves its row, over the row's offset; 0 without offsets.

    For an SVM this is LIBLINEAR's C times a row's squared length, with which the passes grow.
    """
    parts = structure.interval_duals or []
    reach = sum((part.upper - part.lower).dot(part.map.row_squares) for part in parts)
    offsets = sum(np.abs(part.offset).sum() for part in parts)
    return reach / (structure.g.modulus * offsets) if offsets else 0.0


def _witness(sub: Subproblem, duals: list[Array], z: Array) -> tuple[Array, Scalar]:
    return sub.target(z), widest_spread(sub.g.duals, duals, z)


class _Dual:
    """All the terms' rows, one above the other."""

    def __init__(self, sub: Subproblem) -> None:
        n = len(sub.x)
        self.parts = offered(term.interval_dual(n) for term in sub.g.duals)
        self.ends = np.cumsum([len(part.offset) for part in self.parts])[:-1]
        self._offset = np.concatenate([part.offset for part in self.parts])
        self._lower = np.concatenate([part.lower for part in self.parts])
        self._upper = np.concatenate([part.upper for part in self.parts])
        self._left, self._right = np.zeros(len(self._offset)), np.zeros(n)
        matrices = []
        for part, left in zip(self.parts, np.split(self._left, self.ends), strict=True):
            if (update := part.map.known.rank_one_update) and not self._right.any():
                left[:], self._right = update.left, update.right
                matrices.append(update.matrix)
            else:
                matrices.append(part.map.by_rows)
        if len(matrices) > 1:
            matrices = [sparse.vstack([sparse.csr_array(matrix) for matrix in matrices])]
        self._rows, self._kernels = as_rows(matrices[0]), compiled("rows")
        self.metric, self._rng = np.zeros(n), np.random.default_rng(0)

    def set_curvature(self, curvature: float | Array) -> None:
        metric = np.ones(len(self.metric)) / curvature
        if np.array_equal(metric, self.metric):
            return
        every, left, right = np.arange(len(self._left)), self._left, self._right
        cross, square = self._kernels.products(self._rows, every, metric * right), metric @ right**2
        squares = self._kernels.squares(self._rows, every, metric)
        self._diagonal = floored(squares + left * (left * square - 2 * cross))
        self.metric, self._K = metric, (self._rows, metric, left, cross, square)

    def step(self, y: Array, images: Array, push: Array) -> tuple[Array, Array, int]:
        """The next y, what it takes off z, and how many rows were read."""
        resting = ((y == self._lower) & (images <= 0)) | ((y == self._upper) & (images >= 0))
        chosen = self._rng.permutation(np.flatnonzero(~resting))
        start, lower, upper = y[chosen], self._lower[chosen], self._upper[chosen]
        none, moved = np.zeros(len(chosen)), np.zeros(len(self.metric) + 2)
        model = Model(start, -images[chosen], self._diagonal[chosen], none, none, lower, upper)
        part = np.clip(start + push[chosen] * ((lower < start) & (start < upper)), lower, upper)
        sweeps = min(round(len(y) / max(len(chosen), 1)), _MOST_SWEEPS)
        K, rows = self._K, chosen
        if sweeps > 1 and len(self._rows[1]):  # short rows, read often, are worth gathering
            K = (self._kernels.packed(K[0], chosen), K[1], K[2][chosen], K[3][chosen], K[4])
            rows = np.arange(len(chosen))
        state = (K, rows, tuple(model), part, moved)
        reads = self._kernels.move(K, rows, part - start, moved)
        reads += self._kernels.sweeps(*state, sweeps, 0.0, self._rng.integers(2**32))[0]
        reads += self._kernels.conjugate_gradients(*state, 2 * sweeps * len(chosen), 0.0)
        y = y.copy()
        y[chosen] = part
        return y, moved[:-2] - moved[-2] * self.metric * self._right, reads

    def rounding(self, y: Array, z: Array) -> float:
        """The gap that rounding alone leaves in the rows between their bounds."""
        free = np.flatnonzero((self._lower < y) & (y < self._upper))
        sizes = np.abs(self._offset[free]) + np.sqrt(self._diagonal[free] * z.dot(z / self.metric))
        return 4 * FLOAT64.eps * sizes.dot(self._upper[free] - self._lower[free])
