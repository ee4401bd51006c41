"""A typical curvature of g, which gives λ and θ their units.

It reads only slopes and differences of points, so it ignores shifts of x and of g, and follows
their units.
"""

from functools import cache
from math import exp, inf, isfinite, log

import numpy as np

from harness.algorithms.run import Run
from problems.arithmetic import Array, frozen, norm
from problems.errors import guarded

# The ray is searched from 1e-9 to 1e9 times a guess: clear of rounding, and beyond any poor guess.
_REACH = log(1e9)
_STRIDE = log(10)  # outwards, so that no probe is over ten times farther than it need be
_BISECTIONS = 40  # leave an error of 4e-11, so that the guess has no say in the steps


def measure_curvature(run: Run, x: Array) -> float:
    """The mean of the Hessian's diagonal where the terms know it, and else a secant's."""
    diagonals = [term.curvatures(len(x)) for term in run.g.smooth_terms]
    known = [float(np.mean(diagonal)) for diagonal in diagonals if diagonal is not None]
    if len(known) == len(diagonals) and sum(known) > 0:
        return sum(known)
    return _secant_curvature(run, x)


def _secant_curvature(run: Run, x: Array) -> float:
    """1/t, where along x + t·s, with s = u - ∂g(x), g's slope has risen by ‖s‖².

    For a smooth g that t is the exact line search's. Where slopes are bounded, half of their whole
    rise is enough. A kink at x itself has no length, and is left out of the rise.
    """
    run.counts.g_gradients += 1
    s = run.h_subgradient(x) - run.g.subgradient(x)
    if not 0 < (length := float(norm(s))) < inf:
        return 1.0  # x is critical, or h has no slope there, so no step depends on this

    def slope_at(log_t: float) -> float:
        y = frozen(run.g.project(x + exp(log_t) * s))
        return float(run.g.subgradient(y).dot(s)) if isfinite(run.g.value(y)) else inf

    @cache
    def slope(log_t: float) -> float:
        run.counts.g_gradients += 1
        return found if isfinite(found := guarded(slope_at, log_t)) else inf

    guess = log((float(norm(x)) or abs(float(run.g.value(x))) / length or 1.0) / length)
    near, far = guess - _REACH, guess
    # A user's function is not sent far off unless its slopes are bounded.
    while far < guess + _REACH and slope(far) - slope(near) < 2 * length**2:
        far += _STRIDE
    rise = min(length**2, (slope(far) - slope(near)) / 2)
    if not rise > length**2 * run.arithmetic.resolution:  # g is affine as far as its domain goes
        travel = float(norm(run.g.project(x + exp(far) * s) - x)) if run.g.constraints else 0.0
        return length / travel if 0 < travel < length * exp(far) / 2 else exp(-guess)
    level = slope(near) + rise
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        near, far = (middle, far) if slope(middle) < level else (near, middle)
    return exp(-far)
