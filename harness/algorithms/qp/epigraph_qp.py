"""A quadratic plus maxima of affine pieces on a polyhedron: scaled, solved and verified."""

from collections.abc import Callable, Iterator
from functools import cached_property
from math import frexp, ldexp

import numpy as np
from scipy import sparse

from harness.algorithms.qp import sparse_qp
from harness.algorithms.qp.dense_qp import LeadingPieces, ProximalPoint, by_dual
from harness.algorithms.qp.programme import (
    Data,
    Hessian,
    PrimalDualStep,
    Programme,
    QpFailure,
    no_solution,
)
from problems.arithmetic import Array, norm
from problems.convex import sizes
from problems.convex.linear_map import Matrix, dense
from problems.convex.views import Polyhedron

_EXACT = 1e-10  # the error in the optimality conditions at which an answer is taken at once
_USABLE = 1e-7  # and that at which it is taken if no solver does better
_NEAR = 0.3  # that below which the last active set is worth a try
_POLISHED = _EXACT / 100  # and that at which polishing stops, well inside what is taken
_SINGULAR = 1e-11  # the least eigenvalue, at a unit diagonal, below which DAQP is misled
_DAMPING = 1e-5  # of a singular H: a long step, which still leaves DAQP eleven digits
_OVERSHOOT = 1e-15  # of an active bound, relative: a few roundings
_DRIFT = 100  # by which sizes may change before the programme is scaled anew
_NONE = np.empty(0)


def _is_similar(new: float, old: float) -> bool:
    return old / _DRIFT < new < old * _DRIFT


def _is_positive_diagonal(H: Hessian) -> bool:
    return sparse.issparse(H) and H.count_nonzero() == H.shape[0] and H.diagonal().min() > 0


