"""Mehrotra's interior-point method, for a quadratic plus one polyhedral term.

It needs about twenty Newton systems whatever λ is, but gains nothing from a warm start. It is
written out because an inner loop needs each iterate, which no library yields. It is tested against
CVXPY, but not checked against Mehrotra's paper.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from harness.algorithms.exact.factorisation import hessian
from harness.algorithms.inner.solver import InnerSolver, Needs, lacks_entries
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import FLOAT64, Array, Scalar, frozen, norm
from problems.convex import sizes
from problems.convex.linear_map import dense
from problems.convex.maxima import Maxima

_NEGLIGIBLE = 0.02  # the pieces left out of the Newton matrix weigh at most this share
_MOST_STEPS = 100  # five times the usual number
_TO_BOUNDARY = 0.995  # the customary share of the way that a step goes


@dataclass(frozen=True, kw_only=True)
class Interior(InnerSolver):
    name = "interior"
    any_arithmetic = False
    has_fixed_cost = True

    def obstacle(self, needs: Needs) -> str | None:
        terms = needs.g.nonsmooth_terms
        one_table = len(terms) == 1 and terms[0].pieces.polyhedral
        if not (one_table and needs.g.smooth_part_is_quadratic):
            return "needs g to be a quadratic plus one polyhedral term"
        if needs.structure.n > sizes.LARGEST_DENSE:
            return f"is dense, for n up to {sizes.LARGEST_DENSE}"
        return lacks_entries(needs.g.terms)

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z, n = sub.x, len(sub.x)
        term, slopes = sub.kept(_table_and_slopes, sub)
        H = sub.kept(hessian, sub.g, n) + sub.mu * np.eye(n)
        # Each piece has a weight, and a slack below a level that lies above its maximum.
        gaps = term.gaps(z)
        slacks = (
            gaps + gaps.mean(axis=1, keepdims=True) + sub.scale.gradient * sub.scale.radius / 1e4
        )
        weights = np.full(term.shape, 1 / term.shape[1])
        for _ in range(_MOST_STEPS):
            sub.counts.solves += 1
            system = _NewtonSystem(slopes, H, slacks, weights)
            residual = sub.gradient(z) + weights.ravel() @ slopes
            products = slacks * weights
            _, slack_move, weight_move = system.solve(residual, -products)
            primal, dual = _longest(slacks, slack_move), _longest(weights, weight_move)
            hoped = ((slacks + primal * slack_move) * (weights + dual * weight_move)).mean()
            centre = (hoped / products.mean()) ** 3 * products.mean()
            wanted = centre - products - slack_move * weight_move
            move, slack_move, weight_move = system.solve(residual, wanted)
            primal = _TO_BOUNDARY * _longest(slacks, slack_move)
            dual = _TO_BOUNDARY * _longest(weights, weight_move)
            if np.trace(H) * norm(move) > 1e-3 * n * term.slope(z):  # curvature couples the two
                primal = dual = min(primal, dual)
            z, slacks = frozen(z + primal * move), slacks + primal * slack_move
            gaps = term.gaps(z)  # recomputed, or rounding from a far excursion would stay in them
            slacks = gaps + slacks[term.rows, gaps.argmin(axis=1), None]
            weights = weights + dual * weight_move
            weights /= weights.sum(axis=1, keepdims=True)
            size = sub.scale.gradient * (sub.scale.radius + norm(z))
            final = (slacks * weights).sum() <= FLOAT64.eps * size / 200
            y = term.dual_variable(weights)
            yield Iterate(z, partial(_certificate, sub, z, y), final, duals=[y])
            if final:
                return


def _table_and_slopes(sub: Subproblem) -> tuple[Maxima, Array]:
    table = sub.g.kinked[0].as_maxima(len(sub.x))
    assert table is not None, "a polyhedral term is a table of pieces"
    return table, dense(table.all_gradients(sub.x))


class _NewtonSystem:
    """The Newton equations with the slacks, weights and levels eliminated: n by n."""

    def __init__(self, slopes: Array, H: Array, slacks: Array, weights: Array) -> None:
        self._slopes, self._slacks, self._ratios = slopes, slacks, weights / slacks
        self._shares = self._ratios / self._ratios.sum(axis=1, keepdims=True)
        matrix = self._gram(len(H)) + H
        matrix[np.diag_indices(len(H))] *= 1 + 1e-14  # or rounding may leave it indefinite
        self._factor = cho_factor(matrix, check_finite=False)

    def _gram(self, n: int) -> Array:
        """Σ ratio·(slope - centre)(slope - centre)', over the pieces that matter.

        An error here only slows the convergence, as the residuals are recomputed in each step.
        """
        shape, ratios = self._ratios.shape, self._ratios.ravel()
        centres = (self._shares[:, None, :] @ self._slopes.reshape(*shape, n))[:, 0]
        # The pieces that fix a vertex. In a sum, such as one of differences, many may be dependent.
        needed = n + 1 if shape[0] == 1 else len(ratios)
        typical = np.partition(ratios, -needed)[-needed] if len(ratios) > needed else 0.0
        kept = np.flatnonzero(ratios >= _NEGLIGIBLE * typical * needed / len(ratios))
        rows = self._slopes[kept]
        rows -= centres if len(centres) == 1 else centres[kept // shape[1]]
        rows *= np.sqrt(ratios[kept])[:, None]
        return rows.T @ rows

    def solve(self, residual: Array, wanted: Array) -> tuple[Array, Array, Array]:
        """Moves of z, slacks and weights: they cancel `residual` and add `wanted` to products."""
        pull = wanted / self._slacks
        total = pull.sum(axis=1, keepdims=True)
        right = -residual - (pull - total * self._shares).ravel() @ self._slopes
        move = cho_solve(self._factor, right, check_finite=False)
        changes = (self._slopes @ move).reshape(pull.shape)
        level = (self._shares * changes).sum(axis=1, keepdims=True)
        slack_move = level + total / self._ratios.sum(axis=1, keepdims=True) - changes
        return move, slack_move, pull - self._ratios * slack_move


def _longest(values: Array, moves: Array) -> float:
    """The longest step, up to 1, that keeps the values non-negative."""
    return 1 / max((-moves / values).max(), 1.0)


def _certificate(sub: Subproblem, z: Array, y: Array) -> tuple[Array, Scalar]:
    (term,) = sub.g.duals
    return sub.g.smooth_gradient(z) + term.adjoint(y), term.dual_gap(z, y)
