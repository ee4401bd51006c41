"""Ten constrained problems, after the examples of Shen, Diamond, Gu and Boyd (2016), in CVXPY."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from problems.families.family import Family, at_least
from problems.problem import Problem


def _farthest_points(cp: Any, rng: np.random.Generator) -> Any:
    x, y = cp.Variable(2, name="x"), cp.Variable(2, name="y")
    return cp.Problem(cp.Maximize(cp.norm(x - y, 2)), [x >= 0, x <= 1, y >= 0, y <= 1])


def _circles(cp: Any, rng: np.random.Generator) -> Any:
    """Ten circles in the smallest square."""
    radii, centres = rng.uniform(1, 3, 10), cp.Variable((10, 2), name="centres")
    apart = [
        cp.norm(centres[i] - centres[j], 2) >= radii[i] + radii[j]
        for i, j in combinations(range(10), 2)
    ]
    return cp.Problem(cp.Minimize(cp.max(cp.max(cp.abs(centres), axis=1) + radii)), apart)


def _boolean_least_squares(cp: Any, rng: np.random.Generator) -> Any:
    n, signal_to_noise = 100, 7
    A, x = rng.standard_normal((n, n)), cp.Variable(n, name="x")
    y = A @ rng.choice([-1, 1], n) + rng.normal(0, np.sqrt(n / signal_to_noise), n)
    return cp.Problem(cp.Minimize(cp.norm(A @ x - y, 2)), [cp.square(x) == 1])


def _path(cp: Any, rng: np.random.Generator) -> Any:
    """The shortest way round five discs."""
    centres = np.array([[2, 2.2], [4.5, 5], [6, 8], [7, 6], [8.5, 9]])
    radii, steps = [1, 0.8, 0.4, 1.4, 0.5], 50
    points, length = cp.Variable((steps + 1, 2), name="points"), cp.Variable(name="length")
    limits = [points[0] == 0, points[steps] == 10]
    for i in range(steps):
        limits.append(cp.norm(points[i + 1] - points[i], 2) <= length / steps)
        limits += [cp.norm(points[i] - c, 2) >= r for c, r in zip(centres, radii, strict=True)]
    return cp.Problem(cp.Minimize(length), limits)


def _collision(cp: Any, rng: np.random.Generator) -> Any:
    """Two vehicles reach their goals on the least fuel, and keep apart."""
    firsts = np.array([[1, 4, 0.5, 0.5], [3, 5, -0.5, 0]])
    lasts = np.array([[3, 3, 0, -0.5], [3.5, 3.5, 0.5, -0.5]])
    times, limits, fuel, positions = 100, [], 0, []
    for i, (first, last) in enumerate(zip(firsts, lasts, strict=True), start=1):
        p, v = (cp.Variable((times, 2), name=f"{name}{i}") for name in ("position", "velocity"))
        u = cp.Variable((times - 1, 2), name=f"input{i}")
        limits += [p[0] == first[:2], v[0] == first[2:], p[-1] == last[:2], v[-1] == last[2:]]
        limits += [p[1:] == p[:-1] + 0.1 * v[:-1], v[1:] == 0.95 * v[:-1] + 0.1 * u]
        limits.append(cp.norm(u, "inf", axis=1) <= 0.5)
        fuel += cp.sum(cp.abs(u))
        positions.append(p)
    limits += [cp.norm(positions[0][t] - positions[1][t], 2) >= 0.6 for t in range(times)]
    return cp.Problem(cp.Minimize(fuel), limits)


def _sparse_recovery(cp: Any, rng: np.random.Generator) -> Any:
    n, measurements, nonzeros = 100, 68, 38
    A, signal = rng.standard_normal((measurements, n)), np.zeros(n)
    signal[rng.choice(n, nonzeros, replace=False)] = 10 * np.abs(rng.standard_normal(nonzeros))
    x = cp.Variable(n, name="x", nonneg=True, value=np.ones(n))
    return cp.Problem(cp.Minimize(cp.sum(cp.sqrt(x))), [A @ x == A @ signal])


def _phase_retrieval(cp: Any, rng: np.random.Generator) -> Any:
    """The rows of x are a signal's real and imaginary parts."""
    n, measurements = 128, 384
    probes = rng.random((measurements, n)) + 1j * rng.random((measurements, n))
    sizes = np.abs(probes.conj() @ (rng.random(n) + 1j * rng.random(n)))
    x, limits = cp.Variable((2, n), name="x"), []
    for probe, size in zip(probes, sizes, strict=True):
        parts = x @ probe.real + np.array([[0, 1], [-1, 0]]) @ x @ probe.imag
        limits.append(cp.norm(parts, 2) == size)
    return cp.Problem(cp.Minimize(0), limits)


def _filter(cp: Any, rng: np.random.Generator) -> Any:
    """A low-pass filter with the least gain in its stop band."""
    taps, leak, limits = cp.Variable(10, name="taps"), cp.Variable(name="leak"), []
    for i, frequency in enumerate(np.linspace(0, np.pi, 100)):
        angles = frequency * np.arange(10)
        gain = cp.norm(np.array([np.cos(angles), np.sin(angles)]) @ taps, 2)
        limits += [gain >= 0.9] if i < 35 else []
        limits.append(gain <= (1.1 if i < 50 else leak))
    return cp.Problem(cp.Minimize(leak), limits)


def _singular_vector(cp: Any, rng: np.random.Generator) -> Any:
    """A sparse unit vector that a matrix shrinks the most."""
    A, x = rng.standard_normal((10, 10)), cp.Variable(10, name="x")
    A /= np.linalg.svd(A, compute_uv=False)[-1]
    return cp.Problem(cp.Minimize(cp.norm(A @ x, 2)), [cp.norm(x, 2) == 1, cp.norm(x, 1) <= 2])


def _covariance(cp: Any, rng: np.random.Generator) -> Any:
    """The most likely covariance with known signs."""
    n, count = 20, 30
    offsets = np.abs(np.subtract.outer(range(n), range(n)))
    truth = (offsets == 0) - 0.2 * (offsets == 3) + 0.6 * (offsets == 6)
    samples = rng.standard_normal((count, n)) @ np.linalg.cholesky(truth).T
    covariance = cp.Variable((n, n), name="covariance", symmetric=True, value=np.eye(n))
    misfit = cp.Variable(name="misfit", value=1.0)
    total = sum(cp.matrix_frac(sample, covariance) for sample in samples)
    limits = [total / count <= misfit, covariance[truth == 0] == 0]
    limits += [covariance[truth > 0] >= 0, covariance[truth < 0] <= 0]
    return cp.Problem(cp.Minimize(cp.log_det(covariance) + misfit), limits)


Example = Literal[
    "farthest_points",
    "circles",
    "boolean_least_squares",
    "path",
    "collision",
    "sparse_recovery",
    "phase_retrieval",
    "filter",
    "singular_vector",
    "covariance",
]
MODELS = {example: globals()[f"_{example}"] for example in get_args(Example)}


def model(example: str, seed: int = 0) -> Any:
    """The example as a CVXPY problem."""
    import cvxpy

    return MODELS[example](cvxpy, np.random.default_rng(seed))


@dataclass(frozen=True, kw_only=True)
class Modelled(Family):
    name = "modelled"
    usual_method: ClassVar[str] = "recommended"
    example: Example = "circles"
    seed: int = 0

    def check(self) -> None:
        at_least(0, seed=self.seed)

    def standard(self) -> Problem:
        from problems.modelling.translate import from_cvxpy

        return from_cvxpy(model(self.example, self.seed))
