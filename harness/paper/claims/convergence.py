"""Sections 4.2 and 6.2: descent at every step, vanishing steps, and a critical limit."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, pairwise

from harness.algorithms.methods.tpldca import Tpldca, TpldcaEps
from harness.algorithms.result import Status
from harness.paper.claims.finding import ClaimCheck, Tally, show
from harness.paper.claims.hull import hull_distance
from harness.paper.claims.pieces import exact
from harness.paper.claims.trials import Trial, trials
from problems.arithmetic import Array, norm

# A run is followed until both are reached. For a smooth g, ∂_ζ g is about √ζ wide.
LAST_STEP, _LAST_ZETA = 1e-7, 1e-12
LONGEST = 600
_CRITICAL = 1e-5
ROUNDING = 1e-12


def _paths(
    tally: Tally, algorithm: type[Tpldca], stream: int
) -> Iterator[tuple[Trial, list[Array]]]:
    """x_0, x_1, ... of each trial, as exact numbers."""
    for number, trial in enumerate(trials(algorithm, stream, 12)):
        # Cuts compare values, so on curved pieces a bundle stops at half of float64's digits.
        solvers = [solver for solver in trial.solvers if solver.name != "bundle"]
        solver = solvers[number % len(solvers)]
        tally.case(trial.label(solver))
        path = [trial.problem.x0]
        for k, loop in enumerate(islice(trial.loops(solver), LONGEST)):
            if loop.ended:
                at_floor = loop.ended.status == Status.PRECISION_FLOOR
                tally.expect(at_floor, f"step {k} is {loop.ended.status}, so there is no sequence")
                break
            path.append(loop.tested[-1])
            if norm(path[-1] - path[-2]) <= LAST_STEP and trial.zeta(k) <= _LAST_ZETA:
                break
        else:
            tally.expect(False, f"the steps have not vanished after {LONGEST}")
        yield trial, [exact(x) for x in path]


def _check_descent(tally: Tally, trial: Trial, path: list[Array]) -> None:
    """Part (a), with the η‖x_{k+1} - x_k‖² that the proof adds, from which (b) and (c) follow."""
    method = trial.method
    rho, gamma = map(Fraction, method.allowances)
    eta = (1 - Fraction(method.sigma)) / Fraction(method.lam) - gamma - rho
    merit = trial.f(path[0])  # x_{-1} = x_0
    for k, (x, after) in enumerate(pairwise(path)):
        squared = (after - x).dot(after - x)
        before, merit = merit, trial.f(after) + (gamma / 2 + rho) * squared
        spare = before - merit - eta * squared
        tally.expect(spare >= -ROUNDING, f"step {k} descends by {show(-spare)} too little")
        if squared > ROUNDING * 1e4:
            tally.margin(spare / squared * Fraction(method.lam), f"step {k} descends too little")


def _criticality(trial: Trial, x: Array) -> Fraction:
    """The distance between ∂̂_δ g(x) and ∂̂_δ h(x), which lie within ∂_δ g(x) and ∂_δ h(x)."""
    of_g, of_h = (side.strict_vertices(x, _CRITICAL) for side in (trial.case.g, trial.h))
    return hull_distance(0 * x, [v - u for v in of_g for u in of_h])


def check_limit(tally: Tally, trial: Trial, path: list[Array]) -> float:
    spare = _CRITICAL - float(_criticality(trial, path[-1]))
    tally.expect(spare >= 0, f"the run settles at {show(path[-1])}, which is not critical")
    above = trial.f(path[-1]) - min(map(trial.f, path[-10:]))
    tally.expect(above <= _CRITICAL, "f at the last iterate is not the limit of its values")
    return spare


_DESCENT_MARGIN = "descent beyond the proof's η‖x_{k+1} − x_k‖², over ‖x_{k+1} − x_k‖²/λ"
_RUNS = (
    f"Each case is a run until its step is below {LAST_STEP:g} and ζ below {_LAST_ZETA:g}, or "
    "float64 can go no further. Half have ρ, γ > 0. The iterates are judged in rationals."
)


def theorem_4_6() -> ClaimCheck:
    tally = Tally(
        "Theorem 4.6",
        "In Algorithm 2, f(x_k) + (γ/2 + ρ)‖x_k − x_{k−1}‖² decreases, the steps vanish, "
        "and f(x_k) converges.",
    )
    for trial, path in _paths(tally, TpldcaEps, 46):
        _check_descent(tally, trial, path)
    return tally.finding(_DESCENT_MARGIN, _RUNS)


def theorem_4_7() -> ClaimCheck:
    tally = Tally(
        "Theorem 4.7", "Every cluster point x̄ of Algorithm 2 is critical, and f(x_k) → f(x̄)."
    )
    for trial, path in _paths(tally, TpldcaEps, 47):
        tally.margin(check_limit(tally, trial, path), "the last iterate is not critical")
    return tally.finding(f"δ = {_CRITICAL:g} less dist(∂̂_δ g, ∂̂_δ h) at the last iterate", _RUNS)


def theorem_6_1() -> ClaimCheck:
    tally = Tally("Theorem 6.1", "Theorems 4.6 and 4.7 hold for Algorithm 3.")
    for trial, path in _paths(tally, Tpldca, 61):
        _check_descent(tally, trial, path)
        check_limit(tally, trial, path)
    return tally.finding(_DESCENT_MARGIN, f"{_RUNS} The last is critical to {_CRITICAL:g}.")
