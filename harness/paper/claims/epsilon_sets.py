"""What the ε-subdifferential holds."""

from fractions import Fraction

import cvxpy as cp
import numpy as np

from harness.paper.claims import probe
from harness.paper.claims.cases import Draw, cases
from harness.paper.claims.finding import ClaimCheck, Tally, show
from harness.paper.claims.pieces import (
    BY_DEFINITION,
    CONIC_TOLERANCE,
    ExactPieces,
    absolute_value,
    exact,
)
from problems.arithmetic import Array, norm
from problems.convex import L1, Sum

_SPARE_TOLERANCE = f"a tolerance of {CONIC_TOLERANCE:g} less the discrepancy"


def proposition_2_3() -> ClaimCheck:
    tally = Tally("Proposition 2.3", "The ε-subdifferential is nonempty, closed and convex.")
    for case in cases(23, 9):
        tally.case(case.label)
        x = case.near_kink()
        ends = [case.subgradient_at(case.draw.grid(case.g.n, reach=4)) for _ in range(2)]
        epsilon = max(case.g.least_epsilon(end, x) for end in ends)
        between = case.g.least_epsilon(case.draw.within(np.array(ends)), x)
        tally.margin(
            round(epsilon - between, 6), "a point between two members is outside", CONIC_TOLERANCE
        )
        own = case.g.least_epsilon(case.g.terms.subgradient(x.astype(float)), x)
        tally.agree(own, 0, "subgradient's least ε", CONIC_TOLERANCE)
    method = f"{BY_DEFINITION} Closedness is beyond a finite check."
    return tally.finding("ε to spare at a point between two members", method)


def proposition_2_4() -> ClaimCheck:
    tally = Tally(
        "Proposition 2.4",
        "A subgradient s′ at x′ lies in ∂_ε φ(x) if and only if φ(x′) ≥ φ(x) + ⟨s′, x′ − x⟩ − ε.",
    )
    for case in cases(24, 12):
        terms = case.g.terms.fresh(probe.RATIONAL)
        for _ in range(3):
            x, origin = case.draw.grid(case.g.n), case.near_kink()
            tally.case(f"{case.label}, x = {show(x)}, x′ = {show(origin)}")
            s = terms.subgradient(origin)
            transported = float(terms.difference(origin, x) - s.dot(x - origin))
            least = case.g.least_epsilon(s, x)
            failure = f"the formula gives ε = {show(transported)}, the definition {show(least)}"
            tally.margin(CONIC_TOLERANCE - abs(least - transported), failure)
    method = f"The formula uses the harness's subgradients and values. {BY_DEFINITION}"
    return tally.finding(_SPARE_TOLERANCE, method)


def printed_interval(z: Fraction, epsilon: Fraction) -> tuple[Fraction, Fraction]:
    """∂_ε|z| as Example 2.5 has it."""
    one = Fraction(1)
    if z < -epsilon / 2:
        return -one, -1 + epsilon / z
    return (-one, one) if z <= epsilon / 2 else (1 - epsilon / z, one)


def mirrored_interval(z: Fraction, epsilon: Fraction) -> tuple[Fraction, Fraction]:
    """The printed formula for z >= 0, and its mirror image for z < 0."""
    lower, upper = printed_interval(abs(z), epsilon)
    return (lower, upper) if z >= 0 else (-upper, -lower)


def example_2_5() -> ClaimCheck:
    tally = Tally(
        "Example 2.5", "For z < −ε/2, ∂_ε|z| = [−1, −1 + ε/z]. Two more cases cover other z."
    )
    g, draw, two = absolute_value(), Draw(25), exact([2])
    points = [(Fraction(-1), Fraction(1))]
    points += [(draw.grid(1)[0], Fraction(draw.one_of(1, 2, 3, 8), 4)) for _ in range(39)]
    mirrored_is_right = True
    for z, epsilon in points:
        tally.case(f"At z = {show(z)} with ε = {show(epsilon)}")
        lower, upper = (
            side * (2 - g.epsilon_distance(side * two, exact([z]), epsilon)) for side in (-1, 1)
        )
        printed = printed_interval(z, epsilon)
        tally.margin(
            -max(abs(printed[0] - lower), abs(printed[1] - upper)),
            f"the printed interval is [{show(printed[0])}, {show(printed[1])}], "
            f"but ∂_ε|z| = [{show(lower)}, {show(upper)}]",
        )
        ours = 2 - probe.epsilon_distance(Sum([L1()]), two, exact([z]), epsilon)
        tally.agree(ours, upper, "upper end")
        mirrored_is_right &= mirrored_interval(z, epsilon) == (lower, upper)
    note = (
        f"A slip of sign. With −1 − ε/z as the upper end, all {len(points)} cases agree exactly, "
        "and the example's conclusion, which uses only the middle case, stands."
    )
    return tally.finding("exact equality", "In rationals.", note, confirmed=mirrored_is_right)


