"""Coordinate descent on working sets, for least squares or the logistic loss plus an ℓ1 norm.

It is proximal Newton as in glmnet and skglm, tested against CVXPY but not checked against theirs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from harness.algorithms.inner.screening import Screen
from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.kernels import Model, as_rows, compiled, floored
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen
from problems.convex import Sum
from problems.convex.term import offered
from problems.convex.views import Loss, SquaredLoss

_FEWEST_ADDED = 64  # to a working set, which otherwise doubles
_REDUCTION = 0.02  # of the worst violation, asked of each iterate
_MOST_EPOCHS = 200  # in one step, so that an ill-conditioned set cannot hold up the test
_SWEEPS, _ROUNDS = 5, 8  # before each turn of conjugate gradients, and such turns in a step
_ARMIJO, _MOST_HALVINGS = 1e-3, 40  # a step that is halved so often is lost in rounding
_DAMPING = 1e-4  # the least curvature of a row, over its slope


@dataclass(frozen=True, kw_only=True)
class Coordinate(InnerSolver):
    """An iterate is one gradient, then a proximal Newton step on the support and worst violators.

    Coordinate descent finds that step. For least squares, Newton's model is the loss itself.
    """

    name = "coordinate"
    any_arithmetic = False
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        if (parts := _loss_and_weights(needs.g)) is None:
            return "needs g to be least squares or the logistic loss, plus an ℓ1 norm"
        if not parts[0].map.is_stored:
            return f"needs the entries of {parts[0].name}'s matrix, which is a LinearOperator"
        return None

    def rank(self, needs: Needs) -> float:
        return 20

    def load(self, needs: Needs) -> None:
        compiled("rows")
        compiled("lasso")

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        lasso = sub.kept(_Lasso, sub)
        z, final = sub.x, False
        while not final:
            last, z = z, lasso.step(sub, z)
            final = np.array_equal(z, last)
            yield Iterate(z, partial(lasso.certificate, sub, z), final)


def _loss_and_weights(g: Sum) -> tuple[Loss, float | Array] | None:
    """If g is one loss, one ℓ1 norm and any diagonal quadratics."""
    losses, ridges = offered(term.as_loss for term in g.terms), _ridges(g)
    weights = offered(dual.l1_weights for dual in g.duals)
    fits = len(losses) == len(weights) == 1 and len(g.terms) == 2 + len(ridges.terms)
    return (losses[0], weights[0]) if fits else None


def _ridges(g: Sum) -> Sum:
    return Sum(t for t in g.terms if t.as_quadratic and t.as_quadratic.diagonal is not None)


def _working_set(z: Array, violations: Array) -> Array:
    inside = z != 0
    outside = np.flatnonzero((violations != 0) & ~inside)
    room = max(int(np.count_nonzero(inside)), _FEWEST_ADDED)
    if len(outside) > room:
        outside = outside[np.argpartition(np.abs(violations[outside]), -room)[-room:]]
    inside[outside] = True
    return np.flatnonzero(inside)


class _Lasso:
    """What lasts from one subproblem to the next."""

    def __init__(self, sub: Subproblem) -> None:
        n, parts = len(sub.x), _loss_and_weights(sub.g)
        assert parts is not None, "the pairing was checked before the run"
        self._loss, self._weights = parts[0], np.full(n, parts[1], dtype=float)
        self._squares = next(iter(offered(term.as_squared_loss for term in sub.g.terms)), None)
        self._ridges = _ridges(sub.g)
        self._ridge = np.full(n, self._ridges.diagonal, dtype=float)
        self._columns, self._kernels = as_rows(self._loss.map.data.T), compiled("rows")
        self._screen = Screen(self._loss, self._columns, self._weights)
        self._gram = _Gram(self._squares) if self._squares and self._loss.map.is_dense else None
        self._screens, self._seed = False, 0

    def _optimality(self, z: Array, target: Array) -> tuple[Array, Array, Array]:
        """The loss's gradient, what it must be, and the subproblem's shortest subgradient."""
        if self._ridges.terms:
            target = target - self._ridges.subgradient(z)
        gradient = self._screen.gradient(z, target) if self._screens else self._loss.subgradient(z)
        return gradient, target, compiled("lasso").shortest(z, gradient, target, self._weights)

    def certificate(self, sub: Subproblem, z: Array) -> tuple[Array, Scalar]:
        self._screens = True  # no test will compute the whole gradient, so there is none to share
        target = sub.target(z)
        return target + self._optimality(z, target)[2], 0

    def step(self, sub: Subproblem, z: Array) -> Array:
        gradient, target, violations = self._optimality(z, sub.target(z))
        working = _working_set(z, violations)
        start, weights = z[working], self._weights[working]
        slopes = gradient[working] - target[working]
        ridge, part = self._ridge[working] + sub.mu, start.copy()
        tolerance, reads = _REDUCTION * np.abs(violations[working]).max(initial=0), 0
        if tolerance and self._gram:
            gram = self._gram.of(working)
            diagonal = floored(gram.diagonal() + ridge)
            state = (gram, diagonal, slopes, part, weights, ridge, tolerance, _MOST_EPOCHS)
            reads = 2 * len(working) * compiled("lasso").epochs(*state)
        elif tolerance:
            K, squares = self._hessian(z, working)
            free = np.full(len(working), np.inf)
            model = Model(start, slopes, floored(squares + ridge), ridge, weights, -free, free)
            reads = self._minimise(K, working, model, part, tolerance)
        # Reading every column twice costs as much as one gradient and one prox.
        passes = ceil(reads / (2 * len(z)))
        sub.counts.g_gradients += 1 + passes
        sub.counts.g_proxes += passes
        new = z.copy()
        new[working] = part
        if self._squares:
            return frozen(new)
        promised = slopes.dot(part - start) + weights.dot(np.abs(part) - np.abs(start))
        return _backtracked(sub, z, frozen(new), promised)

    def _hessian(self, z: Array, working: Array) -> tuple[Any, Array]:
        """The loss's at z, as the kernels take it, and its diagonal on the working set."""
        if (loss := self._squares) is None:
            # Far on the wrong side a row is straight, and Newton's step would have no bound.
            least = _DAMPING * np.abs(self._loss.row_slopes(z))
            metric = np.maximum(self._loss.row_curvatures(z), least)
            none = np.zeros(len(z))
            squares = self._kernels.squares(self._columns, working, metric)
            return (self._columns, metric, none, none, 0.0), squares
        rows, means = loss.map.shape[0], loss.column_means
        total = rows * loss.weight
        K = (self._columns, np.full(rows, loss.weight), means, total * means, total)
        return K, loss.column_curvatures[working]

    def _minimise(self, K: Any, working: Array, model: Model, part: Array, tolerance: float) -> int:
        """Sweeps find the signs, and conjugate gradients cope with columns that are alike."""
        state = (K, working, tuple(model), part, np.zeros(self._loss.map.shape[0] + 2))
        reads = 0
        for turn in range(1, _ROUNDS + 1):
            self._seed += 1
            swept, worst = self._kernels.sweeps(*state, _SWEEPS, tolerance, self._seed)
            reads += swept
            if worst <= tolerance:
                break
            budget = 2 * turn * _SWEEPS * len(working)
            reads += self._kernels.conjugate_gradients(*state, budget, tolerance / 2)
        return reads


