"""Recognises an f that is unbounded below, long before the iterates overflow."""

import numpy as np

from harness.algorithms.exact.factorisation import hessian
from problems.arithmetic import Array, norm
from problems.convex import Box
from problems.problem import Problem

_RUNGS = 6  # probes at 10, 10³, ..., 10¹¹ times the size of x0
_LARGEST_DIAGONALISED = 500


def is_known_bounded(problem: Problem) -> bool:
    compact = any(
        not isinstance(term, Box) or np.isfinite(np.subtract(term.upper, term.lower)).all()
        for term in problem.g.constraints
    )
    return compact or problem.f_star is not None


def falls_without_bound(problem: Problem, x: Array, direction: Array) -> bool:
    """Whether f falls at least linearly along the ray, over ten orders of magnitude."""
    if is_known_bounded(problem) or not direction.any():
        return False
    x, direction = x.astype(float), direction.astype(float)
    rungs = _rungs_descended(problem, x, direction)
    if 0 < rungs < _RUNGS and problem.g.quadratics and problem.n <= _LARGEST_DIAGONALISED:
        # An inexact step along a flat valley points slightly up its wall.
        curvature = hessian(problem.g, problem.n) - hessian(problem.h, problem.n)
        eigenvalues, basis = np.linalg.eigh(curvature)
        flat = basis[:, eigenvalues <= 1e-14 * np.abs(eigenvalues).max()]
        rungs = _rungs_descended(problem, x, flat @ (direction @ flat))
    return rungs == _RUNGS


def _rungs_descended(problem: Problem, x: Array, direction: Array) -> int:
    if not (length := norm(direction)):
        return 0
    start, last_drop = problem.value(x), 0.0
    for rung in range(_RUNGS):
        far = x + direction * (10 * 100**rung * (1 + norm(problem.x0)) / length)
        try:
            g, h = problem.g.value(far), problem.h.value(far)
        except (ArithmeticError, ValueError):  # a user's term that overflows out there
            return rung
        drop, noise = start - (g - h), 1e-12 * (abs(g) + abs(h))
        if rung >= _RUNGS - 2 and abs(drop) <= noise:  # g and h cancel beyond what can be resolved
            return _RUNGS
        if not drop > max(50 * last_drop, noise):
            return rung
        last_drop = drop
    return _RUNGS
