"""A quadratic plus maxima of affine pieces, by DAQP's warm-started dual active-set method."""

from typing import Any

import daqp
import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import linprog

from harness.algorithms.projection.active_set import Combination
from problems.arithmetic import FLOAT64, Array, norm
from problems.convex import Box, Simplex, Sum

_NO_BOUND = 1e30
_EQUALITY = 5
_SETTINGS = {"primal_tol": 1e-13, "eps_prox": -1e-5, "eta_prox": 1e-12, "sing_tol": 1e-13}
_MOST_LEADER_CHANGES = 100


class QpFailure(ArithmeticError):
    """The QP is unbounded, or too degenerate for an active-set method."""


def fits_qp(g: Sum) -> bool:
    return g.smooth_part_is_quadratic and all(isinstance(t, Box | Simplex) for t in g.constraints)


class EpigraphQp:
    """min d'Hd/2 + p'd + Σ_i max_j (slopes_j·d - gaps_j), with z + d in g's constraint set.

    Piece j belongs to maximum owners_j. H is a matrix, or a number for a multiple of I. Each solve
    gives new p, gaps and z, and starts from the last active set.

    An extra variable for each maximum would make the Hessian singular, which costs DAQP digits and
    time. Instead one piece of each maximum leads, and the others are constrained to stay below
    it. The result is optimal unless a leader's weight comes out negative; then it is replaced.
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
        self._H = H if np.ndim(H) else H * np.eye(n)
        self._slopes, self._owners, self._weights = slopes, owners, weights
        self._bounded = n if g.constraints else 0
        self._leaders = np.empty(0, dtype=int)
        self._model: Any = None

    def solve(self, p: Array, gaps: Array, z: Array) -> tuple[Array, Array]:
        """The step d, and each piece's weight."""
        reduced = p if self._basis is None else p @ self._basis
        try:
            step, self._weights = self._solve_primal(reduced, gaps, z)
        except QpFailure:
            if self._constraint is not None:
                raise
            fallback = self._solve_dual if self._H.any() else self._solve_linear
            step, self._weights = fallback(reduced, gaps)
        if self._basis is not None:
            step, across = self._basis @ step, p - self._basis @ reduced
            if norm(across) > 1e-11 * norm(p):  # else it is rounding, which a long step would swell
                if not self._curvature:
                    raise QpFailure("the linear programme is unbounded")
                step -= across / self._curvature
        return step, self._weights

    def _solve_primal(self, p: Array, gaps: Array, z: Array) -> tuple[Array, Array]:
        if (weights := self._weights) is not None:
            try:
                return self._settle_leaders(p, gaps, z, weights)
            except QpFailure:  # an old leader may lead nowhere any more, and a warm start may cycle
                pass
        weights = np.zeros(len(gaps))
        weights[self._best_of_each(-gaps)] = 1
        return self._settle_leaders(p, gaps, z, weights)

    def _best_of_each(self, scores: Array) -> Array:
        order = np.lexsort((-scores, self._owners))
        return order[np.flatnonzero(np.diff(self._owners[order], prepend=-1))]

    def _settle_leaders(
        self, p: Array, gaps: Array, z: Array, weights: Array
    ) -> tuple[Array, Array]:
        if self._model is None:
            self._leaders = self._best_of_each(weights)
        for _ in range(_MOST_LEADER_CHANGES):
            step, weights = self._solve_under_leaders(p, gaps, z, weights)
            deposed = weights[self._leaders] < -1e-13
            if not deposed.any():
                self._check_feasible(step, gaps)
                return step, np.maximum(weights, 0)
            self._leaders = np.where(deposed, self._best_of_each(weights), self._leaders)
            self._model = None
        raise QpFailure("the leading pieces do not settle")

    def _check_feasible(self, step: Array, gaps: Array) -> None:
        """With nearly dependent pieces, DAQP may report success with one of them on top."""
        rises = self._slopes @ step
        heights = rises - gaps
        excess = (heights - heights[self._leaders[self._owners]]).max(initial=0)
        if excess > 1e-11 * (1 + np.abs(rises).max(initial=0)):
            self._model = None
            raise QpFailure("DAQP's solution is not feasible")

    def _solve_under_leaders(
        self, p: Array, gaps: Array, z: Array, weights: Array
    ) -> tuple[Array, Array]:
        leaders, followed = self._leaders, self._leaders[self._owners]
        followers = np.flatnonzero(followed != np.arange(len(gaps)))
        cost = p + self._slopes[leaders].sum(axis=0)
        lower, upper = self._limits((gaps - gaps[followed])[followers], z)
        if self._model is None or not len(upper):  # DAQP cannot update empty bounds
            rows = self._slopes[followers] - self._slopes[followed[followers]]
            self._set_up(cost, rows, lower, upper, np.maximum(weights[followers], 0))
        else:
            self._model.update(f=cost, bupper=upper, blower=lower)
        step, _, outcome, info = self._model.solve()
        if outcome <= 0 or info["iterations"] >= self._model.settings["iter_limit"]:
            self._model = None
            raise QpFailure(f"DAQP ended with exit flag {outcome}")
        step, weights = step.copy(), np.zeros(len(gaps))
        weights[followers] = info["lam"][self._bounded :][: len(followers)]
        weights[leaders] = 1 - np.bincount(self._owners, weights)
        if self._bounded:  # overshoot each active bound, so that projecting lands on it exactly
            step += np.sign(info["lam"][: self._bounded]) * 1e-15 * (1 + np.abs(z) + np.abs(step))
        return step, weights

    def _set_up(self, cost: Array, rows: Array, lower: Array, upper: Array, warm: Array) -> None:
        sense = np.zeros(len(upper), dtype=np.intc)
        if isinstance(self._constraint, Simplex):
            rows, warm = np.vstack([rows, np.ones(len(cost))]), np.append(warm, 0)
            sense[-1] = _EQUALITY
        model = daqp.Model()
        model.settings = {**model.settings, **_SETTINGS, "iter_limit": 200 + 10 * len(upper)}
        start = np.append(np.zeros(self._bounded), warm)
        outcome = model.setup(self._H, cost, rows, upper, lower, sense, dual_start=start)[0]
        if outcome < 0:
            raise QpFailure(f"DAQP's set-up ended with exit flag {outcome}")
        self._model = model

    def _limits(self, room: Array, z: Array) -> tuple[Array, Array]:
        lower, upper = [np.full(len(room), -np.inf)], [room]
        if isinstance(self._constraint, Box):
            lower.insert(0, self._constraint.lower - z)
            upper.insert(0, self._constraint.upper - z)
        elif isinstance(self._constraint, Simplex):
            missing = np.array([self._constraint.total - z.sum()])
            lower, upper = [-z, *lower, missing], [np.full(len(z), np.inf), *upper, missing]
        return np.maximum(np.concatenate(lower), -_NO_BOUND), np.minimum(
            np.concatenate(upper), _NO_BOUND
        )

    def _solve_dual(self, p: Array, gaps: Array) -> tuple[Array, Array]:
        """Slower than DAQP, but its orthogonal factorisations cope with nearly parallel pieces."""
        try:
            root = np.linalg.cholesky(self._H)
        except np.linalg.LinAlgError:
            raise QpFailure("the QP is not strongly convex") from None
        whitened = solve_triangular(root, np.vstack([self._slopes, -p]).T, lower=True).T
        slopes, target, none = whitened[:-1], whitened[-1], np.zeros(len(gaps))
        dual = Combination(slopes, self._owners, none, none + np.inf, target, slopes, -gaps)
        weights = dual.solve(FLOAT64.eps)
        return solve_triangular(root.T, target - weights @ slopes), weights

    def _solve_linear(self, p: Array, gaps: Array) -> tuple[Array, Array]:
        """With H = 0, by HiGHS, which scales a badly conditioned programme."""
        levels = np.eye(self._owners.max(initial=-1) + 1)
        answer = linprog(
            np.append(p, np.ones(len(levels))),
            A_ub=np.hstack([self._slopes, -levels[self._owners]]),
            b_ub=gaps,
            bounds=(None, None),
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if not answer.success:
            raise QpFailure(answer.message)
        return answer.x[: len(p)], np.maximum(-answer.ineqlin.marginals, 0)
