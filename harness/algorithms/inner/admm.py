"""ADMM for pictures, where every linear system is diagonal in the cosine basis."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen, norm
from problems.convex import Sum
from problems.convex.linear_map import LinearMap

_RELAXATION = 1.8  # any value in (0, 2) converges
_FIRST_EPOCH, _GROWTH = 5, 1.3  # steps between changes of ρ
_BALANCE = 0.5  # ρ over the ratio of the dual's travel to the primal's


def _spectrum(K: LinearMap) -> Any:
    """Of K'K; None unless that is diagonal in the cosine basis."""
    return getattr(K.data, "cosine_spectrum", None)


def _curvatures(term: Any) -> Any:
    """A smooth term's Hessian in the cosine basis, or None."""
    if term.is_least_squares and not term.centered and _spectrum(term.map) is not None:
        return term.weight * _spectrum(term.map)
    return term.isotropic


def _kink_spectrum(g: Sum, n: int) -> Any:
    dual = g.nonsmooth_terms[0].interval_dual(n) if len(g.nonsmooth_terms) == 1 else None
    return dual and _spectrum(dual.map)


@dataclass(frozen=True, kw_only=True)
class Admm(InnerSolver):
    """Splits s = Kz + b off the one nonsmooth term. A step costs two cosine transforms.

    Nothing depends on g's least curvature, which a blur all but removes.
    """

    name = "admm"
    any_arithmetic = False
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        parts = [_kink_spectrum(needs.g, needs.n), *map(_curvatures, needs.g.smooth_terms)]
        shapes = {np.shape(part) for part in parts} - {()}
        if len(shapes) == 1 and all(part is not None for part in parts):
            return None
        return "needs g to be a picture's squared error plus the ℓ1 norm of its differences"

    def rank(self, needs: Needs) -> float | None:
        maps = (getattr(term, "map", None) for term in needs.g.kinked)
        return 5 if any(K and _spectrum(K) is not None for K in maps) else None

    def load(self, needs: Needs) -> None:
        import_module("scipy.fft")

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        from scipy.fft import dctn, idctn

        (term,), x = sub.g.kinked, sub.x
        split, spectrum = sub.kept(_Split, lambda: _Split(sub)), _kink_spectrum(sub.g, len(x))
        curvatures = sum(map(_curvatures, sub.g.smooth_terms), sub.mu)
        gradient, at_x = sub.gradient(x), term.image(x)
        y, rho = sub.memory["duals"][0], None
        while True:
            if rho != split.rho:
                rho = split.rho
                inverse = 1 / (curvatures + rho * spectrum)
            # z - x minimises the smooth part + <y, Kz + b> + ρ‖Kz + b - s‖²/2.
            s = split.s
            slope = gradient + term.adjoint(y + rho * (at_x - s))
            waves = dctn(slope.reshape(spectrum.shape), norm="ortho", overwrite_x=True)
            z = frozen(x - idctn(waves * inverse, norm="ortho", overwrite_x=True).ravel())
            pull = rho * (term.image(z) - s)
            ahead = y + _RELAXATION * pull + rho * s
            last, y = y, term.project_dual(ahead)
            split.advance(y, (ahead - y) / rho)
            sub.memory["duals"] = [y]
            sub.counts.g_gradients += 1
            sub.counts.g_proxes += 1
            yield Iterate(z, partial(_certificate, sub, z, y, last, pull))


def _certificate(
    sub: Subproblem, z: Array, y: Array, last: Array, pull: Array
) -> tuple[Array, Scalar]:
    """z is exactly optimal for the multiplier last + pull, which spares a gradient."""
    (term,) = sub.g.kinked
    return sub.target(z) + term.adjoint(y - last - pull), term.dual_gap(z, y)


class _Split:
    """s and ρ, kept from one outer step to the next."""

    def __init__(self, sub: Subproblem) -> None:
        (term,) = sub.g.kinked
        self.s = term.image(sub.x)
        y = sub.memory.setdefault("duals", [np.zeros_like(self.s)])[0]
        if length := norm(self.s):
            self.rho = norm(term.best_dual(sub.x)) / length
        else:  # a flat start has no scale of its own
            self.rho = sub.lipschitz or 1.0
        self._mark, self._steps, self._epoch = (y, self.s), 0, float(_FIRST_EPOCH)

    def advance(self, y: Array, s: Array) -> None:
        self.s, self._steps = s, self._steps + 1
        if self._steps >= self._epoch:
            dual, primal = norm(y - self._mark[0]), norm(s - self._mark[1])
            if dual and primal:
                self.rho *= np.clip(_BALANCE * dual / primal / self.rho, 1 / 16, 16) ** 0.5
            self._mark, self._steps, self._epoch = (y, s), 0, _GROWTH * self._epoch
