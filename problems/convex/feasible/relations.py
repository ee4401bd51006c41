"""g_i <= h_i and g_i = h_i, sorted into convex sets and DC constraints."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import arguments
from problems.convex.feasible.intersection import Sublevel
from problems.convex.feasible.linear import LinearConstraint
from problems.convex.feasible.maps import ConvexMap, Stack
from problems.convex.quadratic import Linear
from problems.convex.term import Sum, Term
from problems.convex.views import Rows
from problems.errors import require


class DcConstraint(NamedTuple):
    """g <= h or, if `equal`, g = h, entry by entry."""

    g: ConvexMap
    h: ConvexMap
    equal: bool = False

    def excesses(self, x: Array) -> Array:
        difference = self.g.values(x) - self.h.values(x)
        return np.abs(difference) if self.equal else np.maximum(difference, 0)

    def violation(self, x: Array) -> float:
        return float(self.excesses(x).max())


def constraint_rows(g: Sum, dc: Sequence[DcConstraint], x: Array) -> Rows:
    """All constraints but bounds, as functions that must not be positive. An equality gives two."""
    parts = g.feasible_set.rows(x) if g.feasible_set else []
    for left, right, equal in dc:
        parts.append(Rows(left.jacobian(x) - right.jacobian(x), left.values(x) - right.values(x)))
        if equal:
            parts.append(Rows(-parts[-1].gradients, -parts[-1].values))
    if len(parts) <= 1:
        return parts[0] if parts else Rows(sparse.csr_array((0, len(x))), np.empty(0))
    gradients, values = zip(*parts, strict=True)
    return Rows(sparse.vstack(gradients, format="csr"), np.concatenate(values))


class Relation:
    """Each side is a term, a sum of terms or a number, or a list of these."""

    equal: bool

    def __init__(self, g: Any, h: Any) -> None:
        self.g, self.h = self._side(g), self._side(h)
        sizes = self.g.size, self.h.size
        require(
            1 in sizes or sizes[0] == sizes[1],
            f"the sides of {type(self).__name__} have {sizes[0]} and {sizes[1]} entries",
        )
        stacks = [side for side in (self.g, self.h) if isinstance(side, Stack)]
        self.terms = [term for side in stacks for total in side.sums for term in total.terms]
        require(
            not any(term.is_constraint for term in self.terms),
            f"a side of {type(self).__name__} must be finite: list its set as a constraint",
        )

    def _side(self, given: Any) -> ConvexMap:
        if isinstance(given, ConvexMap):
            return given
        sums, offsets, what = [], [], f"each side of {type(self).__name__}, if it is no term,"
        for entry in given if isinstance(given, list | tuple) or np.ndim(given) else [given]:
            is_term = isinstance(entry, Term | Sum)
            sums.append(Sum([entry] if is_term else []))
            offsets.append(0.0 if is_term else arguments.as_number(entry, what))
        require(sums, f"a side of {type(self).__name__} is empty")
        return Stack(sums, np.array(offsets))

    def split(self, n: int) -> tuple[list[Term], list[DcConstraint]]:
        """The entries that are convex sets, and the rest."""
        g, h = self.g, self.h
        if not (isinstance(g, Stack) and isinstance(h, Stack)):
            return [], [DcConstraint(g, h, self.equal)]
        sets, lefts, rights, levels = [], [], [], []
        for row in range(max(g.size, h.size)):
            left, right = g.sums[row % g.size], h.sums[row % h.size]
            level = h.offsets[row % h.size] - g.offsets[row % g.size]
            if _is_affine(right) and (_is_affine(left) or not self.equal):
                sets.append(_convex(left, right, level, self.equal, n))
            else:
                lefts.append(left)
                rights.append(right)
                levels.append(level)
        sides = Stack(lefts, np.zeros(len(levels))), Stack(rights, np.array(levels))
        return sets, [DcConstraint(*sides, self.equal)] if levels else []


class AtMost(Relation):
    """g <= h. It is a convex constraint if h is a number or `Linear`, and else a DC one."""

    equal = False


class EqualTo(Relation):
    """g = h. It is a DC constraint unless both sides are affine."""

    equal = True


def _is_affine(total: Sum) -> bool:
    return not total.nonsmooth_terms and total.isotropic == 0


def _convex(left: Sum, right: Sum, level: float, equal: bool, n: int) -> Term:
    """left <= right + level, for an affine right side; as linear rows where that is possible."""
    origin, curved = np.zeros(n), [term for term in left.terms if not _is_affine(Sum([term]))]
    flat = Sum(term for term in left.terms if term not in curved)
    slope = flat.subgradient(origin) - right.subgradient(origin)
    level += right.value(origin) - flat.value(origin)
    if not curved:
        return LinearConstraint([slope], level if equal else None, level)
    table = curved[0].as_maxima(n) if len(curved) == 1 and curved[0].pieces.polyhedral else None
    if table is not None and table.shape[0] == 1 and table.has_entries:
        rows = table.all_gradients(origin)
        rows = rows + slope if slope.any() else rows
        return LinearConstraint(rows, None, level - table.values(origin)[0])
    total = Sum([*curved, Linear(slope)] if slope.any() else curved)
    return Sublevel(Stack([total], np.array([-level])))
