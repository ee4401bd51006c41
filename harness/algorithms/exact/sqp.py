"""Newton's method for a quadratic plus maxima of smooth pieces. One step solves a polyhedral g."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from math import prod
from typing import Any

import numpy as np

from harness.algorithms.exact.epigraph_qp import EpigraphQp, QpFailure, fits_qp
from harness.algorithms.exact.factorisation import hessian
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, frozen, norm
from problems.convex import Sum
from problems.convex.linear_map import dense

_MOST_STEPS = 200


def qp_size(g: Sum, n: int) -> int | None:
    """The number of variables in each step's QP, or None if g does not have this form."""
    if not fits_qp(g) or not all(t.polyhedral or t.as_maxima(n) for t in g.kinked):
        return None
    if g.isotropic is not None and all(term.polyhedral for term in g.nonsmooth_terms):
        pieces = sum(prod(term.as_maxima(n).shape) for term in g.kinked)
        n = pieces if 0 < 2 * pieces < n else n
    return n


class Sqp:
    """Linearises the pieces, keeps the Lagrangian's curvature, and solves that QP."""

    def __init__(self, sub: Subproblem) -> None:
        g, n = sub.g, len(sub.x)
        self._terms: list[Any] = [term.as_maxima(n) for term in g.kinked]
        self._curved = not all(term.polyhedral for term in self._terms)
        widths = [term.shape[1] for term in self._terms for _ in range(term.shape[0])]
        self._owners = np.repeat(np.arange(len(widths)), widths).astype(int)
        self._ends = np.cumsum([term.shape[0] * term.shape[1] for term in self._terms])[:-1]
        self._base = hessian(g, n) if g.isotropic is None else float(g.isotropic)
        self._weights: Array | None = None
        self._qp: EpigraphQp | None = None
        self._qp_mu = sub.mu
        self._steepest = max((term.slope(sub.x) for term in self._terms), default=0.0)

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z, last_length = sub.x, np.inf
        heights = deque([0.0], maxlen=6)  # the objective at recent iterates, relative to x's
        for _ in range(_MOST_STEPS):
            step = self._step(sub, z)
            length, size = norm(step), max(norm(z), norm(sub.x), 1e-6)
            tiny = length <= 1e-7 * size
            if not self._curved or length <= 1e-12 * size or (tiny and length > last_length / 2):
                z = frozen(sub.g.project(z + step))
                if not self._curved and self._is_off_the_kink(sub, z):
                    z = sub.g.project(z + self._step(sub, z))
                witness = (
                    None if self._curved or not self._terms else partial(self._witness, sub, z)
                )
                yield sub.solved_at(z)._replace(witness=witness)
                return
            # Not monotone, because near a curved kink a good full step may rise at first.
            while True:
                trial = frozen(sub.g.project(z + step))
                height = heights[-1] + sub.change(z, trial)
                if height < max(heights) or norm(step) <= 1e-7 * size:
                    break
                step = step / 2
            z, last_length = trial, length
            heights.append(height)
            yield Iterate(z)
        raise QpFailure(f"Newton's method has not converged in {_MOST_STEPS} steps")

    def _is_off_the_kink(self, sub: Subproblem, z: Array) -> bool:
        """A long step carries a rounding error, which one more, very short, step removes."""
        gaps = self._gaps(z)[np.asarray(self._weights) > 0]
        return bool(gaps.max(initial=0) > 1e-14 * self._steepest * (1 + norm(z)))

    def _witness(self, sub: Subproblem, z: Array) -> tuple[Array, float]:
        weights = np.asarray(self._weights)
        parts = zip(self._terms, np.split(weights, self._ends), strict=True)
        vector = sum(
            (term.combined(z, part.reshape(term.shape)) for term, part in parts),
            sub.g.smooth_gradient(z),
        )
        return vector, self._gaps(z)[weights > 0].max()

    def _gaps(self, z: Array) -> Array:
        return np.concatenate([term.gaps(z).ravel() for term in self._terms] or [[]])

    def _step(self, sub: Subproblem, z: Array) -> Array:
        gaps = self._gaps(z)
        if self._qp is None or self._curved or sub.mu != self._qp_mu:
            slopes = np.vstack(
                [np.empty((0, len(z))), *(dense(t.all_gradients(z)) for t in self._terms)]
            )
            H = self._hessian(sub, z, gaps)
            self._qp, self._qp_mu = (
                EpigraphQp(sub.g, H, slopes, self._owners, self._weights),
                sub.mu,
            )
        sub.counts.solves += 1
        step, self._weights = self._qp.solve(sub.gradient(z), gaps, z)
        return step

    def _hessian(self, sub: Subproblem, z: Array, gaps: Array) -> Any:
        n = len(z)
        if not self._curved and np.ndim(self._base) == 0:
            return self._base + sub.mu
        H = (self._base if np.ndim(self._base) else self._base * np.eye(n)) + sub.mu * np.eye(n)
        if self._curved:
            weights = self._weights
            if weights is None:
                weights = (gaps == 0) / np.bincount(self._owners, gaps == 0)[self._owners]
            for term, part in zip(self._terms, np.split(weights, self._ends), strict=True):
                if not term.polyhedral:
                    H = H + dense(term.weighted_hessian(z, part.reshape(term.shape)))
            # Where the weighted pieces are flat, the model must not promise an endless descent.
            H += np.eye(n) * max(1e-7 * sub.scale.gradient / sub.scale.radius - sub.curvature, 0)
        return H
