"""Evidence of criticality from the constraints' multipliers.

With multipliers λ >= 0, the Lagrangian g - h + Σ λ_i (g_i - h_i) is itself DC. Its criticality is
the evidence, and Σ λ_i |g_i - h_i|, the lack of complementarity, counts in ε.
"""

from math import inf

import numpy as np
from scipy.optimize import nnls

from harness.algorithms.convex_model import (
    ConvexModel,
    ModelScales,
    Solved,
    Tangents,
    lacks_conic_form,
)
from harness.algorithms.projection.strict import Projector
from harness.algorithms.run import Run
from harness.algorithms.scoring.boundaries import BoundaryYardstick
from harness.algorithms.scoring.units import NO_EVIDENCE, Evidence, Units
from problems.arithmetic import FLOAT64, Array, norm
from problems.convex import Sum, sizes
from problems.convex.feasible.maps import row_lengths
from problems.convex.linear_map import Matrix
from problems.problem import Problem

# Bounds each multiplier, in units of f's slope over the constraint's. Without a bound, constraints
# that pinch the model to a single point would make every feasible point look critical.
_LARGEST_MULTIPLIER = 1e3
_LARGEST_FITTED = 1e6  # for a direct fit, which has more digits; a chain of equations needs them
_NEAR = 1e3  # a constraint counts if a usual multiplier would cost at most this many times ε
_PROXIMAL = 1e-5  # μ, in units of value over length²: it lets the solution go 1e5 lengths
# The model's decrease is quadratic in the slope that is left, and smaller the more curvature the
# split adds. Counted once, it lets ccp end on a slope of a few percent as it creeps along an
# equality. A larger ε is still evidence, and this one leaves a fifth of that slope.
_DECREASE_WEIGHT = 30


class ActiveConstraints:
    """Fits multipliers to the gradients of the nearly active constraints, by a projection."""

    def __init__(self, g: Sum, h: Sum, boundaries: BoundaryYardstick) -> None:
        self._g, self._h, self._boundaries = g, h, boundaries
        self._finite = g.finite

    def evidence(self, x: Array, units: Units, goal: float) -> Evidence:
        u, (lower, upper) = self._h.subgradient(x), self._g.bounds(len(x))
        rows, values = self._boundaries.rows(x)
        slope = float(norm(u) + sum(norm(term.subgradient(x)) for term in self._finite.terms))
        if not np.isfinite(slope + values.sum() + rows.data.sum()):
            return NO_EVIDENCE
        lengths = row_lengths(rows)
        distances = np.abs(np.concatenate([x - lower, upper - x, values / lengths]))
        if not self._finite.kinked:
            near = distances * slope <= _NEAR * (units.value_noise + goal * units.value)
            downhill = u - self._finite.subgradient(x)
            if fitted := _fitted(downhill, rows, distances, near, units, slope):
                return fitted
        found = []
        for share in (1e-3, 0.999):  # of the goal; the first gives a sharper figure, where it holds
            epsilon = units.value_noise + share * goal * units.value
            for_kinks = epsilon / 2 if self._finite.kinked else 0.0
            normals = _longest_normals(distances, epsilon - for_kinks, slope)
            down, up, along = np.split(normals, [len(x), 2 * len(x)])
            near = self._finite.strict_subdifferential(x, for_kinks)
            while near.probes:  # any one subgradient is evidence too
                near.add_point(near.probes.pop()[0])
            near.add_box(-down, up)
            if (active := along > 0).any():
                near.add_segments(rows[active], 0 * along[active], (along / lengths)[active])
            found.append(Evidence(epsilon, float(Projector(FLOAT64).distance(u, near))))
            if units.measure(found[-1]) <= goal:
                break
        return min(found, key=units.measure)


