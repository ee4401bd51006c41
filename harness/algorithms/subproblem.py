"""The convex subproblem (PP), and the iterates that an inner solver yields for it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from harness.algorithms.clock import Clock
from harness.algorithms.result import Counts
from harness.algorithms.structure import Structure
from problems.arithmetic import Arithmetic, Array, Scalar, norm
from problems.convex import Sum

_T = TypeVar("_T")
_P = ParamSpec("_P")


class Iterate(NamedTuple):
    """An inner iterate z.

    `certificate()` returns (v, ε) with v in ∂_ε g(z); it is called, if at all, before the solver
    resumes. `final` says that z is the solution, as nearly as the solver's arithmetic allows.
    `witness()` returns (v, t), where v mixes gradients of pieces within t of their maxima at z: a
    point of the strict subdifferential, which can spare the test a projection. `duals` has a y for
    each of `g.duals`. They are checked before use, so they need not be accurate.
    """

    z: Array
    certificate: Callable[[], tuple[Array, Scalar]] | None = None
    final: bool = False
    witness: Callable[[], tuple[Array, Scalar]] | None = None
    duals: list[Array] | None = None


@dataclass
class MeasuredLipschitz:
    """The constant of `Subproblem.gradient` that backtracking has found, where g states none."""

    value: Scalar = 0


@dataclass
class Unseen:
    """Whether a user's method, or inner solver, works outside the counted oracles."""

    method: bool = False
    inner: bool | None = None  # None until such a solver has yielded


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

    Its methods count oracle calls. `memory` and `state` last for the whole run: the first is for
    users' solvers, and the second is read through `kept`.
    """

    g: Sum
    x: Array
    u: Array
    mu: Scalar
    arithmetic: Arithmetic
    counts: Counts
    memory: dict[Any, Any]
    before: Array | None = None  # x_{k-1}
    duals: list[Array] | None = None  # the latest that any solver has yielded in this run
    state: dict[object, Any] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)

    @cached_property
    def structure(self) -> Structure:
        return self.kept(Structure, self.g, len(self.x), self.arithmetic)

    @cached_property
    def previous(self) -> Array | None:
        return None if self.before is None else self.x - self.before

    @cached_property
    def g_at_x(self) -> Scalar:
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

    def kept(self, make: Callable[_P, _T], *arguments: _P.args, **keywords: _P.kwargs) -> _T:
        """What `make` returned when it was first asked for in this run: a solver's warm start."""
        if make not in self.state:
            self.state[make] = make(*arguments, **keywords)
        return self.state[make]

    def solved_at(self, z: Array) -> Iterate:
        return Iterate(z, self.certificate(z, 0 * self.mu), final=True)

    def certificate(self, z: Array, gap: Scalar) -> Callable[[], tuple[Array, Scalar]]:
        """For the exact minimiser z of a model that lies under g, and `gap` under it at z."""
        return lambda: (self.target(z), gap)

    @cached_property
    def scale(self) -> Scale:
        """It follows the units of f and of x. A 1 stands in only where the problem has no size."""
        g, x, rounding = self.g, self.x, 4 * self.arithmetic.eps
        size, kink_slope = float(norm(x)), sum(term.slope(x) for term in g.kinked)
        gradient = float(norm(self.u)) + kink_slope + sum(t.slope(x) for t in g.smooth_terms)
        gradient += max(float(self.kept(MeasuredLipschitz).value - self.mu), 0.0) * size
        gradient = gradient or 1.0
        per_maximum = sum(
            abs(float(term.value(x))) / term.pieces.maxima(len(x)) for term in g.kinked
        )
        stride = 0.0 if self.previous is None else float(norm(self.previous))
        extent = size + stride + self.kept(_extent_of_quadratics, self)
        extent = extent or (per_maximum / kink_slope if kink_slope else 0.0)
        # A step is a small difference of vectors about as long as this.
        curvature = float(self.mu + (g.isotropic or 0))
        reach = gradient / curvature if curvature else extent or 1.0
        radius = size + min(reach, extent or reach)
        if g.constraints:
            kink_slope += gradient
        ties = rounding * (per_maximum + kink_slope * (size + reach))
        return Scale(
            radius,
            gradient,
            rounding=rounding * (size + reach),
            blur=max(self.arithmetic.resolution * (per_maximum + kink_slope * radius), ties),
            ties=ties,
        )


def _extent_of_quadratics(sub: Subproblem) -> float:
    """About how far from 0 they have their minima, which is the only length at x = 0."""
    probe, extents = sub.arithmetic.array(np.cos(np.arange(len(sub.x)))), []
    for term in sub.g.quadratics:
        if curvature := float(norm(term.hessian_times(probe)) / norm(probe)):
            extents.append(term.slope(probe - probe) / curvature)
    return min(filter(None, extents), default=0.0)
