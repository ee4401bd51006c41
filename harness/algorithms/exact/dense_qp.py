"""Active-set methods for a small or dense programme."""

from dataclasses import replace
from typing import Any

import daqp
import numpy as np
from scipy.linalg import solve_triangular

from harness.algorithms.exact.factorisation import plus
from harness.algorithms.exact.programme import Answer, Data, Programme, QpFailure
from harness.algorithms.projection.active_set import Combination
from problems.arithmetic import FLOAT64, Array, norm

_NO_BOUND = 1e30
_EQUALITY, _INFEASIBLE = 5, -1
_SETTINGS = {"eta_prox": 1e-12, "sing_tol": 1e-13, "zero_tol": 1e-18}
_MOST_LEADER_CHANGES = 100
_MOST_DAMPED_STEPS = 4


class Daqp:
    """DAQP's dual active-set method, which starts from the last active set.

    An extra variable for each maximum would make the Hessian singular, which costs DAQP digits and
    time. Instead one piece of each maximum leads, and the others are constrained to stay below
    it. The result is optimal unless a leader's weight comes out negative; then it is replaced.

    A singular H needs a `damping` above 0, for DAQP's proximal-point iteration.
    """

    def __init__(self, programme: Programme, damping: float = 0.0) -> None:
        self._programme, self._damping = programme, damping
        self._H = programme.H if np.ndim(programme.H) else programme.H * np.eye(programme.n)
        self._leaders = np.empty(0, dtype=int)
        self._model: Any = None

    def solve(self, data: Data, weights: Array | None) -> Answer:
        """From these weights or, for None, afresh from the top pieces."""
        best_of_each = self._programme.best_of_each
        if weights is None:
            weights, self._model = np.zeros(len(data.gaps)), None
            weights[best_of_each(-data.gaps)] = 1
        if self._model is None:
            self._leaders = best_of_each(weights)
        for _ in range(_MOST_LEADER_CHANGES):
            step, weights, normals = self._solve_under_leaders(data, weights)
            deposed = weights[self._leaders] < -1e-13
            if not deposed.any():
                return Answer(step, np.maximum(weights, 0), normals)
            self._leaders = np.where(deposed, best_of_each(weights), self._leaders)
            self._model = None
        raise QpFailure("the leading pieces do not settle")

    def _solve_under_leaders(self, data: Data, weights: Array) -> Answer:
        slopes, owners, gaps = self._programme.slopes, self._programme.owners, data.gaps
        if self._model is None:
            followed = self._leaders[owners]
            followers = (followed != np.arange(len(gaps))).nonzero()[0]
            self._order = followers, followed[followers], slopes[self._leaders].sum(axis=0)
        followers, followed, leading = self._order
        cost, upper = data.p + leading, gaps[followers] - gaps[followed]
        lower = np.full(len(data.lower) + len(upper), -_NO_BOUND)
        if limits := len(data.lower):
            lower[:limits] = np.maximum(data.lower, -_NO_BOUND)
            upper = np.concatenate([np.minimum(data.upper, _NO_BOUND), upper])
        # At a degenerate vertex, rounding may make the tight tolerance seem impossible to meet.
        for tolerance in (1e-13, 1e-10):
            if self._model is None or not len(upper):  # DAQP cannot update empty bounds
                rows = slopes[followers] - slopes[followed]
                self._set_up(cost, rows, lower, upper, np.maximum(weights[followers], 0), tolerance)
            else:
                self._model.update(f=cost, bupper=upper, blower=lower)
            step, _, outcome, info = self._model.solve()
            if outcome != _INFEASIBLE:
                break
            self._model = None
        if outcome <= 0 or info["iterations"] >= _most_pivots(upper):
            self._model = None
            raise QpFailure(f"DAQP ended with exit flag {outcome}")
        weights = np.zeros(len(gaps))
        weights[followers] = info["lam"][limits:]
        weights[self._leaders] = 1 - np.bincount(owners, weights)
        return Answer(step.copy(), weights, info["lam"][:limits].copy())

    def _set_up(
        self, cost: Array, rows: Array, lower: Array, upper: Array, warm: Array, tolerance: float
    ) -> None:
        sense = np.zeros(len(upper), dtype=np.intc)
        if self._programme.rows is not None:
            rows = np.vstack([self._programme.rows, rows])
            sense[lower == upper] = _EQUALITY
        model = daqp.Model()
        limits = {"eps_prox": self._damping, "iter_limit": _most_pivots(upper)}
        model.settings = {**model.settings, **_SETTINGS, **limits, "primal_tol": tolerance}
        start = np.concatenate([np.zeros(len(upper) - len(warm)), warm])
        outcome = model.setup(self._H, cost, rows, upper, lower, sense, dual_start=start)[0]
        if outcome < 0:
            raise QpFailure(f"DAQP's set-up ended with exit flag {outcome}")
        self._model = model


def _most_pivots(limits: Array) -> int:
    return 200 + 10 * len(limits)


class SingularDaqp:
    """For a singular H. Of many minimisers it finds the nearest, whatever pieces lead at first."""

    def __init__(self, programme: Programme, damping: float) -> None:
        self._programme, self._damping = programme, damping
        self._damped = Daqp(replace(programme, H=plus(programme.H, damping)))

    def solve(self, data: Data, weights: Array | None) -> Answer:
        answer = self._damped.solve(data, weights)
        for _ in range(_MOST_DAMPED_STEPS):
            rest = self._damped.solve(self._programme.after(data, answer.step), answer.weights)
            answer = rest._replace(step=answer.step + rest.step)
            if self._damping * norm(rest.step) <= 1e-14:
                return answer
        # The way is long or endless, and DAQP's own iteration is quicker.
        undamped = Daqp(self._programme, self._damping)
        rest = undamped.solve(self._programme.after(data, answer.step), answer.weights)
        return rest._replace(step=answer.step + rest.step)


def by_dual(programme: Programme, data: Data) -> Answer:
    """For a definite H and no limits. Slower than DAQP, but it copes with near-parallel pieces."""
    H = programme.H if np.ndim(programme.H) else programme.H * np.eye(programme.n)
    try:
        root = np.linalg.cholesky(H)
    except np.linalg.LinAlgError:
        raise QpFailure("the QP is not strongly convex") from None
    whitened = solve_triangular(root, np.vstack([programme.slopes, -data.p]).T, lower=True).T
    slopes, target, none = whitened[:-1], whitened[-1], np.zeros(len(data.gaps))
    dual = Combination(slopes, programme.owners, none, none + np.inf, target, slopes, -data.gaps)
    weights = dual.solve(FLOAT64.eps) if len(none) else none
    return Answer(solve_triangular(root.T, target - weights @ slopes), weights, np.empty(0))
