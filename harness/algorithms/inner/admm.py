"""Over-relaxed ADMM for a picture's squared error plus the ℓ1 norm of its differences.

It is the textbook method (Boyd et al. 2011), tested against CVXPY but not checked against that
source. Every linear system is diagonal in the cosine basis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module

import numpy as np

from harness.algorithms.inner.solver import InnerSolver, Needs
from harness.algorithms.structure import Structure
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, Scalar, frozen, norm
from problems.convex import Sum

_RELAXATION = 1.8  # any value in (0, 2) converges
_FIRST_EPOCH, _GROWTH = 5, 1.3  # steps between changes of ρ, which grow so that ρ settles
_BALANCE = 0.5  # ρ over the ratio of the dual's travel to the primal's


def _curvatures(g: Sum) -> list[Array]:
    """The Hessians of those smooth terms that are diagonal in the cosine basis."""
    found = []
    for term in g.terms:
        loss, quadratic = term.as_squared_loss, term.as_quadratic
        if loss and not loss.centered and loss.map.known.cosine_spectrum is not None:
            found.append(loss.weight * loss.map.known.cosine_spectrum)
        elif quadratic and quadratic.isotropic is not None:
            found.append(np.asarray(quadratic.isotropic))
    return found


def _kink_spectrum(structure: Structure) -> Array | None:
    """Of K'K, if there is one nonsmooth term and that is diagonal in the cosine basis."""
    rows = structure.interval_duals or []
    return rows[0].map.known.cosine_spectrum if len(rows) == 1 else None


@dataclass(frozen=True, kw_only=True)
class Admm(InnerSolver):
    """Splits s = Kz + b off the one nonsmooth term. A step costs two cosine transforms.

    Nothing depends on g's least curvature, which a blur all but removes.
    """

    name = "admm"
    any_arithmetic = False
    needs_strong_convexity = False

    def obstacle(self, needs: Needs) -> str | None:
        spectrum, curvatures = _kink_spectrum(needs.structure), _curvatures(needs.g)
        is_diagonal = len(curvatures) == len(needs.g.smooth_terms)
        shapes = {part.shape for part in curvatures}
        if spectrum is not None and is_diagonal and shapes <= {(), spectrum.shape}:
            return None
        return "needs g to be a picture's squared error plus the ℓ1 norm of its differences"

    def rank(self, needs: Needs) -> float | None:
        return None if _kink_spectrum(needs.structure) is None else 5

    def load(self, needs: Needs) -> None:
        import_module("scipy.fft")

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        from scipy.fft import dctn, idctn

        (term,), x = sub.g.duals, sub.x
        split, spectrum = sub.kept(_Split, sub), np.asarray(_kink_spectrum(sub.structure))
        curvatures = sum(_curvatures(sub.g), sub.mu)
        gradient, at_x = sub.gradient(x), term.image(x)
        y, rho = split.y, None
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
            sub.counts.g_gradients += 1
            sub.counts.g_proxes += 1
            yield Iterate(z, partial(_certificate, sub, z, y, last, pull), duals=[y])


def _certificate(
    sub: Subproblem, z: Array, y: Array, last: Array, pull: Array
) -> tuple[Array, Scalar]:
    """z is exactly optimal for the multiplier last + pull, which spares a gradient."""
    (term,) = sub.g.duals
    return sub.target(z) + term.adjoint(y - last - pull), term.dual_gap(z, y)


class _Split:
    """y, s and ρ, kept from one outer step to the next."""

    def __init__(self, sub: Subproblem) -> None:
        (term,) = sub.g.duals
        self.s = term.image(sub.x)
        self.y = sub.duals[0] if sub.duals else np.zeros_like(self.s)
        if length := norm(self.s):
            self.rho = norm(term.best_dual(sub.x)) / length
        else:  # a flat start has no scale of its own
            self.rho = sub.lipschitz or 1.0
        self._mark, self._steps, self._epoch = (self.y, self.s), 0, float(_FIRST_EPOCH)

    def advance(self, y: Array, s: Array) -> None:
        self.y, self.s, self._steps = y, s, self._steps + 1
        if self._steps >= self._epoch:
            dual, primal = norm(y - self._mark[0]), norm(s - self._mark[1])
            if dual and primal:
                self.rho *= np.clip(_BALANCE * dual / primal / self.rho, 1 / 16, 16) ** 0.5
            self._mark, self._steps, self._epoch = (y, s), 0, _GROWTH * self._epoch
