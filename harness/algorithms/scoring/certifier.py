"""Evidence of criticality from dual variables and proxes, where a projection would be too dear.

Any feasible y for a term max <y, Kx + b> makes K'y an ε-subgradient, with an ε that takes one
product to check. So a solver's y can be used without being trusted.
"""

from math import inf, sqrt

import numpy as np

from harness.algorithms.dual_variables import DualVariables
from harness.algorithms.momentum import Momentum, extrapolated
from harness.algorithms.run import Run
from harness.algorithms.scoring.epsilon_search import EpsilonSearch
from harness.algorithms.scoring.units import Evidence, Units
from problems.arithmetic import FLOAT64, Array, norm
from problems.convex import Sum, sizes

_CALLS_A_SOLVE = 2000  # what a factorising solve is worth, in oracle calls
_CALLS_A_STEP = 25  # of the method's, for each step of the certifier's own
_ROUND = 20  # own steps between changes of ρ
_PROX_TRIALS = 8  # each may change ρ a hundredfold, so they span all that float64 resolves


def work_of(run: Run) -> int:
    return run.counts.total + _CALLS_A_SOLVE * run.counts.solves


def suits(g: Sum, x0: Array) -> bool:
    """Whether g's nonsmooth terms have duals, but for one with a prox, and need this."""
    others = [term for term in g.nonsmooth_terms if not term.as_dual]
    if len(others) > 1 or not all(term.has_prox for term in others):
        return False
    return _is_large(g, x0) or _has_unknown_pieces(g, x0)


def _is_large(g: Sum, x0: Array) -> bool:
    n, many = len(x0), sizes.MANY_ROWS
    return any(
        term.pieces.maxima(n) > many or (n > many and term.as_dual.best_dual(x0).size > many)
        for term in g.kinked
        if term.as_dual and not term.has_prox
    )


def _has_unknown_pieces(g: Sum, x0: Array) -> bool:
    users_sets = [term for term in g.constraints if term.pieces is not term]
    curved = [term for term in g.kinked if not term.pieces.polyhedral] + users_sets
    return bool(curved and Sum(curved).active_subdifferential(x0, 0.0).probes)


