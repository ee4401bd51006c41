"""Active-set methods for a small or dense programme."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from harness.algorithms.qp.active_set import Combination
from harness.algorithms.qp.programme import Data, PrimalDualStep, Programme, QpFailure
from problems.arithmetic import FLOAT64, Array, norm
from problems.backends.daqp import Daqp
from problems.backends.program import QuadraticProgram

# At a degenerate vertex, rounding may make the tight tolerance seem impossible to meet.
_TOLERANCES = (1e-13, 1e-12, 1e-11, 1e-10)
_NEGATIVE = -1e-13  # a weight above this is 0 but for rounding
_MOST_LEADER_CHANGES = 100  # more means a cycle
_MOST_DAMPED_STEPS = 4  # each gains about five digits, unless the way is long
_STATIONARY = 1e-14  # the damping's share of the gradient that is only rounding


class LeadingPieces:
    """DAQP's dual active-set method, which starts from the last active set.

    An extra variable for each maximum would make the Hessian singular, which costs DAQP digits and
    time. Instead one piece of each maximum leads, and the others are constrained to stay below
    it. The result is optimal unless a leader's weight comes out negative; then it is replaced.

    A singular H needs a `damping` above 0, for DAQP's proximal-point iteration.
    """

    def __init__(self, programme: Programme, damping: float = 0.0) -> None:
        self._programme, self._damping = programme, damping
        self._leaders = np.empty(0, dtype=int)
        self._daqp: Daqp | None = None

    def solve(self, data: Data, weights: Array | None) -> PrimalDualStep:
        """From these weights or, for None, afresh from the top pieces."""
        best_of_each = self._programme.best_of_each
        if weights is None:
            weights, self._daqp = np.zeros(len(data.gaps)), None
            weights[best_of_each(-data.gaps)] = 1
        if self._daqp is None:
            self._leaders = best_of_each(weights)
        for _ in range(_MOST_LEADER_CHANGES):
            step, weights, normals = self._solve_under_leaders(data, weights)
            deposed = weights[self._leaders] < _NEGATIVE
            if not deposed.any():
                return PrimalDualStep(step, np.maximum(weights, 0), normals)
            self._leaders = np.where(deposed, best_of_each(weights), self._leaders)
            self._daqp = None
        raise QpFailure("the leading pieces do not settle")

    def _solve_under_leaders(self, data: Data, weights: Array) -> PrimalDualStep:
        slopes, owners, gaps = self._programme.slopes, self._programme.owners, data.gaps
        if self._daqp is None:
            followed = self._leaders[owners]
            followers = (followed != np.arange(len(gaps))).nonzero()[0]
            self._order = followers, followed[followers], slopes[self._leaders].sum(axis=0)
        followers, followed, leading = self._order
        cost, upper = data.p + leading, gaps[followers] - gaps[followed]
        lower = np.full(len(data.lower) + len(upper), -np.inf)
        if limits := len(data.lower):
            lower[:limits] = data.lower
            upper = np.concatenate([data.upper, upper])
        for tolerance in _TOLERANCES:
            if self._daqp is None or not len(upper):
                rows = slopes[followers] - slopes[followed]
                if self._programme.rows is not None:
                    rows = np.vstack([self._programme.rows, rows])
                self._daqp = Daqp(
                    QuadraticProgram(self._programme.dense_hessian, cost, rows, lower, upper),
                    tolerance,
                    most_iterations=200 + 10 * len(upper),  # more means a cycle
                    damping=self._damping,
                    fine=True,
                    start=np.concatenate([np.zeros(limits), np.maximum(weights[followers], 0)]),
                )
            else:
                self._daqp.update(cost, lower, upper)
            found = self._daqp.solve()
            if found.status != "solved":
                self._daqp = None
            if found.status != "infeasible":
                break
        if found.status != "solved":
            raise QpFailure(f"DAQP ended as {found.status}")
        weights = np.zeros(len(gaps))
        weights[followers] = found.multipliers[limits:]
        weights[self._leaders] = 1 - np.bincount(owners, weights)
        return PrimalDualStep(found.x, weights, found.multipliers[:limits])


class ProximalPoint:
    """For a singular H. Of many minimisers it finds the nearest, whatever pieces lead at first.

    It stays because DAQP's own proximal-point iteration, though as fast, ends at other minimisers,
    which depend on the units, and misses f by 3e-12 where this is within 1e-12.
    """

    def __init__(self, programme: Programme, damping: float) -> None:
        self._programme, self._damping = programme, damping
        H = programme.H + damping * (np.eye(programme.n) if np.ndim(programme.H) else 1)
        self._damped = LeadingPieces(replace(programme, H=H))

    def solve(self, data: Data, weights: Array | None) -> PrimalDualStep:
        answer = self._damped.solve(data, weights)
        for _ in range(_MOST_DAMPED_STEPS):
            rest = self._damped.solve(self._programme.after(data, answer.step), answer.weights)
            answer = rest._replace(step=answer.step + rest.step)
            if self._damping * norm(rest.step) <= _STATIONARY:
                return answer
        # The way is long or endless, and DAQP's own iteration is quicker.
        undamped = LeadingPieces(self._programme, self._damping)
        rest = undamped.solve(self._programme.after(data, answer.step), answer.weights)
        return rest._replace(step=answer.step + rest.step)


def by_dual(programme: Programme, data: Data) -> PrimalDualStep:
    """For a definite H and no limits, where nearly parallel pieces defeat DAQP.

    It stays because on DBDC's bundles it takes a fifth of the time of PIQP, the next resort.
    """
    try:
        root = np.linalg.cholesky(programme.dense_hessian)
    except np.linalg.LinAlgError:
        raise QpFailure("the QP is not strongly convex") from None
    whitened = solve_triangular(root, np.vstack([programme.slopes, -data.p]).T, lower=True).T
    slopes, target, pieces = whitened[:-1], whitened[-1], len(data.gaps)
    lower, upper = np.zeros(pieces), np.full(pieces, np.inf)
    dual = Combination(slopes, programme.owners, lower, upper, target, slopes, -data.gaps)
    weights = dual.solve(FLOAT64.eps) if pieces else np.empty(0)
    step = solve_triangular(root.T, target - weights @ slopes)
    return PrimalDualStep(step, weights, np.empty(0))
