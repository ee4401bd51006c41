"""Why an inner loop does not end, told from its numbers alone.

A stall is declared as soon as the iterates are at the solution to the arithmetic's resolution
(2e-12 in float64). That is early enough that no piece can tie, and no iterate underflow, by luck.
"""

from collections import deque
from dataclasses import replace
from math import isfinite

from harness.algorithms.acceptance import AcceptanceTest, Exactness, by_certificate
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.subproblem import Iterate, Subproblem
from problems.arithmetic import Array, norm

_AT_SOLUTION = Exactness(slack=30)
_CERTIFIED = replace(_AT_SOLUTION, inclusion=by_certificate)
_FAR_MORE = 1e4  # times the resolution: a margin that no further accuracy could close
_WINDOW = 30  # the fewest steps over which iterates must stand still to have stopped improving


class Diagnosis:
    """Watches the rejected iterates of one inner loop, and raises RunEnded once it knows."""

    def __init__(self, sub: Subproblem, test: AcceptanceTest) -> None:
        self._sub, self._test = sub, test
        self._next_check = 2
        self.arrived = False  # whether the iterates are at the solution
        self._anchor, self._mover = sub.x, 0
        self._recent = deque([sub.x], maxlen=5)

    def observe(self, i: int, iterate: Iterate) -> None:
        previous = self._recent[-1]
        self._recent.append(iterate.z)
        if i < self._next_check:
            return
        sub = self._sub
        if not self.arrived:
            if self._still_moving(iterate.z, previous):
                return
            self._next_check = i + 1 + i // 20
            if not self._check_arrival(i, iterate):
                return
        # At the solution, but the last few digits may still decide the test.
        elif norm(iterate.z - self._anchor) <= 4 * sub.scale.rounding:
            raise self._floor(iterate)
        self._anchor, self._next_check = iterate.z, i + _WINDOW + i // 8

    def _still_moving(self, z: Array, previous: Array) -> bool:
        """Mostly one coordinate shows it, which spares a pass over the vectors."""
        scale = self._sub.scale
        least = max(self._sub.arithmetic.resolution * scale.radius, scale.rounding)
        if abs(z[self._mover] - previous[self._mover]) > least:
            return True
        move = z - previous
        self._mover = int(abs(move).argmax())
        return bool(norm(move) > least)

    def conclude(self, i: int, iterate: Iterate, ended: bool) -> RunEnded:
        """The outcome when the budget is spent, or the solver has `ended`."""
        arrived = self._check_arrival(i, iterate)
        if ended and (arrived or (iterate.final and self._fails_by_rounding(iterate))):
            return self._floor(iterate)
        cause = "the inner solver ended" if ended else "the inner budget ran out"
        where = "still closing in on" if arrived else "short of"
        reason = f"{cause} after {i + 1} steps, {where} the subproblem's solution"
        return RunEnded(Status.INNER_CAP, reason, self._worst_margin(iterate))

    def _check_arrival(self, i: int, iterate: Iterate) -> bool:
        """Whether this is the solution. Raises if it is and the test fails for good."""
        if not isfinite(self._sub.g.value(iterate.z)):
            reason = f"the inner solver left the domain of g: after {i + 1} steps g is not finite"
            raise RunEnded(Status.NO_PROGRESS, reason)
        self.arrived = self._is_solution(iterate)
        may_stall = self.arrived and not isinstance(self._test, Exactness)
        if may_stall and (self._fails_for_good(iterate) or self._came_from_outside()):
            margin = self._worst_margin(iterate)
            reason = (
                f"the iterates reached the subproblem's solution in {i + 1} steps, "
                f"and the test still fails by {-margin:.3g}"
            )
            raise RunEnded(Status.INNER_STALLED, reason, margin)
        return self.arrived

    def _is_solution(self, iterate: Iterate) -> bool:
        # A projection may pin z at the solution while the certificate is still on its way.
        certified = self._test.inclusion is by_certificate and iterate.certificate is not None
        check = _CERTIFIED if certified else _AT_SOLUTION
        return bool(check.inclusion_margin(self._sub, iterate, exact=False) >= 0)

    def _came_from_outside(self) -> bool:
        """A fast solver that never lands may go from resolution to rounding within a few steps."""
        if self._test.zeta_at(self._sub, self._recent[-1]):
            return False
        recent = map(Iterate, self._recent)
        return any(self._is_solution(near) and self._fails_for_good(near) for near in recent)

    def _fails_for_good(self, iterate: Iterate) -> bool:
        sub, test, scale = self._sub, self._test, self._sub.scale
        far = _FAR_MORE * sub.arithmetic.resolution
        if norm(iterate.z - sub.x) <= far * scale.radius:
            return False  # x itself is all but the solution, so every margin is near rounding
        if test.descent_margin(sub, iterate.z) < -far * scale.gradient * scale.radius:
            return True
        # With ζ > 0, iterates yet nearer the solution may take in any piece within the blur. With
        # ζ = 0 they gain nothing, unless they are on the kink already and rounding splits the tie.
        blurred = iterate.final or test.zeta_at(sub, iterate.z)
        widen = _AT_SOLUTION.slack * scale.blur if blurred else scale.ties
        return bool(test.inclusion_margin(sub, iterate, widen=widen) < -far * scale.gradient)

    def _worst_margin(self, iterate: Iterate) -> float:
        inclusion = float(self._test.inclusion_margin(self._sub, iterate))
        descent = float(self._test.descent_margin(self._sub, iterate.z))
        return descent if descent < inclusion else inclusion

    def _fails_by_rounding(self, iterate: Iterate) -> bool:
        sub, test, scale = self._sub, self._test, self._sub.scale
        far = _FAR_MORE * sub.arithmetic.resolution * scale.gradient
        descends = not test.descent_margin(sub, iterate.z) < -far * scale.radius
        return descends and bool(test.inclusion_margin(sub, iterate) >= -far)

    def _floor(self, iterate: Iterate) -> RunEnded:
        """For an iterate that solves the subproblem, or fails the test, only by rounding."""
        margin, zeta = self._worst_margin(iterate), float(self._test.zeta_at(self._sub, iterate.z))
        if self._fails_by_rounding(iterate):
            cause = f"the test fails by only {abs(margin):.3g}, which the iterates cannot resolve"
        elif zeta:
            cause = f"ζ = {zeta:.3g} is below what the iterates can resolve"
        else:
            cause = "the iterate is within rounding of a kink, but the pieces do not tie exactly"
        return RunEnded(Status.PRECISION_FLOOR, cause, margin)
