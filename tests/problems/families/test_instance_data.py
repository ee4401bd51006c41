"""f, written from `problem.data` as the manual gives it, is the family's f."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from problems import build


def log(d, x):
    return d.weight * np.log(1 + abs(x) / d.shape).sum()


def fit(d, x):
    return np.mean((d.A @ x - d.b) ** 2) / 2


def logistic(d, x):
    loss, w = np.logaddexp(0, -d.labels * (d.A @ x)).mean(), x[d.penalised]
    return loss + d.ridge * w @ w / 2 + log(d, w)


def ramp(d, x):
    return d.weight * x @ x / 2 + (1 + d.K @ x).clip(0, 1 - d.shape).mean()


def squares(d, x):
    return ((d.points[:, None] - x.reshape(d.k, -1)) ** 2).sum(axis=2).min(axis=1).sum()


def h(d, x):
    return max(d.C @ x + d.d)


LOG = {"penalty": "log"}
CASES = [
    ("regression", LOG, lambda d, x: fit(d, x) + log(d, x)),
    ("regression", LOG | {"density": 0.1, "shape": 2}, lambda d, x: fit(d, x) + log(d, x)),
    (
        "regression",
        {"penalty": "l1_l2", "density": 0.1, "standardize": False},
        lambda d, x: fit(d, x) + d.l1_weight * abs(x).sum() - d.weight * np.linalg.norm(x),
    ),
    ("logistic", LOG, logistic),
    ("svm", {"density": 0.1}, ramp),
    ("imaging", LOG | {"shape": 0.3}, lambda d, x: sum((x - d.b) ** 2) / 2 + log(d, d.D @ x)),
    ("polyhedral", {}, lambda d, x: max(d.A @ x + d.b) - h(d, x)),
    ("quadratic", {}, lambda d, x: x @ d.Q @ x / 2 + d.b @ x - h(d, x)),
    ("quadratic", {"h": "quadratic"}, lambda d, x: x @ (d.Q - d.P) @ x / 2 + d.b @ x),
    ("max_quadratic", {}, lambda d, x: max(d.Q @ x @ x / 2 + d.b @ x + d.c) - h(d, x)),
    ("boxqp", {"n": 4}, lambda d, x: -x @ d.Q @ x / 2 - d.c @ x),
    ("trust_region", {}, lambda d, x: x @ d.A @ x / 2 + d.b @ x),
    ("maxcut", {}, lambda d, x: (x @ d.W @ x - d.W.sum()) / 4),
    ("clique", {}, lambda d, x: -x @ d.A @ x - x @ x / 2),
    ("clustering", {"data": "blobs", "m": 20}, squares),
    ("portfolio", {}, lambda d, x: x @ d.S @ x),
]


@pytest.mark.parametrize("name, options, f", CASES)
def test_the_data_gives_f(name, options, f):
    problem = build(name, **options)
    x = problem.seeded_start(1)
    assert f(SimpleNamespace(**problem.data), x) == pytest.approx(problem.value(x), rel=1e-10)


@pytest.mark.parametrize("density", [1, 0.1])
def test_the_data_cannot_be_changed_even_in_a_worker(density):
    data = pickle.loads(pickle.dumps(build("regression", density=density, standardize=False))).data
    A = data["A"]
    with pytest.raises(ValueError, match="read-only"):
        A *= 2
    with pytest.raises(TypeError):
        data["weight"] = 1
