"""Recognises an f that is unbounded below, long before the iterates overflow."""

import numpy as np

from harness.algorithms.exact.factorisation import hessian
from problems.arithmetic import FLOAT64, Array, norm
from problems.convex import sizes
from problems.convex.rescaling import can_rescale
from problems.convex.scales import UNLIKE, spread
from problems.convex.term import offered
from problems.problem import Problem

_PROBES = 12  # probes at 10, 10³, ..., 10²³ times the size of the run's points
_FEWEST_PROBES = 4  # that must show a fall before rounding may hide the rest


def is_known_bounded(problem: Problem) -> bool:
    feasible, forms = problem.g.feasible_set, offered(term.as_conic for term in problem.h.terms)
    # At the edge of its domain h may be infinite, as -log x is. A user's h may have such an edge.
    is_finite = len(forms) == len(problem.h.terms) and not any(form.has_edge for form in forms)
    return problem.f_star is not None or bool(feasible and feasible.is_bounded and is_finite)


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
