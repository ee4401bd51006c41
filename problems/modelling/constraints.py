"""Reads a CVXPY problem's constraints, and gathers them into sets and DC constraints."""

from typing import Any, NamedTuple

import numpy as np

from problems.arithmetic import Array
from problems.convex import AtMost, EqualTo, LinearConstraint, Term
from problems.convex.feasible.intersection import Sublevel
from problems.convex.feasible.relations import Relation
from problems.errors import InputError
from problems.modelling.affine import Affine
from problems.modelling.atoms import Norm
from problems.modelling.cones import CONES, Cone
from problems.modelling.expressions import Reader, quoted
from problems.modelling.formula import AlgebraicForm, FormulaGraph
from problems.modelling.terms import Stated, as_terms

# Each says that this multiple of its expression is at most 0, or is 0.
INEQUALITIES = {"Inequality": 1.0, "NonPos": 1.0, "NonNeg": -1.0}
EQUALITIES = ("Equality", "Zero")


class Row(NamedTuple):
    """vector <= 0, or = 0 if `equal`, for these entries of a CVXPY constraint."""

    constraint: Any
    vector: Affine
    equal: bool
    entries: Array


def require_finite(vector: Affine, source: Any) -> None:
    if not (np.isfinite(vector.values).all() and np.isfinite(vector.offset).all()):
        raise InputError(f"{quoted(source)} holds NaN or infinity")


def stated_expressions(constraint: Any) -> list[Any]:
    kind = type(constraint).__name__
    if kind in INEQUALITIES or kind in EQUALITIES:
        return [constraint.expr]
    if kind in CONES and all(arg.is_affine() for arg in constraint.args):
        return list(constraint.args)
    taken = f"<=, >=, == and, with affine arguments, {', '.join(CONES)}"
    raise InputError(f"cannot take the {kind} constraint: those taken are {taken}")


class Constraints:
    """Sorts every entry of every constraint by its curvature, and gathers those of a kind."""

    def __init__(self, graph: FormulaGraph, reader: Reader, stated: list[Any]) -> None:
        self.graph, self.domains = graph, reader.domains
        self.rows: list[Row] = []
        self.cones: list[tuple[Any, list[Affine]]] = []  # with their arguments
        self._at_most_zero: list[Affine] = []
        seen: set[tuple[Any, ...]] = set()
        for constraint in stated:
            self._add(constraint, reader, seen)
        for _, constraint in reader.domains:
            self._add(constraint, reader, seen)

    def _add(self, constraint: Any, reader: Reader, seen: set[tuple[Any, ...]]) -> None:
        kind, parts = type(constraint).__name__, [*map(reader.read, stated_expressions(constraint))]
        is_cone = kind in CONES
        arrays = [array for p in parts for array in (p.rows, p.columns, p.values, p.offset + 0.0)]
        # Cones on the same arguments may differ in an exponent or an axis.
        name = constraint.id if is_cone and kind != "PSD" else kind
        if (key := (name, *(array.tobytes() for array in arrays))) in seen:
            return
        seen.add(key)
        if is_cone:
            for part in parts:
                require_finite(part, constraint)
            self.cones.append((constraint, parts))
            if kind == "SOC":
                self._at_most_zero.append(self._second_order(constraint, *parts))
            return
        vector, equal = parts[0].scaled(INEQUALITIES.get(kind, 1.0)), kind in EQUALITIES
        entries = np.flatnonzero(equal | (vector.offset != -np.inf))
        if len(entries) < vector.size:
            vector = vector.taken(entries)
        require_finite(vector, constraint)
        self.rows.append(Row(constraint, vector, equal, entries))
        if not equal:
            self._at_most_zero.append(vector)

    def _second_order(self, cone: Any, bound: Affine, rows: Affine) -> Affine:
        table = cone.args[1]
        if table.ndim == 2 and cone.axis == 0:
            rows = rows.taken(np.arange(rows.size).reshape(table.shape).T.ravel())
        lengths = self.graph.apply(Norm(rows.size // bound.size), rows)
        return Affine.total([lengths, bound.scaled(-1.0)])

    def gathered(self) -> list[Term | Relation]:
        graph, zero = self.graph, [row.vector for row in self.rows if row.equal]
        result: list[Term | Relation] = [
            Cone(cone, [*map(graph.formula, parts)])
            for cone, parts in self.cones
            if type(cone).__name__ != "SOC"
        ]
        for parts, equal in ((self._at_most_zero, False), (zero, True)):
            if not parts:
                continue
            vector = Affine.stack(parts)
            curvatures = graph.curvatures(vector)
            curved, concave = (
                np.bincount(vector.rows[entries], minlength=vector.size) > 0
                for entries in (curvatures != 0, curvatures < 0)
            )
            is_dc = curved if equal else concave
            flat, convex, dc = (
                vector.taken(np.flatnonzero(rows)) for rows in (~curved, curved & ~is_dc, is_dc)
            )
            if flat.size:
                matrix, limit = graph.formula(flat).matrix, -flat.offset
                result.append(LinearConstraint(matrix, limit if equal else None, limit))
            if convex.size:
                result.append(self._convex(convex))
            if dc.size:
                result.append((EqualTo if equal else AtMost)(*graph.sides(dc)))
        return result

    def after(self, leading: Affine, is_equal: Array) -> AlgebraicForm:
        """The whole problem, not split into g and h. `leading` starts with the objective."""
        n, limits = self.graph.n, Affine.stack(self._at_most_zero)
        is_constant = np.bincount(limits.rows, minlength=limits.size) == 0
        zero = Affine.stack([row.vector for row in self.rows if row.equal])
        general = limits.taken(np.flatnonzero(~limits.is_bound(n) & ~is_constant))
        vector = Affine.stack([leading, general, zero])
        equal = np.append(is_equal, np.repeat([False, True], [general.size, zero.size]))
        cones = [kind for cone, _ in self.cones if (kind := type(cone).__name__) != "SOC"]
        return AlgebraicForm(self.graph.formula(vector), equal, *limits.bounds(n), cones)

    def _convex(self, vector: Affine) -> Term | Relation:
        """A single bound on one of our own terms may have a quick projection."""
        formula = self.graph.formula(vector)
        if vector.size == 1 and not formula.has_edge:
            total = as_terms(formula)
            if not any(isinstance(term, Stated) for term in total.terms):
                return AtMost(total, 0.0)
        return Sublevel(formula)
