"""Coordinate descent on working sets, for least squares plus an ℓ1 norm."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen, norm
from problems.convex import L1, LeastSquares

_KERNELS = "harness.algorithms.kernels.coordinate"
_FEWEST_ADDED = 64
_REDUCTION = 0.02  # of the worst violation, asked of each iterate
_MOST_EPOCHS = 200


@dataclass(frozen=True, kw_only=True)
class Coordinate(InnerSolver):
    """An iterate is one full gradient, then epochs over the support and the worst violators."""

    name = "coordinate"
    any_arithmetic = False

    def obstacle(self, needs: Needs) -> str | None:
        g = needs.g
        losses = [term for term in g.smooth_terms if isinstance(term, LeastSquares)]
        ridges = [term for term in g.quadratics if term.isotropic is not None]
        norms = [term for term in g.kinked if isinstance(term, L1) and not np.any(term.center)]
        if len(losses) == len(norms) == 1 and len(g.terms) == 2 + len(ridges):
            return None
        return "needs g to be least squares plus an ℓ1 norm"

    def load(self, needs: Needs) -> None:
        import_module(_KERNELS)

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        block = sub.kept(_Block, lambda: _Block(sub))
        z = sub.x
        while True:
            sub.counts.g_gradients += 1
            gradient = block.smooth_gradient(sub, z) - sub.target(z)
            violations = np.abs(gradient + block.nearest_subgradient(z, -gradient))
            working = _working_set(z, violations)
            z = z.copy()
            block.descend(sub, working, gradient, z, _REDUCTION * violations.max())
            yield Iterate(frozen(z), partial(_certificate, sub, block, z))


def _working_set(z: Array, violations: Array) -> Array:
    support = np.flatnonzero(z)
    outside = np.flatnonzero((violations > 0) & (z == 0))
    room = max(len(support), _FEWEST_ADDED)
    if len(outside) > room:
        outside = outside[np.argpartition(violations[outside], -room)[-room:]]
    return np.sort(np.concatenate([support, outside]))


def _certificate(sub: Subproblem, block: "_Block", z: Array) -> tuple[Array, Scalar]:
    block.screens = True  # no test will compute the whole gradient, so there is none to share
    smooth = block.smooth_gradient(sub, z)
    return smooth + block.nearest_subgradient(z, sub.u - smooth), 0


class _Block:
    """The loss on a working set. Products between dense columns are computed once each."""

    def __init__(self, sub: Subproblem) -> None:
        n = len(sub.x)
        (self._loss,) = (t for t in sub.g.smooth_terms if isinstance(t, LeastSquares))
        self._ridge = sum(float(term.isotropic or 0) for term in sub.g.quadratics)
        l1: Any = sub.g.kinked[0]
        self._weights = np.broadcast_to(l1.weight, n).astype(float)
        self.screens = False
        self._reference: tuple[Array, Array] | None = None
        self._seen, self._place = np.empty(0, dtype=int), np.full(n, -1)
        self._columns, self._gram = np.empty((0, len(self._loss.b))), np.empty((0, 0))

    def smooth_gradient(self, sub: Subproblem, z: Array) -> Array:
        """Exact, except at zeros of z where it provably lies within the ℓ1 term's weight.

        There its value changes neither the step nor the certificate. The proof is Cauchy-Schwarz,
        from the last point at which the whole gradient was computed.
        """
        loss, gradient = self._loss, None
        if self.screens and self._reference is not None:
            residual, known = self._reference
            moved = norm(loss.residual(z) - residual)
            drift = np.sqrt(loss.weight * loss.column_curvatures) * moved
            in_play = (z != 0) | (sub.x != 0) | (sub.u != 0)
            doubtful = np.flatnonzero(in_play | (np.abs(known) + drift >= self._weights))
            if len(sub.g.smooth_terms) == 1 and loss.is_few(doubtful):
                gradient, (held, entries) = known.copy(), loss.partial_gradient(z, doubtful)
                gradient[held] = entries
        if gradient is None:
            gradient = sub.g.smooth_gradient(z)
            self._reference = (loss.residual(z), gradient)
        return gradient

    def nearest_subgradient(self, z: Array, target: Array) -> Array:
        """The element of the ℓ1 term's subdifferential at z that is nearest to `target`."""
        weights = self._weights
        return np.where(z == 0, target.clip(-weights, weights), np.copysign(weights, z))

    def descend(
        self, sub: Subproblem, working: Array, gradient: Array, z: Array, tolerance: float
    ) -> None:
        kernels, loss, part = import_module(_KERNELS), self._loss, z[working]
        state = (
            gradient[working],
            part,
            self._weights[working],
            sub.mu + self._ridge,
            tolerance,
        )
        if sparse.issparse(loss.A):
            A, rows = loss.A[:, working], len(loss.b)
            means = A.sum(axis=0) / rows * loss.centered
            curvatures = loss.column_curvatures[working]
            columns = (A.data, A.indices.astype(np.int64), A.indptr.astype(np.int64), rows)
            epochs = kernels.sparse_epochs(
                *columns, loss.weight, means, curvatures, *state, _MOST_EPOCHS
            )
        else:
            epochs = kernels.gram_epochs(self._gram_of(working), *state, _MOST_EPOCHS)
        z[working] = part
        # n coordinate updates cost as much as one gradient and one prox.
        passes = -(-epochs * len(working) // len(z))
        sub.counts.g_gradients += passes
        sub.counts.g_proxes += passes

    def _gram_of(self, working: Array) -> Array:
        if len(self._seen) > 3 * len(working) + 4 * _FEWEST_ADDED:  # forget columns that have left
            kept = self._place[working][self._place[working] >= 0]
            self._remember(self._seen[kept], self._columns[kept], self._gram[np.ix_(kept, kept)])
        if len(new := working[self._place[working] < 0]):
            fresh = self._loss.A[:, new].T
            if self._loss.centered:
                fresh = fresh - fresh.mean(axis=1, keepdims=True)
            cross = self._loss.weight * (fresh @ self._columns.T)
            gram = np.block([[self._gram, cross.T], [cross, self._loss.weight * (fresh @ fresh.T)]])
            self._remember(np.append(self._seen, new), np.vstack([self._columns, fresh]), gram)
        places = self._place[working]
        return self._gram.take(places, axis=0).take(places, axis=1)

    def _remember(self, seen: Array, columns: Array, gram: Array) -> None:
        self._place[self._seen] = -1
        self._seen, self._columns, self._gram = seen, columns, gram
        self._place[seen] = np.arange(len(seen))
