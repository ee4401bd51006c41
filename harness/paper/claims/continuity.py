"""How the distance to each subdifferential behaves along z_i → z̄.

A limit is judged at z̄ + 2^-40·d, in exact arithmetic wherever a tie could matter.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from harness.paper.claims import probe
from harness.paper.claims.cases import EPSILON_KINDS, STRICT_KINDS, Case, Draw, cases
from harness.paper.claims.finding import ClaimCheck, Tally, show
from harness.paper.claims.pieces import ExactPieces, absolute_value, exact
from problems.arithmetic import Array, Scalar
from problems.convex import Sum

_CLOSE = Fraction(1, 2**40)
_TOLERANCE = 1e-5
_MARGIN_IS = f"a tolerance of {_TOLERANCE:g} less the excess, at 2^-40 from the limit"


@dataclass(frozen=True)
class Notion:
    """One subdifferential, measured by the harness and by the paper's definition."""

    name: str
    kinds: tuple[str, ...]
    ours: Callable[[Sum, Array, Array, Scalar], Scalar]
    reference: Callable[[ExactPieces, Array, Array, Scalar], Scalar]

    def distance(self, tally: Tally, g: ExactPieces, u: Array, z: Array, zeta: Scalar) -> Scalar:
        ours = self.ours(g.terms, u, z, zeta)
        tally.agree(ours, self.reference(g, u, z, zeta), "distance", _TOLERANCE)
        return ours


PLAIN = Notion(
    "subdifferential",
    STRICT_KINDS,
    lambda g, u, z, zeta: probe.strict_distance(g, u, z, 0),
    lambda g, u, z, zeta: g.strict_distance(u, z),
)
STRICT = Notion(
    "ε-strict subdifferential", STRICT_KINDS, probe.strict_distance, ExactPieces.strict_distance
)
EPSILON = Notion(
    "ε-subdifferential", EPSILON_KINDS, probe.epsilon_distance, ExactPieces.epsilon_distance
)


def _approaches(notion: Notion, stream: int, count: int) -> Iterator[tuple[Case, Array, Array]]:
    """Cases with a direction of approach and a point u. The simplest comes first."""
    simplest = Case("g = |x|", absolute_value(), exact([0.5]), Fraction(1), Draw(stream))
    yield simplest, exact([1]), exact([0])
    for case in cases(stream, count - 1, notion.kinds):
        yield case, case.draw.direction(case.g.n), case.draw.grid(case.g.n, reach=3)


def _keep_subgradients(tally: Tally, notion: Notion, stream: int, count: int = 24) -> None:
    """The weaker property: the distance from a subgradient at the limit tends to 0."""
    for case, direction, _ in _approaches(notion, stream, count):
        v = case.subgradient_at(case.kink)
        tally.case(f"{case.label}, v̄ = {show(v)}, z̄ = {show(case.kink)}")
        for z in (case.kink, case.kink + _CLOSE * direction):
            distance = notion.distance(tally, case.g, v, z, case.epsilon)
            tally.margin(_TOLERANCE - float(distance), f"the distance stays at {show(distance)}")


def _never_jump(tally: Tally, notion: Notion, stream: int, count: int = 24) -> None:
    """Upper semicontinuity, from any u. A piece lies exactly ζ below the maximum at the limit."""
    for case, direction, u in _approaches(notion, stream, count):
        g, zeta = case.g, case.epsilon
        tally.case(f"{case.label}, ζ = {show(zeta)}, u = {show(u)}")
        at_limit = notion.distance(tally, g, u, case.kink, zeta)
        near = notion.distance(tally, g, u, case.kink + _CLOSE * direction, zeta)
        failure = (
            f"the distance is {show(at_limit)} at z̄ = {show(case.kink)}, "
            f"but {show(near)} at z̄ + d/2^40, with d = {show(direction)}"
        )
        tally.margin(_TOLERANCE - float(near - at_limit), failure)


def proposition_4_1() -> ClaimCheck:
    tally = Tally("Proposition 4.1", "For v̄ in ∂g(z̄), dist(v̄, ∂_ζ g(z_i)) tends to 0.")
    _keep_subgradients(tally, EPSILON, 41)
    method = "Algorithm 2's distances agree with exact ones for polyhedral g, and with CVXPY's."
    return tally.finding(_MARGIN_IS, method)


def theorem_4_2() -> ClaimCheck:
    tally = Tally("Theorem 4.2", "dist(u, ∂_ζ g(·)) is upper semicontinuous, for every u.")
    _never_jump(tally, EPSILON, 42)
    g, u, limit = absolute_value(), exact([0]), exact([1])
    gap_is_real = (
        g.epsilon_distance(u, limit, 1) == 0 < g.strict_distance(u, limit)
        and g.epsilon_distance(u, limit + _CLOSE, 1) > 0
    )
    note = (
        "The proof applies Proposition 4.1 to ū in ∂_ζ g(z̄), though that proposition is for "
        "∂g(z̄). For g = |x|, ζ = 1 and z̄ = 1, ū = 0 is in the first set only, and in no "
        "∂_ζ g(z_i) with z_i > 1. It is easily repaired: ū mixed with however little of a "
        "subgradient at z̄ is in ∂_ζ g(z_i) for all large i."
    )
    method = "It is tried where Theorem 5.5 fails, with a piece exactly ζ below the maximum."
    return tally.finding(_MARGIN_IS, method, note, confirmed=gap_is_real)


def proposition_5_4() -> ClaimCheck:
    tally = Tally("Proposition 5.4", "For v̄ in ∂g(z̄), dist(v̄, ∂̂_ζ g(z_i)) tends to 0.")
    _keep_subgradients(tally, STRICT, 54, 45)
    return tally.finding(_MARGIN_IS, "Algorithm 3's distances, in rationals, at kinks.")


def theorem_5_5() -> ClaimCheck:
    tally = Tally("Theorem 5.5", "dist(u, ∂̂_ζ g(·)) is upper semicontinuous, for every u.")
    _never_jump(tally, STRICT, 55)
    note = (
        "A piece that lies exactly ζ below the maximum at z̄ can drop out at every z_i. The proof "
        "applies Proposition 5.4 to ū in ∂̂_ζ g(z̄), though that proposition is for ∂g(z̄). Finite "
        "termination is not affected: see Proposition 6.2."
    )
    return tally.finding(_MARGIN_IS, "In rationals.", note, confirmed=bool(tally.counterexample))


def table_1() -> ClaimCheck:
    tally = Tally(
        "Table 1",
        "The ε-strict subdifferential and the ε-subdifferential have the continuity property of "
        "Theorem 4.2, and the subdifferential does not.",
    )
    printed = {PLAIN: False, STRICT: True, EPSILON: True}
    weaker_fits = True
    for notion, ticked in printed.items():
        strong, weak = Tally("", ""), Tally("", "")
        _never_jump(strong, notion, 1, 12)
        _keep_subgradients(weak, notion, 1, 12)
        found = strong.counterexample.rstrip(".")
        tally.case(f"For the {notion.name}")
        tally.expect(ticked != bool(found), found or "no jump was found")
        tally.margin(0 if ticked != bool(found) else -1, "it is wrong")
        weaker_fits &= ticked != bool(weak.counterexample)
    note = (
        "All three entries are right if the property is that of Propositions 4.1 and 5.4, which "
        "is all that termination needs. For the ticks under computability, see Remark 5. The cross "
        "there is a practical judgement, and is not tested."
    )
    return tally.finding("entries that differ", "Each on 12 cases.", note, confirmed=weaker_fits)
