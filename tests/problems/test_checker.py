import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from problems import Problem, build
from problems.checker import check
from problems.convex import L1, Ball, Box, Function, Simplex, SquaredNorm
from problems.registry import FAMILIES

X0 = [1.0, -2.0, 0.5]
SCALES = np.array([1e-8, 1.0, 1e8])


def findings(term, x0=X0, seed=0):
    return check(Problem(term, None, x0), seed)


def soft_threshold(x, t):
    return np.sign(x) * np.maximum(np.abs(x) - t, 0)


def l1(x):
    return np.abs(x).sum()


def half_square(x):
    return x @ x / 2


def single(x):
    return x.astype(np.float32)


CORRECT = {
    "l1": Function(l1, subgradient=np.sign, prox=soft_threshold),
    "l1, one-sided at the kink": Function(l1, subgradient=lambda x: np.where(x < 0, -1, 1)),
    "maximum": Function(np.max, subgradient=lambda x: np.eye(len(x))[x.argmax()]),
    "constant": Function(lambda x: 3, np.zeros_like, prox=lambda x, t: x, lipschitz=0),
    "uneven scales": Function(
        lambda x: half_square(SCALES * x),
        lambda x: SCALES**2 * x,
        prox=lambda x, t: x / (1 + t * SCALES**2),
        lipschitz=1e16,
    ),
    "huge offset": Function(lambda x: 1e15 + half_square(x), lambda x: x, lipschitz=1),
    "cancelling offset": Function(
        lambda x: (1e9 + half_square(x)) - 1e9,
        lambda x: (x + 1e9) - 1e9,
        prox=lambda x, t: x / (1 + t),
        lipschitz=1,
    ),
    "expanded square": Function(
        lambda x: (x * x - 2e6 * x + 1e12).sum(), lambda x: 2 * x - 2e6, lipschitz=2
    ),
    "log cosh": Function(lambda x: np.log(np.cosh(x)).sum(), np.tanh, lipschitz=1),
    "naive softplus": Function(
        lambda x: np.log(1 + np.exp(x - 40)).sum(), lambda x: expit(x - 40), lipschitz=0.25
    ),
    "naive log-sum-exp": Function(
        lambda x: np.log(np.exp(20 * x).sum()),
        lambda x: 20 * np.exp(20 * x) / np.exp(20 * x).sum(),
        lipschitz=200,
    ),
    "overflowing": Function(
        lambda x: math.exp(9 * x.sum()), lambda x: np.full(len(x), 9 * math.exp(9 * x.sum()))
    ),
    "single precision": Function(
        lambda x: np.sqrt(1 + single(x) ** 2).sum(),
        lambda x: single(x) / np.sqrt(1 + single(x) ** 2),
        lipschitz=1,
    ),
    "convex on its box only": Function(lambda x: ((x + 2) ** 3).sum(), lambda x: 3 * (x + 2) ** 2)
    + Box(-2, 2),
}

FAULTY = {
    "concave": ("convexity", Function(lambda x: -half_square(x), lambda x: -x)),
    "cubic": ("convexity", Function(lambda x: (x**3).sum(), lambda x: 3 * x**2)),
    "wavy": (
        "convexity",
        Function(lambda x: half_square(x) + 1.3 * np.cos(x).sum(), lambda x: x - 1.3 * np.sin(x)),
    ),
    "capped": (
        "convexity",
        Function(
            lambda x: np.minimum(abs(x), 1).sum(), subgradient=lambda x: np.sign(x) * (abs(x) < 1)
        ),
    ),
    "count": ("convexity", Function(np.count_nonzero, subgradient=np.zeros_like)),
    "factor of two": ("gradient", Function(lambda x: x @ x, lambda x: x)),
    "0.1% off": ("gradient", Function(half_square, lambda x: 1.001 * x)),
    "wrong sign": ("gradient", Function(l1, subgradient=lambda x: -np.sign(x))),
    "wrong at the kink": (
        "gradient",
        Function(l1, subgradient=lambda x: np.where(x == 0, 2, np.sign(x))),
    ),
    "small constant": ("lipschitz", Function(half_square, lambda x: x, lipschitz=0.99)),
    "no constant exists": (
        "lipschitz",
        Function(lambda x: (x**4).sum(), lambda x: 4 * x**3, lipschitz=100),
    ),
    "prox ignores t": (
        "prox",
        Function(l1, subgradient=np.sign, prox=lambda x, t: soft_threshold(x, 1)),
    ),
    "hard threshold": (
        "prox",
        Function(l1, subgradient=np.sign, prox=lambda x, t: x * (abs(x) > t)),
    ),
    "prox goes too far": (
        "prox",
        Function(l1, subgradient=np.sign, prox=lambda x, t: soft_threshold(x, 1.1 * t)),
    ),
    "prox has the wrong shape": (
        "prox",
        Function(l1, subgradient=np.sign, prox=lambda x, t: x[1:]),
    ),
    "raises": ("evaluation", Function(lambda x: x[7], np.ones_like)),
    "gradient has the wrong shape": ("evaluation", Function(half_square, lambda x: x[1:])),
    "undefined at zero": (
        "evaluation",
        Function(np.linalg.norm, subgradient=lambda x: x / np.linalg.norm(x)),
    ),
}


