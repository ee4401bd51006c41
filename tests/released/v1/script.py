"""A program on the public interface of 4a99fa3. Frozen: it must pass unchanged for ever."""

import subprocess
import sys

import numpy as np

import harness
import problems
from problems import InputError, Problem
from problems import convex as cv

g = cv.Quadratic([[2, 1], [1, 2]]) + cv.MaxAffine([[-1, 0], [0, 0]])
h = cv.Quadratic([[0, 0], [0, 1]], b=[0, -1], c=0.5)
toy = Problem(g, h, [2.5, 1.5], -1.5)
assert toy.n == 2 and toy.value([1, -2]) == -1.5 and not problems.check(toy)

result = harness.solve(toy, "tpldca", "ista", trace="inner", lam=1.0, tol=0, max_outer=50)
assert result.status == harness.Status.MAX_OUTER and result.reason
assert (result.outer_iterations, result.inner_iterations) == (50, 241)
assert abs(result.gap - 6.55e-9) < 1e-11 and result.counts.total == result.outer[-1].oracle_calls
assert result.inner[0].i == -1 and result.inner_solver == "ista"

for method in (
    "tpldca tpldca_relative tpldca_certificate tpldca_inexact recommended souza souza_tol ap "
    "pldca dca bdca pdcae inertial enhanced"
).split():
    result = harness.solve("toy", method)
    assert result.status == "converged" and result.criticality <= 1e-6, method
    assert np.allclose(result.x, [1, -2], atol=1e-4), method
assert harness.solve("toy", stop=harness.Stop(1e-3, 100, 50, 60.0)).criticality <= 1e-3
assert harness.solve("toy", "bdca", lam=2, alpha=0.2, beta=0.4, omega=0.1).status == "converged"
assert harness.solve("toy", "inertial", lam=1, gamma=0.49).status == "converged"
assert harness.solve("abs", "souza", "halving", precision="rational").status == "inner_stalled"


def heavy_ball(sub, momentum=0.2):
    step = 1 / sub.lipschitz
    z = before = sub.x
    while True:
        forward = z - step * sub.gradient(z) + momentum * (z - before)
        before, z = z, sub.prox(forward, step)
        yield harness.Iterate(z)


def growing_steps(run, start=1.0, starts=1.5, x0=100, rtol=1e-3, label=0.99, escape=1.1):
    """Its parameters have names that later releases may want for themselves."""
    assert (start, starts, x0, rtol, label, escape) == (2.0, 1.4, 50, 1e-4, 0.9, 1.2)
    x, lam = run.x0, start
    while True:
        zeta = rtol / (run.k + 1) ** 2
        test = harness.AcceptanceTest(descent=label / lam, theta=escape / lam, zeta=zeta)
        z = run.solve(x, run.h_subgradient(x), lam, test).x
        assert run.f_change(x, z) <= 0
        x = z
        yield x
        lam = min(starts * lam, x0)


own = {"start": 2.0, "starts": 1.4, "x0": 50, "rtol": 1e-4, "label": 0.9, "escape": 1.2}
assert harness.solve("toy", growing_steps, heavy_ball, **own).status == "converged"

A, b = np.array([[1.0, 2], [3, -1], [0, 1]]), np.array([1.0, 0, -1])
x = np.array([0.5, -2.0])
for term, value in [
    (cv.LeastSquares(A, b, weight=2), 33.5),
    (cv.MaxAffine(A, b, weight=2), 7),
    (cv.MaxAbs(A, b, weight=2), 7),
    (cv.AbsAffine(A, b, weight=2), 18),
    (cv.Hinge(A, b, weight=2), 7),
    (cv.MaxQuadratic([np.eye(2)], [[1, 0]], [1], weight=2), 7.25),
    (cv.L1(weight=[1, 2], center=1), 6.5),
    (cv.L2(weight=2), 17**0.5),
    (cv.SumLargest(k=1, weight=2), 4),
    (cv.Linear(b=[1, 1], c=1), -0.5),
    (cv.SquaredNorm(weight=2, center=[0.5, 0]), 4),
    (cv.CappedL1Excess(weight=1, shape=1), 1),
    (cv.McpExcess(weight=1, shape=2), 1.0625),
    (cv.ScadExcess(weight=1, shape=3), 0.25),
    (cv.Function(lambda v: v @ v, gradient=lambda v: 2 * v, lipschitz=2), 4.25),
]:
    assert isinstance(term, cv.Term) and abs(Problem(term, None, x).value(x) - value) < 1e-12, term
for constraint in (cv.Box(lower=0, upper=1), cv.Ball(radius=1, center=0), cv.Simplex(total=1)):
    inside = Problem(cv.Sum([cv.SquaredNorm(1, [3, 0]), constraint]), None, [0.5, 0.5])
    assert np.allclose(harness.solve(inside, "dca").x, [1, 0], atol=1e-6)

assert problems.build("polyhedral", n=5, seed=1, start=2).n == 5
lasso = problems.build("regression", data="diabetes", penalty="capped_l1", weight=0.05, shape=0.1)
assert abs(lasso.f_star - 0.270667653136) < 1e-10
try:
    problems.build("toy", n=3)
except InputError:
    pass
else:
    raise AssertionError("an unknown key was accepted")

command = [sys.executable, "-m", "harness", "-m", "method=souza,tpldca", "problem.start=range(2)"]
command += ["stop.tol=1e-4", "jobs=1", "report=false", "out=out"]
subprocess.run(command, check=True)
subprocess.run([sys.executable, "-m", "harness.compare", "out", "out"], check=True)
results = harness.load("out")
runs = results.runs
assert results.manifest["complete"] and results.inner.empty and len(results.outer)
assert sorted(runs.method) == ["souza"] * 2 + ["tpldca"] * 2 and set(runs.start) == {0, 1}
assert (runs.status == "converged").all() and (runs.criticality <= runs.tol).all()
