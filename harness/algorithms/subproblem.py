"""The convex subproblem (PP), and the iterates that an inner solver yields for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple, TypeVar

import numpy as np

from harness.algorithms.result import Counts
from problems.arithmetic import Arithmetic, Array, Scalar, norm
from problems.convex import Sum

_T = TypeVar("_T")


class Iterate(NamedTuple):
    """An inner iterate z.

    `certificate()` returns (v, ε) with v in ∂_ε g(z); it is called, if at all, before the solver
    resumes. `final` says that z is the solution, as nearly as the solver's arithmetic allows.
    `witness()` returns (v, t), where v mixes gradients of pieces within t of their maxima at z: a
    point of the strict subdifferential, which can spare the test a projection.
    """

    z: Array
    certificate: Callable[[], tuple[Array, Scalar]] | None = None
    final: bool = False
    witness: Callable[[], tuple[Array, Scalar]] | None = None


class Scale(NamedTuple):
    """The sizes against which "near" and "rounding" are judged."""

    radius: float  # of the points
    gradient: float  # of the subgradients
    rounding: float  # how far rounding alone may move a point
    blur: float  # how far apart two pieces may be at points that count as the same
    ties: float  # how far apart rounding alone may put two tied pieces


@dataclass
class Subproblem:
    """min g(z) - <u, z - x> + ‖z - x‖²/(2·lam), with mu = 1/lam, which is 0 for DCA.

    Its methods count oracle calls. `memory` lasts for the whole run, for warm starts.
    """

    g: Sum
    x: Array
    u: Array
    mu: Scalar
    arithmetic: Arithmetic
    counts: Counts
    memory: dict[Any, Any]
    before: Array | None = None  # x_{k-1}

    @cached_property
    def previous(self) -> Array | None:
        return None if self.before is None else self.x - self.before

    @cached_property
    def height(self) -> Scalar:
        """g(x)."""
        self.counts.g_values += 1
        return self.g.value(self.x)

    @property
    def lam(self) -> Scalar:
        return 1 / self.mu if self.mu else inf

    @property
    def curvature(self) -> Scalar:
        """A modulus of strong convexity of the whole objective."""
        return self.arithmetic.number(self.g.modulus) + self.mu

    @property
    def lipschitz(self) -> Scalar | None:
        """Of `gradient`, if known."""
        known = self.g.lipschitz
        return None if known is None else self.arithmetic.number(known) + self.mu

    def target(self, z: Array) -> Array:
        """What ∂g(z) must hold for z to be the solution."""
        return self.u - self.mu * (z - self.x)

    def change(self, start: Array, end: Array) -> Scalar:
        """The objective at `end` minus that at `start`, without cancellation."""
        self.counts.g_values += 1
        return self.g.difference(start, end) - self.target((start + end) / 2).dot(end - start)

    def gradient(self, z: Array) -> Array:
        """Of the smooth part: g's smooth terms, the linear term and the proximal term."""
        self.counts.g_gradients += 1
        return self.g.smooth_gradient(z) - self.target(z)

    def subgradient(self, z: Array) -> Array:
        """Of the whole objective, less its constraint."""
        self.counts.g_gradients += 1
        return self.g.subgradient(z) - self.target(z)

    def prox(self, z: Array, t: Scalar) -> Array:
        """Of t times g's nonsmooth part."""
        self.counts.g_proxes += 1
        return self.g.prox(z, t)

    def kept(self, key: Any, make: Callable[[], _T]) -> _T:
        """Something made once for the whole run, such as a factorisation."""
        if key not in self.memory:
            self.memory[key] = make()
        return self.memory[key]

    def solved_at(self, z: Array) -> Iterate:
        """The solution, with the certificate that its optimality gives."""
        return Iterate(z, lambda: (self.target(z), 0 * self.mu), final=True)

    @cached_property
    def scale(self) -> Scale:
        """It follows the units of f and of x. A 1 stands in only where the problem has no size."""
        g, x = self.g, self.x
        size, kink_slope = float(norm(x)), sum(term.slope(x) for term in g.kinked)
        gradient = float(norm(self.u)) + kink_slope + sum(t.slope(x) for t in g.smooth_terms)
        # Where g states no Lipschitz constant, the one that a solver has measured.
        gradient += max(float(self.memory.get("lipschitz", 0) - self.mu), 0.0) * size
        gradient = gradient or 1.0
        height = sum(abs(float(term.value(x))) / term.maxima(len(x)) for term in g.kinked)
        stride = 0.0 if self.previous is None else float(norm(self.previous))
        extent = size + stride + self.kept("extent", self._extent_of_quadratics)
        extent = extent or (height / kink_slope if kink_slope else 0.0)
        # A step is a small difference of vectors about as long as this.
        curvature = float(self.mu + (g.isotropic or 0))
        reach = gradient / curvature if curvature else extent or 1.0
        radius = size + min(reach, extent or reach)
        if g.constraints:
            kink_slope += gradient
        ties = 4 * self.arithmetic.eps * (height + kink_slope * (size + reach))
        return Scale(
            radius,
            gradient,
            rounding=4 * self.arithmetic.eps * (size + reach),
            blur=max(self.arithmetic.resolution * (height + kink_slope * radius), ties),
            ties=ties,
        )

    def _extent_of_quadratics(self) -> float:
        """About how far from 0 they have their minima, which is the only length at x = 0."""
        probe, extents = self.arithmetic.array(np.cos(np.arange(len(self.x)))), []
        for term in self.g.quadratics:
            if bend := float(norm(term.hessian_times(probe)) / norm(probe)):
                extents.append(term.slope(probe - probe) / bend)
        return min(filter(None, extents), default=0.0)
