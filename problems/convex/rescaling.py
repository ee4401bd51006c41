"""Terms and constraints restated in the variables y = x/scales."""

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex.composed import Composed
from problems.convex.constraints import Ball
from problems.convex.feasible.intersection import Intersection, Sublevel, merged
from problems.convex.feasible.linear import PolyhedralSet
from problems.convex.feasible.maps import ConvexMap, Stack
from problems.convex.function import Function
from problems.convex.quadratic import SquaredNorm
from problems.convex.term import Sum, Term


def can_rescale(g: Sum) -> bool:
    """A user's prox or projection is tied to their own variables, and g cannot do without it."""
    sets = [
        p for t in g.constraints for p in (t.parts.terms if isinstance(t, Intersection) else [t])
    ]
    if not all(_is_ours(part) and part.as_conic for part in sets):
        return False
    return all(_is_ours(term) or term.as_dual or not term.has_prox for term in g.kinked)


def _is_ours(term: Term) -> bool:
    """A user's subclass may read x in ways that the `rescaled` it inherits does not know."""
    return type(term).__module__.startswith("problems.") and not isinstance(term, Function)


def rescaled_sum(total: Sum, scales: Array) -> Sum:
    terms = [_term(term, scales) for term in total.finite.terms]
    sets = [part for term in total.constraints for part in _sets(term, scales)]
    return Sum([*terms, merged(sets, np.ones(len(scales)))] if sets else terms)


def _term(term: Term, scales: Array) -> Term:
    own = term.rescaled(scales) if _is_ours(term) else None
    return own or Composed(term, sparse.diags_array(scales, format="csr"))


def _sets(term: Term, scales: Array) -> list[Term]:
    if (shape := Sum([term]).polyhedron(len(scales))) is not None:
        rows = shape.rows @ sparse.diags_array(scales, format="csr")
        shape = shape._replace(lower=shape.lower / scales, upper=shape.upper / scales, rows=rows)
        return [PolyhedralSet(shape)]
    if isinstance(term, Intersection):
        return [part for each in term.parts.terms for part in _sets(each, scales)]
    if isinstance(term, Ball):
        squares = Sum([SquaredNorm(2 * scales**2, term.center / scales)])
        return [Sublevel(Stack([squares], np.array([-(term.radius**2)])))]
    if isinstance(term, Sublevel):
        return [Sublevel(rescaled_map(term.functions, scales))]
    return [_term(term, scales)]


def rescaled_map(functions: ConvexMap, scales: Array) -> ConvexMap:
    if isinstance(functions, Stack):
        return Stack([rescaled_sum(total, scales) for total in functions.sums], functions.offsets)
    return functions.rescaled(scales)
