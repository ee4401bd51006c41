"""A quadratic plus maxima of affine pieces, by DAQP's warm-started dual active-set method."""

from typing import Any

import daqp
import numpy as np
from scipy.linalg import lstsq, solve_triangular

from harness.algorithms.active_set import Combination
from problems.arithmetic import FLOAT64, Array, norm
from problems.convex import Box, Simplex, Sum

_NO_BOUND = 1e30
_EQUALITY = 5
_SETTINGS = {"eps_prox": -1e-3, "eta_prox": 1e-12, "iter_limit": 100_000}


class QpFailure(ArithmeticError):
    """The QP is unbounded, or too degenerate for an active-set method."""


def fits_qp(g: Sum) -> bool:
    return g.smooth_part_is_quadratic and all(isinstance(t, Box | Simplex) for t in g.constraints)


class EpigraphQp:
    """min d'Hd/2 + p'd + Σ_i max_j (slopes_j·d - gaps_j), with z + d in g's constraint set.

    Piece j belongs to maximum owners_j. H is a matrix, or a number for a multiple of I. It is
    factorised once; each solve gives new p, gaps and z.
    """

    def __init__(
        self, g: Sum, H: Any, slopes: Array, owners: Array, weights: Array | None = None
    ) -> None:
        self._constraint = g.constraints[0] if g.constraints else None
        self._basis: Array | None = None
        pieces, n = slopes.shape
        if np.ndim(H) == 0 and self._constraint is None and 0 < 2 * pieces < n:
            # Outside the span of the slopes the problem is a plain quadratic.
            self._basis, self._curvature = np.linalg.qr(slopes.T)[0], H
            slopes, n = slopes @ self._basis, pieces
        self._n, self._pieces, self._bounded = n, pieces, n if g.constraints else 0
        maxima = owners.max(initial=-1) + 1
        # Each maximum's level is measured in units of its slopes, which balances the rows.
        sizes = np.abs(slopes).max(axis=1, initial=0)
        logs = np.bincount(owners, np.log(np.where(sizes > 0, sizes, 1.0)))
        self._units = np.exp(logs / np.maximum(np.bincount(owners, sizes > 0), 1))
        self._owners = owners
        self._H = np.zeros((n + maxima, n + maxima))
        self._H[:n, :n] = H if np.ndim(H) else H * np.eye(n)
        self._rows = np.zeros((pieces + isinstance(self._constraint, Simplex), n + maxima))
        self._rows[:pieces, :n], self._rows[pieces:, :n] = slopes, 1.0
        self._rows[np.arange(pieces), n + owners] = -self._units[owners]
        self._warm = None if weights is None else self._padded(weights)
        self._model: Any = None

    def solve(self, p: Array, gaps: Array, z: Array) -> tuple[Array, Array]:
        """The step d, and each piece's weight."""
        reduced = p if self._basis is None else p @ self._basis
        cost, (lower, upper) = np.append(reduced, self._units), self._limits(gaps, z)
        try:
            solution, multipliers = self._run(cost, lower, upper)
            step = self._polished(solution, multipliers, lower, upper, 1 + norm(z))[: self._n]
            weights = np.maximum(multipliers[self._bounded :][: self._pieces], 0)
        except QpFailure:
            if self._constraint is not None:
                raise
            step, weights = self._solve_dual(reduced, gaps)
        if self._basis is not None:
            step, across = self._basis @ step, p - self._basis @ reduced
            if norm(across) > 1e-13 * norm(p):  # else it is rounding, which a long step would swell
                if not self._curvature:
                    raise QpFailure("the linear programme is unbounded")
                step -= across / self._curvature
        return step, weights

    def _solve_dual(self, p: Array, gaps: Array) -> tuple[Array, Array]:
        """Slower than DAQP, but its orthogonal factorisations cope with nearly parallel pieces."""
        n = self._n
        try:
            root = np.linalg.cholesky(self._H[:n, :n])
        except np.linalg.LinAlgError:
            raise QpFailure("the QP is not strongly convex") from None
        whitened = solve_triangular(root, np.vstack([self._rows[:, :n], -p]).T, lower=True).T
        slopes, target, none = whitened[:-1], whitened[-1], np.zeros(len(gaps))
        dual = Combination(slopes, self._owners, none, none + np.inf, target, slopes, -gaps)
        weights = dual.solve(FLOAT64.eps)
        return solve_triangular(root.T, target - weights @ slopes), weights

    def _padded(self, weights: Array) -> Array:
        return np.pad(weights, (self._bounded, len(self._rows) - self._pieces))

    def _limits(self, gaps: Array, z: Array) -> tuple[Array, Array]:
        lower, upper = [np.full(len(gaps), -np.inf)], [gaps]
        if isinstance(self._constraint, Box):
            lower.insert(0, self._constraint.lower - z)
            upper.insert(0, self._constraint.upper - z)
        elif isinstance(self._constraint, Simplex):
            missing = np.array([self._constraint.total - z.sum()])
            lower, upper = [-z, *lower, missing], [np.full(len(z), np.inf), *upper, missing]
        return np.concatenate(lower).clip(min=-_NO_BOUND), np.concatenate(upper).clip(max=_NO_BOUND)

    def _run(self, cost: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        if self._model is not None:
            self._model.update(f=cost, bupper=upper, blower=lower)
            solution, _, outcome, info = self._model.solve()
            if outcome > 0:
                return solution.copy(), info["lam"].copy()
        sense = np.zeros(len(upper), dtype=np.intc)
        sense[self._bounded + self._pieces :] = _EQUALITY
        # A degenerate problem may cycle from a warm start, or under a tight tolerance.
        for warm, tolerance in ((self._warm, 1e-12), (None, 1e-11)):
            self._model = daqp.Model()
            self._model.settings = {**self._model.settings, **_SETTINGS, "primal_tol": tolerance}
            outcome = self._model.setup(
                self._H, cost, self._rows, upper, lower, sense.copy(), dual_start=warm
            )[0]
            if outcome >= 0:
                solution, _, outcome, info = self._model.solve()
                if outcome > 0:
                    return solution.copy(), info["lam"].copy()
        self._model = None
        raise QpFailure(f"DAQP ended with exit flag {outcome}")

    def _polished(
        self, solution: Array, multipliers: Array, lower: Array, upper: Array, size: float
    ) -> Array:
        """Put the point on its active constraints to rounding; DAQP may leave it 1e-12 off."""
        active = np.flatnonzero(multipliers)
        limits = np.where(multipliers > 0, upper, lower)[active]
        fixed, general = active[active < self._bounded], active[active >= self._bounded]
        solution[fixed] = limits[: len(fixed)]
        rows = self._rows[general - self._bounded]
        misses = limits[len(fixed) :] - rows @ solution
        if (np.abs(misses) > FLOAT64.eps * size * np.abs(rows).max(axis=1)).any():
            rows[:, fixed] = 0
            correction = lstsq(rows, misses, cond=1e-12, lapack_driver="gelsy")[0]
            if norm(correction) <= 1e-8 * size:
                solution += correction
        return solution
