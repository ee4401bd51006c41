"""Sections 4.1 and 6.3: the inner loop ends, whichever convergent solver feeds it."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from harness.algorithms.exact.routes import exact_solution
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.methods.tpldca import Tpldca, TpldcaEps
from harness.algorithms.result import RunEnded
from harness.algorithms.subproblem import Iterate, Subproblem
from harness.paper.claims import probe
from harness.paper.claims.finding import ClaimCheck, Tally, show
from harness.paper.claims.pieces import CONIC_TOLERANCE, absolute_value, exact
from harness.paper.claims.trials import Circling, Trial, trials
from problems.arithmetic import FLOAT64, Array, norm

_NEAR = 1e-7  # of the step: how close to the solution a solver is followed
_OUTER_STEPS = 3


def _tails(
    tally: Tally, algorithm: type[Tpldca], stream: int
) -> Iterator[tuple[Trial, Subproblem, list[Array]]]:
    """The iterates of each first subproblem, followed past acceptance and up to its solution."""
    for trial in trials(algorithm, stream, 8):
        problem = trial.problem
        for solver in trial.solvers:
            u = problem.h.subgradient(problem.x0)
            sub = probe.subproblem(problem.g, problem.x0, u, 1 / trial.method.lam, FLOAT64)
            tally.case(trial.label(solver))
            yield trial, sub, _up_to_solution(solver, sub)


def _up_to_solution(solver: InnerSolver, sub: Subproblem) -> list[Array]:
    solution, points = exact_solution(sub), []
    for iterate in islice(solver.iterates(sub), probe.MOST_INNER_STEPS):
        points.append(iterate.z)
        if norm(iterate.z - solution) <= _NEAR * norm(solution - sub.x):
            break
    return points


def _settles_at(passes: list[bool]) -> int:
    """The N from which all pass."""
    return max((i + 1 for i, passed in enumerate(passes) if not passed), default=0)


def _followed(latest: int) -> str:
    return (
        f"Each solver is followed until its error is {_NEAR:g} of the step, and the condition "
        f"holds for good from i = {latest} at the latest."
    )


def proposition_4_3() -> ClaimCheck:
    tally = Tally(
        "Proposition 4.3", "Unless x_k solves (PP), the descent condition holds for all large i."
    )
    latest = 0
    for trial, sub, points in _tails(tally, TpldcaEps, 43):
        test = next(trial.method.tests(FLOAT64))
        margins = [test.descent_margin(sub, z) for z in points]
        latest = max(latest, _settles_at([margin >= 0 for margin in margins]))
        share = margins[-1] / norm(points[-1] - sub.x) ** 2 * trial.method.lam
        tally.margin(share, "the condition fails at the solution")
        tally.expect(share >= 0.999 * trial.method.sigma, "the limit is below the proof's bound")
        tally.agree(margins[-1], trial.descent_margin(sub, points[-1]), "descent margin")
    return tally.finding(
        "at the last iterate, over ‖z − x_k‖²/λ; at least σ by the proof", _followed(latest)
    )


def _inclusion_settles(tally: Tally, algorithm: type[Tpldca], stream: int, note: str) -> ClaimCheck:
    latest = 0
    for trial, sub, points in _tails(tally, algorithm, stream):
        test = next(trial.method.tests(FLOAT64))
        passes = [test.inclusion_margin(sub, Iterate(z), exact=False) >= 0 for z in points]
        latest = max(latest, _settles_at(passes))
        margin = test.inclusion_margin(sub, Iterate(points[-1]))
        share = margin / norm(points[-1] - sub.x) * trial.method.lam
        tally.margin(share, "the condition still fails next to the solution")
        reference = trial.inclusion_margin(sub, points[-1], 0)
        tally.agree(margin, reference, "inclusion margin", CONIC_TOLERANCE)
    margin_is = "at the last iterate, over ‖z − x_k‖/λ; at least θλ − 1 by the proof"
    return tally.finding(margin_is, _followed(latest), note)


def proposition_4_4() -> ClaimCheck:
    statement = "Unless x_k solves (PP), dist(u_k, ∂_ζ g(z_i)) ≤ θ‖z_i − x_k‖ for all large i."
    return _inclusion_settles(Tally("Proposition 4.4", statement), TpldcaEps, 44, "")


def proposition_6_2() -> ClaimCheck:
    statement = "Unless x_k solves (PP), dist(u_k, ∂̂_ζ g(z_i)) ≤ θ‖z_i − x_k‖ for all large i."
    note = (
        "The proof cites Theorem 5.5, but Proposition 5.4 is enough. With v̄ = u_k − (z̄ − x_k)/λ "
        "in ∂g(z̄), the distance is at most ‖z̄ − x_k‖/λ + dist(v̄, ∂̂_ζ g(z_i)), and the last term "
        "tends to 0."
    )
    return _inclusion_settles(Tally("Proposition 6.2", statement), Tpldca, 62, note)


def _every_loop_ends(tally: Tally, algorithm: type[Tpldca], stream: int, note: str) -> ClaimCheck:
    longest, names = 0, set()
    for trial in trials(algorithm, stream, 8):
        for solver in trial.solvers:
            names.add(solver.name)
            for k, loop in enumerate(islice(trial.loops(solver), _OUTER_STEPS)):
                tally.case(f"{trial.label(solver)}, k = {k}")
                if loop.ended:
                    tally.expect(False, f"the loop is {loop.ended.status}, as {loop.ended.reason}")
                    continue
                z, longest = loop.tested[-1], max(longest, len(loop.tested) - 1)
                descent = trial.descent_margin(loop.sub, z)
                inclusion = trial.inclusion_margin(loop.sub, z, k)
                if len(loop.tested) > 1:  # a null step's margins are 0 by definition
                    tally.margin(descent, "the accepted point lacks descent", 1e-12)
                    tally.margin(inclusion, "the accepted point is too far", CONIC_TOLERANCE)
                tally.expect(inclusion >= -CONIC_TOLERANCE, "z_{-1} is accepted wrongly")
        _ends_at_once(tally, trial)
    method = (
        f"Each case is one inner loop, by one of {len(names)} solvers; the longest took {longest} "
        "steps. Both conditions are recomputed from the paper's definitions."
    )
    return tally.finding(
        "of either condition, at the accepted point",
        method,
        note,
        confirmed=_needs_z_minus_1(algorithm),
    )


def _ends_at_once(tally: Tally, trial: Trial) -> None:
    """Case (I) of the proof."""
    case = trial.case
    tally.case(f"{case.label}, where x_k solves (PP)")
    run = probe.WatchedRun(trial.problem, Circling(), FLOAT64)
    x, u = case.kink.astype(float), case.subgradient_at(case.kink).astype(float)
    try:
        run.solve(x, u, trial.method.lam, next(trial.method.tests(FLOAT64)))
    except RunEnded as end:
        tally.expect(False, f"the loop is {end.status}")
    tally.expect(run.inner_iterations == 0, f"z_{{-1}} = {show(x)} is refused")


def _needs_z_minus_1(algorithm: type[Tpldca]) -> bool:
    """Whether, for g = |x| and x_k = u_k = 0, the test refuses every 2^-i that is tried."""
    test = next(algorithm().tests(probe.RATIONAL))
    sub = probe.subproblem(absolute_value().terms, [0], [0], 1, probe.RATIONAL)
    return not any(test.passes(sub, Iterate(exact([Fraction(1, 2**i)]))) for i in range(64))


_INDEX_NOTE = (
    "The index should range over {−1} ∪ ℕ, as it does in the algorithm. If x_k solves (PP), only "
    "z_{−1} need pass: for g = |x| and x_k = u_k = 0, no z_i = 2^-i descends."
)


def theorem_4_5() -> ClaimCheck:
    tally = Tally("Theorem 4.5", "Step 2 of Algorithm 2 ends after finitely many inner steps.")
    return _every_loop_ends(tally, TpldcaEps, 45, _INDEX_NOTE)


def theorem_6_3() -> ClaimCheck:
    tally = Tally("Theorem 6.3", "Step 2 of Algorithm 3 ends after finitely many inner steps.")
    note = f"{_INDEX_NOTE} The proof takes z_0 = x_k from a part (a) that Assumption 4 lacks."
    return _every_loop_ends(tally, Tpldca, 63, note)
