"""Section 7: the 2-D example, run by the harness in rationals and held to the printed formulas."""

from fractions import Fraction
from itertools import islice
from math import inf

import numpy as np

from harness.algorithms.inner.proximal_gradient import Ista
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.souza import Souza
from harness.algorithms.methods.tpldca import Tpldca
from harness.paper.claims import probe
from harness.paper.claims.cases import Draw
from harness.paper.claims.finding import ClaimCheck, Tally, show
from harness.paper.claims.pieces import ExactPieces, exact
from problems.arithmetic import Array, Scalar, norm
from problems.registry import build

G = ExactPieces([[2, 1], [1, 2]], [[-1, 0], [0, 0]], [0, 0])
H = ExactPieces([[0, 0], [0, 1]], [[0, -1]], [0.5])
MINIMISER = exact([1, -2])
MINIMUM = float(G.value(MINIMISER) - H.value(MINIMISER))
STEPS = 51  # Figures 3 and 4 show the loop at k = 50


def printed_distance(u: Array, z: Array, zeta: Scalar) -> Fraction:
    """From u to the closed form of ∂̂_ζ g(z)."""
    a, b = z
    lower, upper = 2 * a + b - int(a <= zeta), 2 * a + b - int(a < -zeta)
    return norm(u - np.array([min(max(u[0], lower), upper), 2 * b + a]))


def _printed_margins(x: Array, z: Array, zeta: Scalar) -> tuple[Fraction, Fraction]:
    """For σ = 0.01, λ = 1 and θ = 1.1."""
    u, step = H.gradients(x)[0], z - x
    descent = G.value(x) - G.value(z) + u.dot(step) - Fraction(99, 100) * step.dot(step)
    return descent, Fraction(11, 10) * norm(step) - printed_distance(u, z, zeta)


def _f(x: Array) -> Fraction:
    return G.value(x) - H.value(x)


def _criticality(x: Array) -> Fraction:
    return G.strict_distance(H.gradients(x)[0], x)


def _loops(method: Method, count: int = STEPS, x0: Array | None = None) -> list[probe.Loop]:
    problem = build("toy") if x0 is None else build("toy").starting_at(x0.astype(float))
    return list(islice(probe.inner_loops(problem, method, Ista(), probe.RATIONAL), count))


def closed_form() -> ClaimCheck:
    tally = Tally("Section 7 closed form", "The three printed cases give ∂̂_ζ g(z) for the example.")
    draw, g = Draw(70), build("toy").g
    for _ in range(100):
        zeta, z, u = Fraction(draw.one_of(1, 4, 8), 8), draw.grid(2), draw.grid(2, reach=4)
        z[0] = draw.one_of(z[0], z[0], z[0], zeta, -zeta, 0 * zeta)
        tally.case(f"At z = {show(z)} with ζ = {show(zeta)}, from u = {show(u)}")
        printed, defined = printed_distance(u, z, zeta), G.strict_distance(u, z, zeta)
        tally.margin(-abs(printed - defined), "the closed form differs from Definition 5.2")
        tally.agree(probe.strict_distance(g, u, z, zeta), defined, "distance", 0)
    method = "In rationals, against Definition 5.2 and the harness, with z_a = ±ζ and 0 included."
    return tally.finding("exact equality", method)


def footnote() -> ClaimCheck:
    tally = Tally("Section 7 footnote", "On the example, ∂g(z_i) ⊊ ∂̂_ζ g(z_i) ⊊ ∂_ζ g(z_i).")
    loops = _loops(Tpldca())
    first_strict, second_strict = [], []
    for k, loop in enumerate(loops[1:], start=1):
        zeta = Fraction(1, k**2)  # as printed, so that the verdict does not rest on our ζ_0
        for i, z in enumerate(loop.tested[1:]):
            tally.case(f"In the paper's run at k = {k} and i = {i}, where z = {show(z)}")
            added = len(G.strict_vertices(z, zeta)) - len(G.strict_vertices(z))
            first_strict.append(added > 0)
            tally.expect(added, f"|z_a| > ζ_k = {show(zeta)}, so ∂̂_ζ g(z) = ∂g(z) is one point")
            # The gradient from a little way along x_b is a ζ-subgradient, by Proposition 2.4.
            origin = z + np.array([0, zeta / 2])
            s = G.strict_vertices(origin)[0]
            epsilon = G.value(z) - G.value(origin) - s.dot(z - origin)
            second_strict.append(epsilon <= zeta and printed_distance(s, z, zeta) > 0)
            tally.expect(second_strict[-1], "no ζ-subgradient was found outside ∂̂_ζ g(z)")
            tally.margin(zeta - abs(z[0]), "the first inclusion is an equality")
    note = (
        "It is true of the three maps as wholes, which may be what is meant. Of the run's "
        f"{len(first_strict)} inner iterates with k ≥ 1, the first inclusion is strict at "
        f"{sum(first_strict)} of them, and the second at {sum(second_strict)}."
    )
    souza = _loops(Souza())
    if [list(loop.tested[-1]) for loop in souza] == [list(loop.tested[-1]) for loop in loops]:
        note += " Algorithm 1 takes the very same steps, so this run does not separate the two."
    return tally.finding("ζ_k − |z_a|", "In rationals.", note)


