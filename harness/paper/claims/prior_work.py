"""Section 3: the tests of earlier methods, and the two examples on which they never pass."""

from fractions import Fraction

from harness.algorithms.acceptance import AcceptanceTest
from harness.algorithms.inner.exact import Halving
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.pldca import Ap
from harness.algorithms.methods.souza import Souza
from harness.algorithms.methods.tpldca import Tpldca, TpldcaEps
from harness.algorithms.result import Status
from harness.algorithms.subproblem import Iterate
from harness.paper.claims.cases import Draw, cases
from harness.paper.claims.finding import ClaimCheck, Tally, show
from harness.paper.claims.pieces import ExactPieces, exact
from harness.paper.claims.probe import RATIONAL, Loop, inner_loops, subproblem
from problems.arithmetic import Array, Scalar, norm
from problems.convex import L1, Sum
from problems.problem import Problem

_PAST_UNDERFLOW = 2000  # x/2^i is 0 in float64 from about i = 1074


def _halving_on_abs(method: Method, start: Scalar) -> Loop:
    return next(inner_loops(Problem(L1(), None, [float(start)]), method, Halving(), RATIONAL))


def _souza_test(sigma: float, lam: float, theta: float) -> AcceptanceTest:
    return _halving_on_abs(Souza(sigma=sigma, lam=lam, theta=theta), 0).test


def example_3_1() -> ClaimCheck:
    tally = Tally(
        "Example 3.1", "For g = |x| and u = 0, (AP) accepts only 0 if ε < 1, and every x if ε ≥ 1."
    )
    draw, sub = Draw(31), subproblem(Sum([L1()]), [1], [0], 0, RATIONAL)
    for epsilon in (1e-9, 0.01, 0.5, 0.999, 1.0, 1.001, 7.0):
        test = Ap(epsilon=epsilon).test(0, RATIONAL)
        for halvings in (0, 10, 100, _PAST_UNDERFLOW, None):
            z = exact([0]) if halvings is None else draw.direction(1) / 2**halvings
            tally.case(f"With ε = {epsilon:g}, at x = {show(z)}")
            accepted = epsilon >= 1 or z[0] == 0
            margin = test.inclusion_margin(sub, Iterate(z))
            failure = "(AP) refuses it" if accepted else "(AP) accepts it"
            tally.expect(test.passes(sub, Iterate(z)) == accepted, failure)
            tally.margin(margin if accepted else -margin, failure)
    method = f"The harness's test (AP), in rationals, for |x| down to 2^-{_PAST_UNDERFLOW}."
    return tally.finding("on the stated side of the test, which is tight at ε = 1", method)


def example_3_2() -> ClaimCheck:
    tally = Tally(
        "Example 3.2",
        "For g = |x|, u = 0 and x_k = min{1/(2θ), λ}, Algorithm 1 accepts no z_i = x_k/2^i.",
    )
    draw = Draw(32)
    for _ in range(12):
        theta, lam = draw.one_of(0.1, 0.5, 1.25, 2, 10), draw.one_of(0.1, 0.25, 1, 8)
        slope = RATIONAL.number(theta)
        start = min(1 / (2 * slope), RATIONAL.number(lam))
        tally.case(f"With θ = {theta:g} and λ = {lam:g}")
        loop = _halving_on_abs(Souza(theta=theta, lam=lam), start)
        stalled = loop.ended is not None and loop.ended.status == Status.INNER_STALLED
        tally.expect(stalled, f"the loop does not stall, but ends at i = {len(loop.tested) - 2}")
        far = exact([start / 2**_PAST_UNDERFLOW])
        for i, z in [*enumerate(loop.tested[1:]), (_PAST_UNDERFLOW, far)]:
            margin = loop.test.inclusion_margin(loop.sub, Iterate(z))
            tally.agree(z[0] * 2**i, start, f"2^i·z_i at i = {i}", 0)
            tally.agree(margin, slope * start * (1 - Fraction(1, 2**i)) - 1, "margin", 0)
            tally.margin(-margin, f"z_{i} passes")
    method = (
        "In rationals the harness's margin equals θx_k(1 − 2^-i) − 1 at every iterate tried, "
        f"i = {_PAST_UNDERFLOW} included. That is below −1/2 for every i, so this stall is proved."
    )
    strict, loose = (_halving_on_abs(kind(zeta=0.01), 1 / 2.2) for kind in (Tpldca, TpldcaEps))
    note = (
        "With θ = 1.1, λ = 1, σ = 0.01 and ζ = 0.01, Algorithm 3 accepts "
        f"i = {len(strict.tested) - 2} and Algorithm 2 accepts i = {len(loose.tested) - 2}."
    )
    return tally.finding(
        "by which the test fails", method, note, confirmed=not strict.ended and not loose.ended
    )