@pytest.mark.parametrize("name", CORRECT)
def test_a_correct_term_raises_no_alarm(name):
    assert findings(CORRECT[name]) == []


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_found_and_named(name):
    kind, term = FAULTY[name]
    assert [finding.kind for finding in findings(term)] == [kind]


def test_a_term_need_only_be_defined_on_the_constraint_set():
    entropy = Function(lambda x: x @ np.log(x), lambda x: 1 + np.log(x))
    assert findings(entropy + Simplex(), [0.25, 0.25, 0.5]) == []


def test_a_wrong_projection_is_found():
    class ClippedBall(Ball):
        def prox(self, x, t):
            return super().prox(np.clip(x, -1, 1), t)

    assert [finding.kind for finding in findings(ClippedBall(), [0.1, 0.2])] == ["prox"]


def test_a_finding_names_the_side_the_term_and_the_coordinate():
    slip = np.ones(300)
    slip[137] = 1.01
    h = L1() + Function(half_square, lambda x: slip * x)
    (finding,) = check(Problem(SquaredNorm(), h, np.linspace(1, 2, 300)))
    assert (finding.side, finding.term, finding.coordinate) == ("h", 2, 137)
    assert "term 2 of h" in str(finding) and "x[137]" in str(finding)
    assert f"slope {1.01 * finding.point[137]:.7g}" in finding.detail


@pytest.mark.parametrize(
    ("least", "lipschitz", "kind"), [(-0.01, 10, "convexity"), (0, 9.9, "lipschitz")]
)
def test_one_bad_eigenvalue_among_thirty_is_found(least, lipschitz, kind):
    basis = np.linalg.qr(np.random.default_rng(1).normal(size=(30, 30)))[0]
    Q = basis * np.linspace(least, 10, 30) @ basis.T
    term = Function(lambda x: x @ Q @ x / 2, lambda x: Q @ x, lipschitz=lipschitz)
    assert [finding.kind for finding in findings(term, np.ones(30))] == [kind]


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.integers(-12, 12), st.integers(-6, 6), st.integers(0, 100))
def test_the_verdict_does_not_depend_on_scale(weight_exponent, size_exponent, seed):
    weight, x0 = 10.0**weight_exponent, 10.0**size_exponent * np.array(X0)

    def kinds(slip):
        term = Function(
            lambda x: weight * l1(x),
            subgradient=lambda x: slip * weight * np.sign(x),
            prox=lambda x, t: soft_threshold(x, slip * weight * t),
        )
        return [finding.kind for finding in findings(term, x0, seed)]

    assert kinds(1.0) == []
    assert kinds(1.1) == ["gradient", "prox"]


VARIANTS = {
    "joki": [{"number": number} for number in range(1, 17)],
    "regression": [{"penalty": penalty} for penalty in ("l1_l2", "capped_l1", "mcp", "scad")],
    "file": [],
    "custom": [],
}


@pytest.mark.parametrize(
    ("family", "options"),
    [(family, options) for family in FAMILIES for options in VARIANTS.get(family, [{}])],
    ids=str,
)
def test_every_registered_problem_is_sound(family, options):
    assert [str(finding) for finding in check(build(family, **options))] == []
