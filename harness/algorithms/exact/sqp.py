"""Newton's method for a quadratic plus maxima of smooth pieces. One step solves a polyhedral g."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from harness.algorithms.exact.factorisation import plus, stored_hessian
from harness.algorithms.qp.epigraph_qp import EpigraphQp
from harness.algorithms.qp.programme import QpFailure
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, frozen, norm
from problems.convex.linear_map import LinearMap, stacked
from problems.convex.maxima import Maxima
from problems.convex.term import offered

_MOST_STEPS = 200  # it needs about ten, unless pieces are degenerate


def _shortened(
    sub: Subproblem, z: Array, step: Array, allowed: float, shortest: float
) -> tuple[Array, float]:
    """The end of the step, halved until the objective's increase is allowed, and that increase."""
    while True:
        trial = frozen(sub.g.project(z + step))
        if (increase := sub.change(z, trial)) < allowed or norm(step) <= shortest:
            return trial, increase
        step = step / 2


class Sqp:
    """Linearises the pieces, keeps the Lagrangian's curvature, and solves that QP."""

    def __init__(self, sub: Subproblem) -> None:
        g, n = sub.g, len(sub.x)
        self._terms = offered(term.as_maxima(n) for term in g.kinked)
        self._curved = not g.is_polyhedral
        shapes = np.array([term.shape for term in self._terms], dtype=int).reshape(-1, 2)
        widths = np.repeat(shapes[:, 1], shapes[:, 0])
        self._owners = np.repeat(np.arange(len(widths)), widths)
        ends = shapes.prod(axis=1).cumsum().tolist()
        self._spans = list(map(slice, [0, *ends], ends))
        self._base = stored_hessian(g.quadratics, n)
        self._weights = np.empty(0)
        self._qp: Any = None
        self._qp_mu = sub.mu
        self._steepest = max((term.slope(sub.x) for term in self._terms), default=0.0)

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        z, last_length = sub.x, np.inf
        values = deque([0.0], maxlen=6)  # the objective at recent iterates, relative to x's
        for _ in range(_MOST_STEPS):
            step = self._step(sub, z)
            if not self._curved:
                yield self._solution(sub, z + step)
                return
            length, size = norm(step), max(norm(z), norm(sub.x), 1e-6 * sub.scale.radius)
            # Far from the origin, a step may be short next to z and still not the last.
            reach = min(size, max(100 * self._qp.length_unit, 1e-4 * size))
            if length <= 1e-12 * size or (length <= 1e-7 * reach and length > last_length / 2):
                yield self._solution(sub, z + step)
                return
            # Not monotone, because near a curved kink a good full step may rise at first.
            trial, increase = _shortened(sub, z, step, max(values) - values[-1], 1e-7 * reach)
            # Along a kink with a tiny weight every step does (the Maratos effect), so just go.
            if norm(trial - z) < 1e-3 * length and length < sub.scale.radius:
                trial, increase = _shortened(sub, z, step, np.inf, 1e-7 * reach)
            z, last_length = trial, length
            values.append(values[-1] + increase)
            yield Iterate(z, witness=partial(self._witness, sub, z))
        raise QpFailure(f"Newton's method has not converged in {_MOST_STEPS} steps")

    def _solution(self, sub: Subproblem, z: Array) -> Iterate:
        z = frozen(sub.g.project(z))
        if not self._terms:
            return sub.solved_at(z)
        if not self._curved and self._is_off_the_kink(z):
            z = frozen(sub.g.project(z + self._step(sub, z)))
        duals = None if self._curved else [term.dual_variable(w) for term, w in self._tables()]
        return sub.solved_at(z)._replace(witness=partial(self._witness, sub, z), duals=duals)

    def _is_off_the_kink(self, z: Array) -> bool:
        """A long step carries a rounding error, which one more, very short, step removes."""
        gaps = self._gaps(z)
        if not (self._qp.by_active_set and (off := gaps.dot(self._weights > 0))):
            return False
        size = self._steepest * norm(z) + gaps.sum() / len(gaps)
        return bool(off > 1e-14 * size and gaps[self._weights > 0].max() > 1e-14 * size)

    def _tables(self) -> Iterator[tuple[Maxima, Array]]:
        for term, span in zip(self._terms, self._spans, strict=True):
            yield term, self._weights[span].reshape(term.shape)

    def _witness(self, sub: Subproblem, z: Array) -> tuple[Array, float]:
        parts = (term.combined(z, weights) for term, weights in self._tables())
        return sum(parts, sub.g.smooth_gradient(z)), self._gaps(z)[self._weights > 0].max()

    def _gaps(self, z: Array) -> Array:
        tables = [term.gaps(z).ravel() for term in self._terms]
        return tables[0] if len(tables) == 1 else np.concatenate(tables or [np.empty(0)])

    def _step(self, sub: Subproblem, z: Array) -> Array:
        if self._qp is None or self._curved or sub.mu != self._qp_mu:
            parts = [LinearMap.unchecked(term.all_gradients(z)) for term in self._terms]
            slopes = stacked(parts) if parts else np.empty((0, len(z)))
            last, definite = self._qp and self._qp.last, self._curved or bool(sub.curvature)
            self._qp = EpigraphQp(
                sub.structure.polyhedron,
                self._hessian(sub, z),
                slopes,
                self._owners,
                last,
                definite,
            )
            self._qp_mu = sub.mu
        sub.counts.solves += 1
        step, self._weights = self._qp.solve(sub.gradient(z), self._gaps(z), z)
        return step

    def _hessian(self, sub: Subproblem, z: Array) -> Any:
        H = plus(self._base, sub.mu)
        if self._curved:
            if self._qp is None:
                self._weights = np.concatenate([t.tied_shares(z).ravel() for t in self._terms])
            for term, weights in self._tables():
                if not term.polyhedral:
                    H = plus(H, term.weighted_hessian(z, weights))
            # Where the weighted pieces are flat, the model must not promise an endless descent.
            H = plus(H, max(1e-7 * sub.scale.gradient / sub.scale.radius - sub.curvature, 0))
        return H
