"""The dual values of a CVXPY problem's constraints at a critical point, with CVXPY's signs."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.backends.clarabel import solve_in_place
from problems.backends.program import QuadraticProgram
from problems.convex import Sum
from problems.convex.scales import irregular
from problems.modelling.affine import Affine
from problems.modelling.balance import balanced
from problems.modelling.cones import Cone
from problems.modelling.constraints import Constraints

_ACTIVE = 1e-5  # a row's slack, in its change over the variables' lengths
# The share of f's slope that a fit may leave. With kinks, any more may be a wrong subgradient.
_SMOOTH_MISFIT, _KINKED_MISFIT = 1e-3, 1e-6
_CURVATURE = 1e-3  # of the proximal term that keeps the convex model bounded
_MOST_DECREASE = 1e-4  # of that model, past which its multipliers belong to another point


class _Found(NamedTuple):
    rows: Array  # a multiplier for each
    cones: dict[int, list[Array]]  # by the constraint's id


class Duals:
    """Multipliers are fitted to the gradients at x.

    At a kink, or on a cone, one subgradient is too few. They then come from the convex model at x.
    Either works in units that make `lengths`, f's slope and each row's slope 1.
    """

    def __init__(self, g: Sum, h: Sum, constraints: Constraints, x: Array, lengths: Array) -> None:
        self._g, self._h, self._constraints, self._x, self._lengths = g, h, constraints, x, lengths
        self._listed = listed = constraints.rows
        self._vector = Affine.stack([row.vector for row in listed])
        sizes = [row.vector.size for row in listed]
        self._equal = np.repeat([row.equal for row in listed], sizes).astype(bool)
        self._rows = constraints.graph.formula(self._vector)
        gradients = Affine.of(self._rows.jacobian(x), self._vector.offset)
        gradients.values = gradients.values * lengths[gradients.columns]
        slopes = np.bincount(gradients.rows, np.abs(gradients.values), gradients.size)
        self._row_units = np.where(slopes > 0, slopes, 1.0)
        self._jacobian = gradients.scaled(1 / self._row_units).matrix(len(x))
        of_g, self._u = g.subgradient(x), h.subgradient(x)
        self._unit = ((np.abs(of_g) + np.abs(self._u)) * lengths).max() or 1.0
        self._gradient = (of_g - self._u) * lengths / self._unit

    def of(self, stated: list[Any]) -> dict[int, list[Array]]:
        """By each constraint's id, a value for each dual variable. Empty if they are not found."""
        if not (np.isfinite(self._gradient).all() and np.isfinite(self._jacobian.data).all()):
            return {}
        fitted, fits = self._fitted()
        found = _Found(fitted, {}) if fits else self._from_model(fitted)
        if found is None:
            return {}
        # A constraint that repeats an earlier one is not listed, and leaves the multiplier to it.
        duals = {c.id: [np.zeros(dual.shape) for dual in c.dual_variables] for c in stated}
        multipliers, first = found.rows * self._unit / self._row_units, 0
        for constraint, vector, _, entries in self._listed:
            if constraint.id in duals:
                duals[constraint.id][0].flat[entries] = multipliers[first : first + vector.size]
            first += vector.size
        return duals | found.cones

    def _fitted(self) -> tuple[Array, bool]:
        """Least squares with signs, as the dual of the steepest step that the active rows allow."""
        from problems.backends.piqp import Piqp, PiqpTolerances

        x, multipliers = self._x, np.zeros(self._vector.size)
        active = self._equal | (self._rows.values(x) >= -_ACTIVE * self._row_units)
        if not active.any() and not self._constraints.cones:
            # Only a kink, or a slope that is small beside that nearby, bears out that none binds.
            nearby = np.abs(self._g.subgradient(x + self._lengths) * self._lengths).max()
            is_flat = np.abs(self._gradient).max() <= _SMOOTH_MISFIT * max(nearby / self._unit, 1)
            return multipliers, is_flat or not self._constraints.graph.smooth
        if active.any():
            lower = np.where(self._equal[active], 0.0, -np.inf)
            identity, rows = sparse.eye_array(len(x), format="csc"), self._jacobian[active]
            step = QuadraticProgram(identity, self._gradient, rows, lower, np.zeros(len(lower)))
            found = Piqp(step, PiqpTolerances(*[1e-11] * 4)).solve()
            multipliers[active] = found.multipliers
        misfit = np.abs(self._gradient + multipliers @ self._jacobian).max()
        smooth = self._constraints.graph.smooth  # if a cone binds, the fit fails by far more
        return multipliers, misfit <= (_SMOOTH_MISFIT if smooth else _KINKED_MISFIT)

    def _from_model(self, fitted: Array) -> _Found | None:
        import cvxpy as cp

        x, graph = self._x, self._constraints.graph
        step = cp.Variable(len(x), value=irregular(len(x)) / 10)  # for `balanced`
        z = x + cp.multiply(self._lengths, step)
        # A curved equality enters as the one inequality that the fit's sign picks.
        curved = np.isin(np.arange(len(fitted)), self._vector.rows[self._vector.columns >= len(x)])
        linear, signs = self._equal & ~curved, np.where(self._equal & curved & (fitted < 0), -1, 1)
        limits = []
        for rows, equal in ((np.flatnonzero(linear), True), (np.flatnonzero(~linear), False)):
            if len(rows):
                left, right = graph.sides(self._vector.scaled(signs).taken(rows))
                excess = (
                    balanced(left.expression(z)) - right.values(x) - right.jacobian(x) @ (z - x)
                )
                excess = cp.multiply(1 / self._row_units[rows], excess)
                # x may break a row by a little, and the model must still hold it.
                broken = np.maximum(left.values(x) - right.values(x), 0) / self._row_units[rows]
                limits.append((rows, excess == 0 if equal else excess <= broken))
        cones = {
            cone.id: Cone(cone, [*map(graph.formula, parts)]).expression(z)[0]
            for cone, parts in self._constraints.cones
        }
        of_g, unit = self._g.in_cvxpy(z)[0], self._unit
        change = balanced(cp.Constant(0) + of_g) - self._g.value(x) - self._u @ (z - x)
        # At a minimum of g its slope is 0, and so says nothing of f's size.
        if np.isfinite(probed := np.abs(change.value)):
            unit = max(unit, float(probed))
        if unit <= 1e-10 * abs(self._g.value(x)):  # the model's changes would be only rounding
            return None
        objective = change / unit + _CURVATURE * cp.sum_squares(step) / 2
        model = cp.Problem(cp.Minimize(objective), [*(c for _, c in limits), *cones.values()])
        solved = solve_in_place(model) and model.status.startswith("optimal")
        if not solved or model.solution.opt_val < -_MOST_DECREASE:
            return None
        multipliers = np.zeros(len(fitted))
        for rows, limit in limits:
            multipliers[rows] = signs[rows] * limit.dual_value * unit / self._unit
        of_cones = {key: [unit * d.value for d in c.dual_variables] for key, c in cones.items()}
        return _Found(multipliers, of_cones)