def lemma_2_8() -> ClaimCheck:
    tally = Tally("Lemma 2.8", "∂_ε h is bounded on bounded sets: by L + ε, in the proof.")
    for case in cases(28, 30):
        tally.case(case.label)
        h, x, origin = case.g, case.draw.grid(case.g.n), case.draw.grid(case.g.n, reach=8)
        s = case.subgradient_at(origin)
        epsilon = h.value(x) - h.value(origin) - s.dot(x - origin)
        curvature = np.linalg.eigvalsh(h.Q.astype(float)).max()
        lipschitz = max(float(norm(gradient)) for gradient in h.gradients(x)) + curvature
        tally.margin(round(lipschitz + float(epsilon - norm(s)), 12), "‖s‖ exceeds L + ε")
    method = "Each s is a subgradient from afar; L is a Lipschitz constant on the unit ball at x."
    return tally.finding("L + ε − ‖s‖", method)


def remark_2() -> ClaimCheck:
    tally = Tally("Remark 2(b)", "If |h − h̄| ≤ ε/2, a subgradient of h̄ is an ε-subgradient of h.")
    for case in cases(2, 12):
        tally.case(case.label)
        h, x = case.g, case.near_kink()
        nearby = ExactPieces(h.Q, h.b, h.c + case.draw.direction(len(h.c)) * case.epsilon / 2)
        least = h.least_epsilon(case.draw.within(nearby.strict_vertices(x)), x)
        tally.margin(float(case.epsilon) - least, "it needs a larger ε", CONIC_TOLERANCE)
    return tally.finding("ε to spare", BY_DEFINITION)


def example_5_1() -> ClaimCheck:
    tally = Tally(
        "Example 5.1", "For a quadratic g, ∂_ζ g(z) is the printed ellipsoid within b + Im Q†."
    )
    for seed in range(12):
        draw = Draw(51, seed)
        n, rank = 3, 1 + seed % 3
        Q, b, z = draw.semidefinite(n, rank), draw.grid(n), draw.grid(n)
        g, zeta = ExactPieces(Q, [b], [0]), Fraction(1, draw.one_of(1, 4, 16))
        tally.case(f"Seed 51.{seed} (n = {n}, Q of rank {rank})")
        inverse = np.linalg.pinv(Q.astype(float), rcond=1e-10, hermitian=True)
        u = b + Q.dot(draw.grid(n))
        printed = (u - b).astype(float) @ inverse @ (u - b).astype(float) / 2
        discrepancy = printed + float(g.value(z) - z.dot(u)) - g.least_epsilon(u, z)
        tally.margin(CONIC_TOLERANCE - abs(discrepancy), "the inequality is not the definition's")
        away = u + 4 * draw.direction(n)
        flat = exact((np.eye(n) - inverse @ Q.astype(float)) @ (away - b).astype(float))
        if norm(flat) > 0.01:  # g is affine along it, and `away` has the wrong slope
            far = z + 10**6 * flat
            refused = g.value(far) < g.value(z) + away.dot(far - z) - zeta
            tally.expect(refused, "a member lies off b + Im Q†")
        ours = probe.epsilon_distance(g.terms, away, z, zeta)
        tally.agree(ours, _distance_to_printed_set(g, away, z, zeta), "distance", 1e-5)
    method = (
        f"Q is singular in two cases of three. {BY_DEFINITION} "
        "Algorithm 2's distance to the set agrees with CVXPY's."
    )
    return tally.finding(_SPARE_TOLERANCE, method)


def _distance_to_printed_set(g: ExactPieces, u: Array, z: Array, zeta: Fraction) -> float:
    values, vectors = np.linalg.eigh(g.Q[0].astype(float))
    root = (vectors * np.sqrt(np.abs(values)))[:, values > 1e-10]
    w = cp.Variable(root.shape[1])
    member = g.b[0].astype(float) + root @ w  # so that ⟨member - b, Q†(member - b)⟩ = ‖w‖²
    inside = cp.sum_squares(w) / 2 - z.astype(float) @ member <= float(zeta - g.value(z))
    return cp.Problem(cp.Minimize(cp.norm(member - u.astype(float))), [inside]).solve("CLARABEL")


def section_4_neighbourhood() -> ClaimCheck:
    tally = Tally(
        "Section 4 neighbourhood",
        "The u_k that Step 1 allows always cover a neighbourhood of ∂h(x_k).",
    )
    h, x, last_step = ExactPieces([[0]], [[1]], [0]), exact([0]), 1
    u = h.b[0] + Fraction(1, 10**30)
    distance = h.epsilon_distance(u, x, Fraction(1, 2) * last_step**2)
    allowed = {gamma: gamma * last_step - distance for gamma in (Fraction(0), Fraction(1, 4))}
    for gamma, margin in allowed.items():
        tally.case(f"With h(x) = x, ‖x_k − x_{{k−1}}‖ = 1, ρ = 1/2 and γ = {show(gamma)}")
        tally.margin(margin, "Step 1 refuses u = 1 + 1e-30, since ∂_ε h = {1} and d_k = 0")
    note = "It is true whenever d_k > 0, that is, for γ > 0 and x_k ≠ x_{k−1}."
    return tally.finding(
        "d_k less the distance", "In rationals.", note, confirmed=max(allowed.values()) > 0
    )