class Certifier:
    """Its own work is rationed by the method's oracle calls, so no verdict depends on a clock."""

    def __init__(self, g: Sum, h: Sum, run: Run, scales: Array) -> None:
        """g and h are in the run's variables over `scales`."""
        self._g, self._h, self._run, self._scales = g, h, run, scales
        self._terms = g.duals
        self._proxed = next((term.as_prox for term in g.nonsmooth_terms if not term.as_dual), None)
        if g.has_prox:
            self._terms, self._proxed = [], g.nonsmooth_terms[0].as_prox
        self.is_large = _is_large(g, run.x0 / scales)
        self._search = EpsilonSearch(g, h, FLOAT64, run.check_time) if g.is_polyhedral else None
        self._duals: list[Array] | None = None
        self._rho = 0.0
        self._paid = 0

    def evidence(self, x: Array, units: Units, goal: float) -> Evidence:
        g, h = self._g, self._h
        self._rho = self._rho or (units.gradient**2 / units.value if units.value else 0.0) or 1.0
        gradient, u = g.smooth_gradient(x), h.subgradient(x)
        offered = self._offered(x)
        duals = offered or self._duals or [term.best_dual(x) for term in self._terms]
        force, gap = self._force(x, duals), self._gap(x, duals)
        best = self._closed(x, gradient - u + force, gap, units, goal)
        if not self._terms or units.measure(best) <= goal:
            return best

        centre = x if self._run.last is None else self._centre(self._run.last[0].x)
        changes = [term.value(x) - term.value(centre) for term in h.terms]
        fall = abs(float(g.value(x) - g.value(centre) - sum(changes)))
        stands_still = units.measure(Evidence(fall, 0.0)) <= goal
        found = [best]
        if stands_still and h.kinked and centre is not x:
            # A subgradient of h at the last centre is an ε-subgradient at x (Proposition 2.4).
            # It counts only where f has stopped falling, which bounds the DCA gap at that centre.
            earlier = Sum(h.kinked).subgradient(centre)
            slack = sum(r for r, t in zip(changes, h.terms, strict=True) if not t.smooth)
            slack = max(float(slack - earlier.dot(x - centre)), 0.0)
            residual = gradient - h.smooth_gradient(x) - earlier + force
            found.append(self._closed(x, residual, max(gap + slack, fall), units, goal))
        few = g.maxima(len(x)) <= sizes.MANY_ROWS
        if self._search is not None and not offered and (few or stands_still):
            found.append(self._search.at(x, u, units.value_noise + goal * units.value))
        best = min(found, key=units.measure)
        if units.measure(best) > goal and (stands_still or not (offered or self.is_large)):
            best = min(best, self._ascend(x, gradient - u, duals, units, goal), key=units.measure)
        return best

    def _centre(self, x: Array) -> Array:
        return x if (self._scales == 1).all() else x / self._scales

    def _offered(self, x: Array) -> list[Array] | None:
        """The inner solver's dual variables, made feasible."""
        if not (self._terms and self._run.duals):
            return None
        self._duals = self._duals or [term.best_dual(x) for term in self._terms]
        duals = [term.project_dual(y) for term, y in zip(self._terms, self._run.duals, strict=True)]
        return duals if all(np.isfinite(y.sum()) for y in duals) else None

    def _force(self, x: Array, duals: list[Array]) -> Array:
        return sum((t.adjoint(y) for t, y in zip(self._terms, duals, strict=True)), 0 * x)

    def _gap(self, x: Array, duals: list[Array]) -> float:
        return sum(
            max(float(t.dual_gap(x, y)), 0.0) for t, y in zip(self._terms, duals, strict=True)
        )

    def _closed(self, x: Array, residual: Array, gap: float, units: Units, goal: float) -> Evidence:
        """Let the term with a prox cancel what it can of the residual."""
        if self._proxed is None:
            return Evidence(gap, float(norm(residual)))
        best = Evidence(inf, inf)
        for _ in range(_PROX_TRIALS):
            found = self._through_prox(x, residual, gap)
            best = min(found, best, key=units.measure)
            if units.measure(best) <= goal or not self._rebalance(found, units, 100.0):
                break
        return best

    def _through_prox(self, x: Array, residual: Array, gap: float) -> Evidence:
        """A prox step to z reveals a subgradient there, which Proposition 2.4 carries back to x."""
        if self._proxed is None:
            return Evidence(gap, float(norm(residual)))
        rho = self._rho
        z = self._proxed.prox(x - residual / rho, 1 / rho)
        back = x - z
        epsilon = self._proxed.difference(z, x) - (rho * back - residual).dot(back)
        # Without the second length, a step that is lost in rounding would look like no step.
        distance = rho * (norm(back) + FLOAT64.eps * norm(x))
        return Evidence(gap + max(float(epsilon), 0.0), float(distance))

    def _rebalance(self, found: Evidence, units: Units, most: float) -> bool:
        """A larger ρ buys a smaller ε for a longer distance. False if they are in balance."""
        epsilon = units.measure(Evidence(found.epsilon, 0.0))
        distance = units.measure(Evidence(0.0, found.distance))
        factor = sqrt(epsilon / distance) if 0 < distance < inf else most if epsilon else 1 / most
        self._rho = min(max(self._rho * min(max(factor, 1 / most), most), 1e-100), 1e100)
        return not 0.5 < factor < 2

    def _ascend(
        self, x: Array, pull: Array, duals: list[Array], units: Units, goal: float
    ) -> Evidence:
        """FISTA on the dual of min <pull, z> + (nonsmooth terms)(z) + ρ‖z - x‖²/2."""
        best, terms = Evidence(inf, inf), self._terms
        rounds = (work_of(self._run) - self._paid) // (_CALLS_A_STEP * _ROUND) + (not self.is_large)
        if not rounds:
            return best
        dual, starts, momentum = DualVariables(terms, duals, FLOAT64), duals, Momentum()
        for _ in range(rounds):
            self._run.check_time()
            self._paid = min(self._paid + _CALLS_A_STEP * _ROUND, work_of(self._run))
            for _ in range(_ROUND):
                z = x - (pull + self._force(x, starts)) / self._rho
                z = z if self._proxed is None else self._proxed.prox(z, 1 / self._rho)
                before = dual.values
                dual.ascend(starts, dual.images(z), self._rho)
                duals, weight = dual.values, momentum.after_step(dual.opposition(starts, before))
                starts = extrapolated(duals, before, weight)
            found = self._through_prox(x, pull + self._force(x, duals), self._gap(x, duals))
            best, self._duals = min(best, found, key=units.measure), duals
            if units.measure(best) <= goal:
                break
            self._rebalance(found, units, 4.0)
        return best