def _backtracked(sub: Subproblem, z: Array, new: Array, promised: float) -> Array:
    """Armijo's search from z towards `new`. It stays at z if only rounding is left."""
    for _ in range(_MOST_HALVINGS if promised < 0 else 0):
        if sub.change(z, new) <= _ARMIJO * promised:
            return new
        new, promised = frozen((z + new) / 2), promised / 2
    return frozen(z.copy())


class _Gram:
    """The Hessian of dense least squares on working sets. Each entry is computed once."""

    def __init__(self, loss: SquaredLoss) -> None:
        self._loss, (rows, n) = loss, loss.map.shape
        self._place, self._size = np.full(n, -1), 0
        self._columns, self._gram = np.empty((0, rows)), np.empty((0, 0))

    def of(self, working: Array) -> Array:
        loss, new = self._loss, working[self._place[working] < 0]
        if self._size + len(new) > len(self._gram):
            self._make_room(working)
        if len(new):
            old, size = self._size, self._size + len(new)
            fresh = loss.map.data.T.take(new, axis=0, out=self._columns[old:size], mode="clip")
            if loss.centered:
                fresh -= fresh.mean(axis=1, keepdims=True)
            self._gram[old:size, :old] = cross = loss.weight * (fresh @ self._columns[:old].T)
            self._gram[:old, old:size] = cross.T
            self._gram[old:size, old:size] = loss.weight * (fresh @ fresh.T)
            self._place[new], self._size = np.arange(old, size), size
        places = self._place[working]
        return self._gram[places, : self._size].take(places, axis=1)

    def _make_room(self, working: Array) -> None:
        """For twice the working set, forgetting the columns that have left it."""
        kept = working[self._place[working] >= 0]
        places, size = self._place[kept], len(kept)
        room = min(2 * len(working) + 2 * _FEWEST_ADDED, len(self._place))
        columns, gram = np.empty((room, self._columns.shape[1])), np.empty((room, room))
        columns[:size] = self._columns[places]
        gram[:size, :size] = self._gram[np.ix_(places, places)]
        self._place[:], self._columns, self._gram, self._size = -1, columns, gram, size
        self._place[kept] = np.arange(size)