class EpigraphQp:
    """min d'Hd/2 + p'd + Σ_i max_j (slopes_j·d - gaps_j), with z + d in the polyhedron, if any.

    See `Programme`. Each solve gives new p, gaps and z. `last` is the answer to a similar one,
    and `definite` says that H is known to be so.
    """

    def __init__(
        self,
        polyhedron: Polyhedron | None,
        H: Hessian,
        slopes: Matrix,
        owners: Array,
        last: PrimalDualStep | None = None,
        definite: bool = False,
    ) -> None:
        pieces, n = slopes.shape
        is_dense = isinstance(H, np.ndarray) or (pieces > 0 and isinstance(slopes, np.ndarray))
        self._basis: Array | None = None
        self._metric: Array | float = 1.0
        few_pieces = 0 < 2 * pieces < n and pieces * n <= sizes.MOST_DENSE_ENTRIES
        if polyhedron is None and few_pieces:
            if _is_positive_diagonal(H):  # in other variables it is a multiple of I
                largest = float(H.max())
                H, self._metric = largest, np.sqrt(largest / H.diagonal())
            if np.ndim(H) == 0:
                # Outside the span of the slopes the problem is a plain quadratic.
                slopes = dense(slopes) * self._metric
                self._basis = np.linalg.qr(slopes.T)[0]
                slopes, n, is_dense = slopes @ self._basis, pieces, True
        limits = 0 if polyhedron is None else polyhedron.rows.shape[0]
        maxima = owners[-1] + 1 if pieces else 0
        fits = n <= sizes.LARGEST_DENSE and (pieces + limits) * n <= sizes.MOST_DENSE_ENTRIES
        self.by_active_set = (
            fits and maxima <= sizes.MODERATE and (is_dense or n <= sizes.SMALL_SPARSE_QP)
        )
        if self.by_active_set:
            H, slopes = dense(H) if np.ndim(H) else H, dense(slopes)
        self._rows = None
        if polyhedron is not None:
            rows = polyhedron.rows.toarray() if self.by_active_set else polyhedron.rows
            lengths = np.sqrt((rows * rows).sum(axis=1))
            lengths[lengths == 0] = 1
            self._rows = rows / lengths[:, None]
            self._lower = np.append(polyhedron.lower, polyhedron.row_lower / lengths)
            self._upper = np.append(polyhedron.upper, polyhedron.row_upper / lengths)
        self._H, self._slopes, self._owners = H, slopes, owners
        self._definite, self.last = definite, last
        self._curvature = float(H.diagonal().max() if np.ndim(H) else H)
        self._steepest = float(max(slopes.max(), -slopes.min())) if pieces else 0.0
        self._units = self._sizes = (0.0, 0.0)

    def solve(self, p: Array, gaps: Array, z: Array) -> tuple[Array, Array]:
        """The step d, and each piece's weight. An unbounded programme ends the run."""
        reduced = p
        if self._basis is not None:
            p = p * self._metric
            reduced = p @ self._basis
        lower = upper = _NONE
        if self._rows is not None:
            at = np.append(z, self._rows @ z)
            lower, upper = self._lower - at, self._upper - at
        sizes = norm(z), norm(reduced) + self._steepest
        if not all(map(_is_similar, sizes, self._sizes)):
            self._choose_units(Data(reduced, gaps, lower, upper), z)
            self._sizes = sizes
        slope, length = self.slope_unit, self.length_unit
        data = Data(reduced / slope, gaps / (slope * length), lower / length, upper / length)
        self.last = step, weights, normals = self._verified(data)
        step = step * length
        if len(normals):  # overshoot each active bound, so that projecting lands on it exactly
            step += np.sign(normals[: len(z)]) * _OVERSHOOT * (length + np.abs(z) + np.abs(step))
        if self._basis is not None:
            step, across = self._basis @ step, p - self._basis @ reduced
            # A smaller part is rounding, which a long step would swell.
            if norm(across) > 1e-11 * norm(p) + 1e-15 * self._steepest:
                if not self._curvature:
                    raise no_solution()
                step -= across / self._curvature
            step *= self._metric
        return step, weights

    def _choose_units(self, data: Data, z: Array) -> None:
        """Solvers' tolerances are absolute, so the slopes and the likely step are made about 1."""
        slope = max(self._steepest, np.abs(data.p).max())
        # The distance to a typical kink or limit, or else one whose 13th digit is z's last.
        length = 1e-3 * np.abs(z).max()
        if self._steepest:
            length = max(length, data.gaps.sum() / (len(data.gaps) * self._steepest))
        if len(slacks := np.append(-data.lower, data.upper)):
            slacks = np.sort(slacks[(slacks > 0) & (slacks < np.inf)])
            length = max(length, slacks[len(slacks) // 2] if len(slacks) else 0.0)
        if self._curvature:
            free = slope / self._curvature  # the step if no kink or limit were met
            # The floor keeps the scaled H above the solvers' tolerances.
            length = min(max(length, 1e-9 * free), free) if length else free
        units = slope or 1.0, length or 1.0
        if all(map(_is_similar, units, self._units)):
            return
        self._units = units
        # Powers of two add no rounding.
        slope, length = self.slope_unit, self.length_unit = [ldexp(1, frexp(u)[1]) for u in units]
        H = self._H * (length / slope)
        self._programme = Programme(H, self._slopes / slope, self._owners, self._rows)
        self._dense: LeadingPieces | ProximalPoint | None = None
        self._sparse: sparse_qp.Levels | None = None
        # Among many minimisers the damping picks one, so it follows the true units.
        self._damping = _DAMPING * (units[0] / slope) / (units[1] / length)

    @cached_property
    def _is_singular(self) -> bool:
        """Or nearly so. Cholesky's method may succeed on a singular matrix, and mislead DAQP."""
        if np.ndim(self._H) == 0:
            return not self._H
        if self._definite or not self.by_active_set:
            return not self._definite
        roots = np.sqrt(np.abs(self._H.diagonal()))
        if not roots.all():
            return True
        return np.linalg.eigvalsh(self._H / np.outer(roots, roots))[0] < _SINGULAR

    def _verified(self, data: Data) -> PrimalDualStep:
        best, least = None, np.inf
        for attempt in self._attempts(data):
            try:
                answer = attempt()
            except QpFailure:
                continue
            if (error := self._programme.error(data, answer)) <= _EXACT:
                return answer
            if error < least:
                best, least = answer, error
        if best is None or least > _USABLE:
            raise QpFailure(
                f"no answer meets the optimality conditions; the best is {least:.2g} off"
            )
        return best

    def _attempts(self, data: Data) -> Iterator[Callable[[], PrimalDualStep]]:
        """The fastest first."""
        programme, last, singular = self._programme, self.last, self._is_singular
        if self.by_active_set:
            if self._dense is None:
                self._dense = (
                    ProximalPoint(programme, self._damping)
                    if singular
                    else LeadingPieces(programme)
                )
            solver = self._dense
            if last is not None:  # an old leader may lead nowhere, and a warm start may cycle
                yield lambda: solver.solve(data, last.weights)
            yield lambda: solver.solve(data, None)
        else:
            if last is not None and not singular and len(last.normals) == len(data.lower):
                near = last._replace(step=0 * last.step)
                if programme.error(data, near) < _NEAR:
                    yield lambda: sparse_qp.polished(programme, data, near, _POLISHED, most=2)
            yield lambda: self._by_interior_point(data)
        if not self._curvature:
            yield lambda: sparse_qp.by_simplex_method(programme, data)
        if singular and sparse_qp.is_unbounded(programme, data):
            raise no_solution()
        if self.by_active_set and self._rows is None and not singular:
            yield lambda: by_dual(programme, data)
        if self.by_active_set:
            yield lambda: self._by_interior_point(data)

    def _by_interior_point(self, data: Data) -> PrimalDualStep:
        if self._sparse is None:
            self._sparse = sparse_qp.Levels(self._programme)
        answer = self._sparse.solve(data)
        if not np.isfinite(answer.step).all():
            raise QpFailure("PIQP diverged")
        return sparse_qp.polished(self._programme, data, answer, _POLISHED)