def section_3_descent() -> ClaimCheck:
    tally = Tally(
        "Section 3 descent",
        "Algorithm 1's descent test is f̃_k(x_{k+1}) ≤ f̃_k(x_k) + σ‖x_{k+1} − x_k‖²/(2λ).",
    )
    for case in cases(30, 24):
        tally.case(case.label)
        g, draw = case.g, case.draw
        sigma, lam = draw.one_of(0, 0.125, 0.5), draw.one_of(0.5, 1, 4)
        x, u, step = draw.grid(g.n), draw.grid(g.n), draw.direction(g.n)
        proximal = step.dot(step) / (2 * Fraction(lam))
        rise = g.value(x + step) - u.dot(step) + proximal - g.value(x)
        sub = subproblem(g.terms, x, u, 1 / lam, RATIONAL)
        ours = _souza_test(sigma, lam, 1).descent_margin(sub, x + step)
        tally.margin(-abs(ours - Fraction(sigma) * proximal + rise), "the two margins differ")
    note = (
        "Algorithms 2 and 3 ask for twice this descent at the same σ. The two tests coincide "
        "if Algorithm 1 has σ and they have (1 + σ)/2."
    )
    return tally.finding("exact equality", "The harness's margin, in rationals.", note)


def printed_bound(theta: Fraction, length: Fraction) -> Fraction:
    """The bound of the two displays after Algorithm 1, for λ = 1."""
    return (theta + 1) * length**2


def section_3_bound() -> ClaimCheck:
    tally = Tally(
        "Section 3 bound",
        "After Algorithm 1: its test implies dist(0, ∂f̃_k(x_{k+1})) ≤ (θ + 1/λ)‖x_{k+1} − x_k‖².",
    )
    theta, test = Fraction(11, 10), _souza_test(0.01, 1, 1.1)
    half_square, fifth = ExactPieces([[1]], [[0]], [0]), exact([1]) / 5
    trials: list[tuple[str, ExactPieces, Array, Array, Array]] = [
        ("For g = x²/2 with u = 0, λ = 1 and θ = 1.1", half_square, fifth, 0 * fifth, fifth / 4)
    ]
    for case in cases(33, 40):
        step = case.draw.direction(case.g.n) / case.draw.one_of(1, 16)
        u = case.subgradient_at(case.kink) + step
        trials.append((case.label, case.g, case.kink - step, u, case.kink))
    without_square = []
    for label, g, x, u, z in trials:
        if test.passes(subproblem(g.terms, x, u, 1, RATIONAL), Iterate(z)):
            tally.case(f"{label}, the test accepts the step from {show(x)} to {show(z)}")
            residual, bound = g.strict_distance(u - (z - x), z), printed_bound(theta, norm(z - x))
            failure = f"the distance is {show(residual)} and the bound only {show(bound)}"
            tally.margin(bound - residual, failure)
            without_square.append(residual <= (theta + 1) * norm(z - x))
    # At the subproblem's solution, the distance that the first display names should vanish too.
    solution = fifth / 2
    plus, minus = (half_square.strict_distance(s * (solution - fifth), solution) for s in (1, -1))
    note = (
        f"Without the square the bound holds on all {len(without_square)} accepted steps, so the "
        "argument stands. The display before it needs u_k − (x_{k+1} − x_k)/λ, with a minus, to be "
        f"equivalent: on the same g, at the subproblem's solution {show(solution)}, the printed "
        f"sign gives {show(plus)} and the minus gives {show(minus)}."
    )
    return tally.finding(
        "the bound less the distance", "In rationals.", note, confirmed=all(without_square)
    )
