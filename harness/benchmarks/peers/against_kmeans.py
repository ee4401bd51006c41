"""scikit-learn's KMeans, by Lloyd's method, from the same start and on one thread like us."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import harness
from harness.benchmarks.peers.timing import Comparison, Speed, alternating_times, milliseconds
from problems import Problem, build
from problems.arithmetic import Array

_POINTS, _DIMENSIONS, _K = 8000, 5, 12
_SPREADS = (3.0, 1.0, 0.0)  # of the true centres, in units of the noise


def _points(spread: float) -> Array:
    rng = np.random.default_rng(0)
    centres = spread * rng.standard_normal((_K, _DIMENSIONS))
    return centres[rng.integers(_K, size=_POINTS)] + rng.standard_normal((_POINTS, _DIMENSIONS))


def _ours(problem: Problem) -> Array:
    return harness.solve(problem, "recommended", escape=False).x


def _theirs(points: Array, start: Array) -> Array:
    """With tol=0 it stops where no point changes its centre: at a critical point, as we do."""
    from sklearn.cluster import KMeans

    fitted = KMeans(_K, init=start.reshape(_K, -1), n_init=1, tol=0, max_iter=10_000).fit(points)
    return fitted.cluster_centers_.ravel()


def compare(repeats: int) -> Comparison:
    rows = [["spread of the centres", "ours ms", "KMeans ms", "ratio", "our f / its f - 1"]]
    speeds, excesses = [], []
    for spread in _SPREADS:
        points = _points(spread)
        problem = build("clustering", data=points, k=_K)
        sides = [partial(_ours, problem), partial(_theirs, points, problem.x0)]
        ours, theirs = (problem.value(solve()) for solve in sides)
        with threadpool_limits(1):  # only now is scikit-learn's OpenMP loaded, to be limited
            times = alternating_times(sides, repeats)
        speeds.append(Speed.of(*times))
        excesses.append(ours / theirs - 1)
        figures = (str(speeds[-1]), f"{excesses[-1]:.1e}")
        rows.append([f"{spread:g}", *map(milliseconds, times), *figures])
    as_good = max(excesses) <= 1e-9
    verdict = f"At least {min(speeds)} times as fast (target 1)"
    verdict += ", at an objective as good." if as_good else ", at a worse objective."
    return Comparison(rows, verdict, as_good and min(speeds).typical >= 1)
