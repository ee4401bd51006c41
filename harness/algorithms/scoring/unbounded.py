"""Recognises an f that is unbounded below, long before the iterates overflow."""

import numpy as np

from harness.algorithms.exact.factorisation import hessian
from harness.algorithms.exact.routes import has_no_minimum
from harness.algorithms.scoring.meter import Meter
from harness.algorithms.scoring.multipliers import ModelSolution
from problems.arithmetic import FLOAT64, Array, frozen, norm
from problems.convex import sizes
from problems.convex.rescaling import can_rescale
from problems.convex.scales import UNLIKE, spread
from problems.convex.term import offered
from problems.problem import Problem

_PROBES = 12  # probes at 10, 10³, ..., 10²³ times the size of the run's points
_FEWEST_PROBES = 4  # that must show a fall before rounding may hide the rest
_FLIGHTS = 3  # solves of the model, each of which may go 1e5 times as far as the last


def is_known_bounded(problem: Problem) -> bool:
    feasible, forms = problem.g.feasible_set, offered(term.as_conic for term in problem.h.terms)
    # At the edge of its domain h may be infinite, as -log x is. A user's h may have such an edge.
    is_finite = len(forms) == len(problem.h.terms) and not any(form.has_edge for form in forms)
    return problem.f_star is not None or bool(feasible and feasible.is_bounded and is_finite)


def confirms_unbounded(meter: Meter, rtol: float) -> bool:
    """A solver's claim about the subproblem at the meter's point. Poor scaling can mislead one."""
    feasible = meter.g.feasible_set
    if is_known_bounded(meter.problem) or (feasible and feasible.is_bounded):
        return False
    point = meter.point
    if meter.model is not None:  # it is scaled at x0, and the last point may be far from there
        return any(_model_runs_off(meter, meter.model, x, rtol) for x in (point, meter.problem.x0))
    return not meter.is_rescaled or has_no_minimum(meter.g, point, meter.h.subgradient(point))


def _model_runs_off(meter: Meter, model: ModelSolution, x: Array, rtol: float) -> bool:
    """Whether its solutions are feasible, ever farther off, and lower f by undiminished amounts."""
    problem, last_drop, last_length = meter.problem, 0.0, 0.0
    for _ in range(_FLIGHTS):
        if (found := model.solved(x, x)) is None:
            return False
        z = frozen(model.snapped(found.z, meter.boundaries.length(found.z)))
        drop, length = problem.value(x) - problem.value(z), norm(z - x)
        is_feasible = meter.boundaries.infeasibility(z) <= rtol
        if not (is_feasible and drop > last_drop / 2 and length > 2 * last_length):
            return False
        x, last_drop, last_length = z, drop, length
    return True


def falls_without_bound(problem: Problem, x: Array, direction: Array) -> bool:
    """Whether f falls at least linearly along the ray, for as far as it can be computed."""
    if is_known_bounded(problem) or problem.dc_constraints or not direction.any():
        return False
    x, direction = x.astype(float), direction.astype(float)
    if not _falls(problem, x, direction):
        return False
    # Rounding is judged by norms, in which a large variable would excuse a small one's rise.
    scales = problem.scales(x)
    if spread(scales) > UNLIKE and can_rescale(problem.g):
        return _falls(problem.rescaled(scales), x / scales, direction / scales)
    return True


def _falls(problem: Problem, x: Array, direction: Array) -> bool:
    probes = _probes_descended(problem, x, direction)
    if 0 < probes < _PROBES and problem.g.quadratics and problem.n <= sizes.LARGE:
        # An inexact step along a flat valley points slightly up its wall.
        curvature = hessian(problem.g, problem.n) - hessian(problem.h, problem.n)
        eigenvalues, basis = np.linalg.eigh(curvature)
        flat = basis[:, eigenvalues <= 1e-14 * np.abs(eigenvalues).max()]
        probes = _probes_descended(problem, x, flat @ (direction @ flat))
    return probes == _PROBES


def _probes_descended(problem: Problem, x: Array, direction: Array) -> int:
    if not (length := norm(direction)):
        return 0
    size = max(norm(x), norm(problem.x0), length)
    start, last_drop, terms = problem.value(x), 0.0, problem.g.quadratics + problem.h.quadratics
    for probe in range(_PROBES):
        far = x + direction * (10 * 100.0**probe * size / length)
        try:
            g, h = problem.g.value(far), problem.h.value(far)
        except (ArithmeticError, ValueError):  # a user's term that overflows out there
            return probe
        drop, noise = start - (g - h), 1e-12 * (abs(g) + abs(h))
        if drop > max(50 * last_drop, noise):
            last_drop = drop
            continue
        if probe < _FEWEST_PROBES:
            return probe
        # Out here g and h may cancel, or a flat valley's walls be blurred, beyond what is resolved.
        noise += 4 * FLOAT64.eps * norm(far) * sum(term.slope(far) for term in terms)
        return _PROBES if abs(drop - 100 * last_drop) <= noise < np.inf else probe
    return _PROBES
