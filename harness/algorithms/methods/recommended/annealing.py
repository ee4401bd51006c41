"""Looks for a lower valley by DCA steps with inertia and fading noise.

A bounded polyhedron may hold exponentially many local minima, most of them poor, and no first-order
test can tell them apart.
"""

import numpy as np

from harness.algorithms.run import Run
from problems.arithmetic import Array, frozen, norm

_INERTIA = 0.9  # the customary heavy-ball weight, which remembers about ten steps
_FIRST_NOISE = 0.5  # as a share of the way from the start, which leaves it without units
_STEPS_PER_VARIABLE, _MOST_STEPS = 6, 600  # a budget, as each costs as much as a DCA step
_QUIET_SHARE = 0.1  # of the steps, at the end, so that the point settles


def suits_annealing(run: Run) -> bool:
    """Whether DCA's step is one cheap projection onto a bounded polyhedron."""
    g = run.g
    if not (run.h.terms and g.isotropic and g.constraints and g.has_prox) or g.prox_is_rough:
        return False
    shape = run.structure.polyhedron if g.feasible_set and g.feasible_set.is_bounded else None
    return shape is not None and shape.rows.shape[0] <= 1


def anneal(run: Run, start: Array, x: Array) -> Array | None:
    """A point below x, the critical point to which `start` has led, or None. It is seeded."""
    g, n = run.g, len(x)
    steps = min(_STEPS_PER_VARIABLE * n, _MOST_STEPS)
    rng = np.random.default_rng(np.argsort(start, kind="stable")[:8])  # differs between starts
    noise = _FIRST_NOISE * norm(x - start) / n**0.5
    y = before = x
    for k in range(steps):
        run.check_time()
        run.counts.g_gradients += 1
        run.counts.g_proxes += 1
        z = y - (g.smooth_gradient(y) - run.h_subgradient(y)) / g.isotropic
        if (heat := 1 - k / ((1 - _QUIET_SHARE) * steps)) > 0:
            z += _INERTIA * (y - before) + heat * noise * rng.standard_normal(n)
        before, y = y, frozen(g.project(z))
    rounding = run.arithmetic.resolution * abs(run.f_change(start, x))
    return y if run.f_change(x, y) < -rounding else None
