"""Our proposition about `tpldca_auto`, from docs/methods.md, tested as the paper's theorems are."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.tpldca import Tpldca, TpldcaEps
from harness.algorithms.methods.tpldca_auto import TpldcaAuto
from harness.algorithms.result import Status
from harness.paper.claims.convergence import LAST_STEP, LONGEST, ROUNDING, check_limit
from harness.paper.claims.finding import OURS, ClaimCheck, Tally
from harness.paper.claims.pieces import CONIC_TOLERANCE, exact
from harness.paper.claims.probe import Loop, inner_loops
from harness.paper.claims.trials import Trial, trials
from problems.arithmetic import norm

_OUTER_STEPS = 2  # the first has the strictest test, and the second the loosest
_SOLVED = 1e-6  # a Δ below which x_k solves (PP), as far as a conic solver can tell


def _method(trial: Trial) -> TpldcaAuto:
    return TpldcaAuto(sigma=trial.method.sigma, share=trial.case.draw.one_of(0.25, 1, 4))


def _loops(trial: Trial, method: TpldcaAuto, solver: InnerSolver) -> Iterator[Loop]:
    """Without those that were given up for a smaller λ, whose steps are null."""
    for loop in inner_loops(trial.problem, method, solver):
        if loop.ended or not loop.step or loop.step.x is not loop.sub.x:
            yield loop


def _delta(trial: Trial, loop: Loop) -> Fraction:
    x, u, z = exact(loop.sub.x), exact(loop.sub.u), exact(loop.tested[-1])
    return trial.case.g.value(x) - trial.case.g.value(z) + u.dot(z - x)


def _check_accepted(tally: Tally, trial: Trial, method: TpldcaAuto, loop: Loop) -> None:
    """Both conditions at the largest c, with none of the harness's test."""
    u, z, mu = exact(loop.sub.u), exact(loop.tested[-1]), Fraction(loop.sub.mu)
    delta, length = _delta(trial, loop), norm(z - exact(loop.sub.x))
    spare = delta - (1 - Fraction(method.sigma)) * mu * length**2
    tally.margin(spare / delta, "the accepted point lacks descent")
    allowed = 1.1 * mu * length + 2 * method.share**0.5 * delta / length
    distance = trial.case.g.epsilon_distance(u, z, Fraction(method.share) * delta)
    tally.margin(1 - distance / allowed, "the accepted point is too far", CONIC_TOLERANCE)


def loops_end() -> ClaimCheck:
    tally = Tally(
        f"{OURS} (a)",
        "With λ, θ and ζ measured, an inner iterate passes after finitely many steps, "
        "unless x_k solves (PP).",
    )
    names = set()
    for trial in trials(TpldcaEps, 101, 8):
        method = _method(trial)
        for solver in trial.solvers:
            names.add(solver.name)
            for k, loop in enumerate(islice(_loops(trial, method, solver), _OUTER_STEPS)):
                if loop.ended and loop.ended.status != Status.PRECISION_FLOOR:
                    tally.case(f"{trial.label(solver)}, k = {k}")
                    tally.expect(False, f"the loop is {loop.ended.status}")
                elif abs(_delta(trial, loop)) > _SOLVED:
                    tally.case(f"{trial.label(solver)}, k = {k}")
                    # The harness also ends a loop at rounding, which the proposition cannot use.
                    by_rule = loop.test.passed or loop.test.last.iterate.final
                    tally.expect(by_rule, "no iterate passed on the way to the solution")
                    _check_accepted(tally, trial, method, loop)
    how = (
        f"Each case is one inner loop, by one of {len(names)} solvers, of which one offers no "
        "certificate. Both conditions are recomputed from their definitions."
    )
    return tally.finding("of either condition at the accepted point, as a share", how)


def limits_are_critical() -> ClaimCheck:
    tally = Tally(
        f"{OURS} (b)",
        "With λ, θ and ζ measured, f falls by at least Δ in each step, the steps vanish, "
        "and every cluster point is critical.",
    )
    for number, trial in enumerate(trials(Tpldca, 102, 12)):
        solvers = [solver for solver in trial.solvers if solver.name != "bundle"]  # as for 4.7
        solver, path = solvers[number % len(solvers)], [exact(trial.problem.x0)]
        tally.case(trial.label(solver))
        for k, loop in enumerate(islice(_loops(trial, _method(trial), solver), LONGEST)):
            if loop.ended:
                at_floor = loop.ended.status == Status.PRECISION_FLOOR
                tally.expect(at_floor, f"step {k} is {loop.ended.status}, so there is no sequence")
                break
            path.append(exact(loop.tested[-1]))
            fall, delta = trial.f(path[-2]) - trial.f(path[-1]), _delta(trial, loop)
            tally.expect(min(delta, fall - delta) >= -ROUNDING, f"step {k} descends too little")
            if norm(path[-1] - path[-2]) <= LAST_STEP and delta <= ROUNDING:
                break
        else:
            tally.expect(False, f"the steps have not vanished after {LONGEST}")
        tally.margin(check_limit(tally, trial, path), "the last iterate is not critical")
    how = (
        f"Each case is a run until its step is below {LAST_STEP:g} and Δ below {ROUNDING:g}, or "
        "float64 can go no further. The iterates are judged in rationals."
    )
    return tally.finding("as for Theorem 4.7", how)
