"""Any problem as formulas, and the smooth terms that have none."""

from typing import Any, NamedTuple

import numpy as np

from problems.convex import Sum, Term
from problems.convex.feasible.maps import ConvexMap, Stack
from problems.modelling.affine import Affine
from problems.modelling.constraints import Constraints
from problems.modelling.evaluation import Evaluation
from problems.modelling.expressions import Reader
from problems.modelling.formula import AlgebraicForm, FormulaGraph
from problems.modelling.products import Products
from problems.modelling.translate import CvxpyProblem
from problems.problem import Problem


class NotSmooth(Exception):
    """The problem has no smooth form. The message follows a method's name."""


class Oracle(NamedTuple):
    """A smooth term that is known by its values and gradients, and where it is added."""

    term: Term
    sign: float
    row: int


def statement(problem: Problem) -> tuple[AlgebraicForm, list[Oracle]]:
    oracles: list[Oracle] = []
    if isinstance(problem, CvxpyProblem):
        form = problem.algebraic_form
    else:
        form, oracles = _TermReader(problem.n).read(problem)
    if form.cones:
        raise NotSmooth(f"takes no {form.cones[0]} constraint")
    return form, oracles


class _TermReader:
    """Reads terms through their CVXPY forms, as a user's model is read."""

    def __init__(self, n: int) -> None:
        import cvxpy as cp

        self._x, self._graph = cp.Variable(n), FormulaGraph(n)
        variables = {self._x.id: Affine.picking(np.arange(n))}
        self._reader = Reader(
            self._graph, variables, Evaluation({}), lambda _: Products(self._graph, np.ones(n))
        )
        self._oracles: list[Oracle] = []

    def read(self, problem: Problem) -> tuple[AlgebraicForm, list[Oracle]]:
        finite = problem.g.finite
        leading = [Affine.total([self._sum(finite, 1, 0), self._sum(problem.h, -1, 0)])]
        equal = [False]
        for left, right, is_equal in problem.dc_constraints:
            sides = [self._side(left, 1, len(equal)), self._side(right, -1, len(equal))]
            leading.append(Affine.total(sides))
            equal += [is_equal] * left.size
        limits = [limit for term in problem.g.constraints for limit in self._stated(term)]
        constraints = Constraints(self._graph, self._reader, limits)
        return constraints.after(Affine.stack(leading), np.array(equal)), self._oracles

    def _side(self, side: ConvexMap, sign: float, first_row: int) -> Affine:
        if not isinstance(side, Stack):
            return self._reader.read(side.expression(self._x)).scaled(sign)
        rows = [self._sum(total, sign, first_row + i) for i, total in enumerate(side.sums)]
        return Affine.total([Affine.stack(rows), Affine.constant(sign * side.offsets)])

    def _sum(self, total: Sum, sign: float, row: int) -> Affine:
        parts = [Affine.constant(np.zeros(1))]
        for term in total.terms:
            if (part := self._term(term, sign)) is None:
                self._oracles.append(Oracle(term.fresh(), sign, row))
            else:
                parts.append(part.scaled(sign))
        return Affine.total(parts)

    def _term(self, term: Term, sign: float) -> Affine | None:
        """None for a smooth term that is better taken by its gradients."""
        if term.smooth and not term.as_conic:
            return None
        vector = self._reader.read(self._stated(term))
        # The CVXPY form of a smooth penalty may have kinks inside it.
        has_false_kinks = term.smooth and not term.quadratic and not self._is_smooth(vector)
        return None if has_false_kinks else vector

    def _is_smooth(self, vector: Affine) -> bool:
        return self._graph.formula(vector).smooth

    def _stated(self, term: Term) -> Any:
        if term.as_conic is None:
            raise NotSmooth(
                f"needs each term to be smooth or have a CVXPY form, unlike {term.name}"
            )
        return term.as_conic.expression(self._x)
