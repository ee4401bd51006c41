"""A bundle method for any g: cutting planes for each term that is not quadratic, the rest exact.

It is Kelley's method, stabilised by the subproblem's own curvature. It follows no one source, and
is tested against CVXPY.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from harness.algorithms.exact.factorisation import plus, stored_hessian
from harness.algorithms.inner.solver import InnerSolver, Needs, lacks_entries
from harness.algorithms.qp.epigraph_qp import EpigraphQp
from harness.algorithms.qp.programme import PrimalDualStep, QpFailure
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import FLOAT64, Array, frozen, norm
from problems.convex import sizes

_SPARE_CUTS = 50  # kept beyond those that carry weight: more slow each QP, fewer are found again


@dataclass(frozen=True, kw_only=True)
class Bundle(InnerSolver):
    """Cuts describe g, not the subproblem, so they are kept from one outer step to the next."""

    name = "bundle"
    any_arithmetic = False

    def obstacle(self, needs: Needs) -> str | None:
        g = needs.g
        if len(g.quadratics) + len(g.constraints) == len(g.terms):
            return "needs a term to approximate, and g is quadratic"
        if g.constraints and needs.structure.polyhedron is None:
            return "needs the constraint set to be a polyhedron"
        if needs.structure.n > sizes.LARGEST_DENSE and (g.isotropic is None or g.constraints):
            return f"solves dense QPs, for n up to {sizes.LARGEST_DENSE}"
        return lacks_entries(g.quadratics)

    def rank(self, needs: Needs) -> float:
        return 100

    def iterates(self, sub: Subproblem) -> Iterator[Iterate]:
        cuts = sub.kept(_Cuts, sub)
        z, longest = sub.x, sub.scale.radius / 2
        cuts.add_at(sub, z)
        while True:
            try:
                step = cuts.step(sub, z)
            except QpFailure:  # the cuts have become parallel to rounding
                yield Iterate(z.copy(), final=True)
                return
            if norm(step) > longest:  # a cut from far away may overflow, and says little
                z = frozen(sub.g.project(z + step * (longest / norm(step))))
                longest *= 1.2
                cuts.add_at(sub, z)
                yield Iterate(z)
                continue
            z = frozen(sub.g.project(z + step))
            error = max(cuts.weights.dot(cuts.gaps(z)), 0.0)  # of the aggregate cut
            improved = cuts.add_at(sub, z) and norm(step) > FLOAT64.eps * norm(z)
            yield Iterate(z, sub.certificate(z, error), final=not improved)
            if not improved:
                return


class _Cuts:
    """Cut j says: term owners_j >= slopes_j·z + offsets_j."""

    def __init__(self, sub: Subproblem) -> None:
        g, n = sub.g, len(sub.x)
        self._terms = [t for t in g.terms if not t.is_constraint and not t.quadratic]
        self._base = stored_hessian(g.quadratics, n)
        self._slopes, self._offsets = np.empty((0, n)), np.empty(0)
        self._owners, self.weights = np.empty(0, dtype=int), np.empty(0)

    def gaps(self, z: Array) -> Array:
        values = np.array([term.value(z) for term in self._terms])
        return values[self._owners] - (self._slopes @ z + self._offsets)

    def add_at(self, sub: Subproblem, z: Array) -> bool:
        """Cut each term whose model is loose at z. False if none is."""
        sub.counts.g_values += 1
        sub.counts.g_gradients += 1
        self._keep((self.weights > 0) | (np.arange(len(self.weights))[::-1] < _SPARE_CUTS))
        gaps, owners, added = self.gaps(z), self._owners, False
        for index, term in enumerate(self._terms):
            value, slope = term.value(z), term.subgradient(z)
            rounding = 8 * FLOAT64.eps * (abs(value) + np.abs(slope).dot(np.abs(z)))
            known = (self._slopes[self._owners == index] == slope).all(axis=1).any()
            if gaps[owners == index].min(initial=np.inf) > rounding and not known:
                self._slopes = np.vstack([self._slopes, slope])
                self._offsets = np.append(self._offsets, value - slope.dot(z))
                self._owners = np.append(self._owners, index)
                self.weights, added = np.append(self.weights, 0.0), True
        return added

    def step(self, sub: Subproblem, z: Array) -> Array:
        """From z to the minimiser of the model."""
        self._keep(np.argsort(self._owners, kind="stable"))
        H, last = plus(self._base, sub.mu), PrimalDualStep(z - z, self.weights, np.empty(0))
        gradient = sum((term.subgradient(z) for term in sub.g.quadratics), -sub.target(z))
        sub.counts.solves += 1
        model = EpigraphQp(
            sub.structure.polyhedron, H, self._slopes, self._owners, last, definite=True
        )
        step, self.weights = model.solve(gradient, self.gaps(z), z)
        return step

    def _keep(self, which: Array) -> None:
        self._slopes, self._offsets = self._slopes[which], self._offsets[which]
        self._owners, self.weights = self._owners[which], self.weights[which]
