"""Section 5: what the ε-strict subdifferential holds, and the projection onto it."""

from fractions import Fraction

from harness.paper.claims import probe
from harness.paper.claims.cases import cases
from harness.paper.claims.finding import ClaimCheck, Tally, show
from harness.paper.claims.pieces import BY_DEFINITION, CONIC_TOLERANCE


def remark_4() -> ClaimCheck:
    tally = Tally("Remark 4", "With ε = 0, the ε-strict subdifferential is the subdifferential.")
    tiny = Fraction(1, 2**80)
    for case in cases(4, 30):
        g, x, direction = case.g, case.kink, case.draw.direction(case.g.n)
        tally.case(f"{case.label}, along {show(direction)}")
        derivative = (g.value(x + tiny * direction) - g.value(x)) / tiny
        support = (
            g.terms.fresh(probe.RATIONAL).strict_subdifferential(x, 0 * tiny).support(direction)
        )
        failure = "the set's support is not the directional derivative"
        tally.margin(1e-20 - abs(float(derivative - support)), failure)
    method = "At kinks, the harness's set has the directional derivative as its support function."
    return tally.finding("a tolerance of 1e-20 less the discrepancy", method)


def proposition_5_3() -> ClaimCheck:
    tally = Tally("Proposition 5.3", "∂g(x) ⊂ ∂̂_ε g(x) ⊂ ∂_ε g(x).")
    for case in cases(53, 15):
        g, epsilon = case.g, case.epsilon
        for x in (case.kink, case.near_kink()):
            tally.case(f"{case.label}, x = {show(x)}, ε = {show(epsilon)}")
            outside = probe.strict_distance(g.terms, case.subgradient_at(x), x, epsilon)
            tally.expect(outside == 0, "a subgradient lies outside ∂̂_ε g(x)")
            for vertex, gap in zip(g.gradients(x), g.gaps(x), strict=True):
                ours = probe.strict_distance(g.terms, vertex, x, epsilon)
                if ours == 0:
                    spare = float(epsilon) - g.least_epsilon(vertex, x)
                    failure = f"{show(vertex)} is in ∂̂_ε g(x) but not in ∂_ε g(x)"
                    tally.margin(round(spare, 6), failure, CONIC_TOLERANCE)
                elif gap <= epsilon:
                    tally.agree(ours, 0, "distance to a vertex")
    method = f"Every vertex of the harness's set is tried. {BY_DEFINITION}"
    return tally.finding("ε to spare; some pieces lie exactly ε below the maximum", method)


def remark_5() -> ClaimCheck:
    tally = Tally(
        "Remark 5", "The projection onto ∂̂_ε g(x) can be computed in finitely many steps."
    )
    for case in cases(5, 40):
        g, u, x = case.g, case.draw.grid(case.g.n, reach=3), case.near_kink()
        tally.case(f"{case.label}, u = {show(u)}, x = {show(x)}")
        ours = probe.strict_distance(g.terms, u, x, case.epsilon)
        reference = g.strict_distance(u, x, case.epsilon)
        tally.agree(ours, reference, "distance", 0)
        tally.margin(-abs(ours - reference), "the distances differ")
    method = "In rationals, the harness's active-set method equals a search of every face."
    return tally.finding("exact equality", method)