def _fitted(
    downhill: Array, rows: Matrix, distances: Array, near: Array, units: Units, slope: float
) -> Evidence | None:
    """By least squares in stationarity and complementarity. None if that is too slow, or unsafe."""
    n, count = len(downhill), np.count_nonzero(near)
    if not (0 < n * count <= sizes.FEW_ENTRIES and units.value):
        return None
    on_bounds, on_rows = np.flatnonzero(near[: 2 * n]), near[2 * n :]
    outward = np.zeros((len(on_bounds), n))
    outward[np.arange(len(on_bounds)), on_bounds % n] = np.where(on_bounds < n, -1, 1)
    gradients = rows[on_rows].toarray()
    normals = np.vstack([outward, gradients / np.linalg.norm(gradients, axis=1, keepdims=True)])
    complementarity = distances[near] * units.gradient / units.value
    system = np.vstack([normals.T, complementarity])
    try:
        multipliers = nnls(system, np.append(downhill, 0.0), maxiter=10 * count)[0]
    except RuntimeError:  # it ran out of iterations
        return None
    if multipliers.max() > _LARGEST_FITTED * slope:
        return None
    misfit = norm(downhill - multipliers @ normals)
    return Evidence(float(multipliers @ distances[near]), float(misfit))


def _longest_normals(distances: Array, epsilon: float, slope: float) -> Array:
    """For constraints at these distances, so that together they cost at most ε."""
    near, exact = distances * slope <= _NEAR * epsilon, distances == 0
    shares = int(np.count_nonzero(near & ~exact)) or 1
    longest = np.where(exact, inf, epsilon / shares / distances)
    return np.where(near, np.minimum(longest, _LARGEST_MULTIPLIER * slope), 0.0)


class ModelSolution:
    """Takes multipliers from a conic solve, for kinks and cones whose pieces cannot be listed.

    It solves the convex model at x, with a weak proximal term μ‖z - x‖²/2. At the solution z,
    u - μ(z - x) is a subgradient of the Lagrangian's convex part. It is an ε-subgradient at x,
    where ε is at most the model's decrease plus the duality gap.
    """

    def __init__(self, problem: Problem, yardstick: BoundaryYardstick, run: Run) -> None:
        g, h, dc = problem.g.fresh(), problem.h.fresh(), problem.dc_constraints
        self._model, self._yardstick, self._run = ConvexModel(g, h, dc, problem.x0), yardstick, run
        self._can_solve = lacks_conic_form(g, dc) is None
        self._latest: tuple[Array, Evidence] | None = None

    def evidence(self, x: Array, units: Units, goal: float) -> Evidence:
        if self._latest is None or self._latest[0] is not x:
            self._latest = x, self._evidence(x)
        return self._latest[1]

    def _evidence(self, x: Array) -> Evidence:
        if (found := self.solved(x, x)) is None:
            return NO_EVIDENCE
        complementarity = found.multipliers @ self._model.excesses(x)
        # x itself is feasible in the model, so a negative decrease shows the solver's error.
        decrease = max(_DECREASE_WEIGHT * found.decrease, -found.decrease)
        epsilon = decrease + found.gap + complementarity
        return Evidence(float(epsilon), self._proximal_weight(x) * float(norm(found.z - x)))

    def solved(self, x: Array, tangents_at: Array) -> Solved | None:
        model = self._model
        if not (self._can_solve and (tangents := model.tangents(tangents_at)).are_finite):
            return None
        scales = ModelScales(self._yardstick.length(x), self._yardstick.at(x).value)
        if not scales.objective:
            return None
        allowance, row_scales = model.excesses(x), model.row_scales(x, scales.length)
        if (model.opposite >= 0).any():
            # Both halves of an equality together would leave the model no other point. Whichever
            # is kept, the bound is valid, so the method may say which.
            given = self._run.multipliers
            if given is None:
                given = self._solve(x, tangents, scales, row_scales, allowance).multipliers
            net = np.nan_to_num(model.net(np.asarray(given, dtype=float)))
            is_second = model.opposite < np.arange(model.size)
            dropped = (model.opposite >= 0) & ((net < 0) | ((net == 0) & is_second))
            allowance = allowance + dropped * row_scales
        found = self._solve(x, tangents, scales, row_scales, allowance)
        return found if found.status == "solved" and np.isfinite(found.decrease) else None

    def snapped(self, z: Array, length: float) -> Array:
        return self._model.snapped(z, length)

    def _proximal_weight(self, x: Array) -> float:
        return _PROXIMAL * self._yardstick.at(x).value / self._yardstick.length(x) ** 2

    def _solve(
        self, x: Array, tangents: Tangents, scales: ModelScales, row_scales: Array, allowance: Array
    ) -> Solved:
        penalties = _LARGEST_MULTIPLIER * scales.objective / row_scales
        mu = self._proximal_weight(x)
        return self._model.solve(x, tangents, penalties, scales, row_scales, mu, allowance)