def stopping_line() -> ClaimCheck:
    tally = Tally(
        "Section 7 stopping line",
        "Algorithm 4's “until x_k = x_{k−1}” stands for convergence to a critical point.",
    )
    # A null step needs ∂g/∂x_b = ∂h/∂x_b, which is the line x_b = -1 - x_a.
    starts = [exact([a, -1 - a]) for a in (1.5, *np.arange(-2, 3, 0.25))]
    harmless_up_to_1 = True
    for zeta in (2.0, 1.5, 1.0, 0.25):
        for x in starts:
            (loop,) = _loops(Tpldca(zeta=zeta), 1, x)
            tally.case(f"From x_0 = {show(x.astype(float))} with ζ_0 = {zeta:g}")
            if len(loop.tested) == 1:
                failure = (
                    f"z_{{−1}} is accepted and the loop stops at f = {float(_f(x)):g}, where "
                    f"dist(∇h, ∂g) = {show(_criticality(x))}; the minimum is {show(MINIMUM)}"
                )
                tally.margin(-_criticality(x), failure)
                harmless_up_to_1 &= zeta > 1 or _criticality(x) == 0
    onward = _loops(Tpldca(zeta=2.0), STEPS, starts[0])[-1].tested[-1]
    note = (
        "Algorithm 3 is not at fault: a smaller ζ refuses z_{−1}. The harness goes on, and after "
        f"{STEPS} steps f is within {show(_f(onward) - _f(MINIMISER))} of the minimum."
    )
    if harmless_up_to_1:
        note += " No start tried stops early with ζ_0 ≤ 1, so the paper's own run is not affected."
    return tally.finding(
        "−dist(∇h, ∂g) at a stop", "In rationals.", note, confirmed=bool(tally.counterexample)
    )


def results() -> ClaimCheck:
    tally = Tally(
        "Section 7 results",
        "From (2.5, 1.5) every inner loop ends, and x_k tends to the global minimiser.",
    )
    loops, same_with_printed_zeta = _loops(Tpldca()), True
    for k, loop in enumerate(loops):
        tally.case(f"At k = {k}")
        tally.expect(not loop.ended, "the inner loop does not end")
        x, accepted = loop.tested[0], loop.tested[-1]
        for z in loop.tested:
            printed = _printed_margins(x, z, Fraction(1, (k + 1) ** 2))
            for ours, theirs in zip(loop.margins(z), printed, strict=True):
                tally.agree(ours, theirs, "margin", 1e-60)
            passes = min(printed) >= 0
            tally.expect(passes == (z is accepted), "x_{k+1} is not the first iterate to pass")
            same_with_printed_zeta &= passes == (
                min(_printed_margins(x, z, Fraction(1, k**2) if k else inf)) >= 0
            )
        tally.margin(min(_printed_margins(x, accepted, Fraction(1, (k + 1) ** 2))), "x_{k+1} fails")
        tally.expect(_f(accepted) < _f(x), "f does not fall")
    last = loops[-1].tested[0]
    residual = _f(last) - _f(MINIMISER)
    # f is convex, as its pieces' Hessian is positive definite, so its critical point is global.
    is_global = (
        _criticality(MINIMISER) == 0 and min(np.linalg.eigvalsh((G.Q - H.Q)[0].astype(float))) > 0
    )
    tally.expect(is_global, f"{show(MINIMISER)} is not the global minimiser")
    tally.expect(0 <= residual < 1e-7, f"the residual is still {show(residual)}")
    counts = [len(loop.tested) - 1 for loop in loops[:-1]]
    method = (
        f"Each case is one inner loop of the paper's run, in rationals. The first {len(counts)} "
        f"take {sum(counts)} inner steps, at most {max(counts, default=0)} each, and end "
        f"{show(residual)} above the minimum {show(MINIMUM)} at {show(MINIMISER)}."
    )
    note = "Figures 3 and 4 show k = 50, which is one step more than the 50 that the text names."
    if same_with_printed_zeta:
        note += " The run is the same with ζ_k = 1/k² and ζ_0 = ∞ as with 1/(k + 1)²."
    return tally.finding("of either condition, at the accepted point", method, note)
