"""A CVXPY problem as a `Problem`, and the way back for its answer."""

import copy
import warnings
from collections.abc import MutableMapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import Linear, Sum
from problems.convex.feasible.intersection import towards_interior
from problems.convex.linear_map import dense
from problems.errors import InputError, require
from problems.modelling.affine import Affine
from problems.modelling.cones import CONES, cone_violation
from problems.modelling.constraints import (
    INEQUALITIES,
    Constraints,
    require_finite,
    stated_expressions,
)
from problems.modelling.domains import active_domains
from problems.modelling.duals import Duals
from problems.modelling.evaluation import Evaluation
from problems.modelling.expressions import Reader, Reading
from problems.modelling.formula import AlgebraicForm, Formula, FormulaGraph
from problems.modelling.products import Products
from problems.modelling.terms import as_terms
from problems.modelling.variable_sizes import Unsplit, variable_sizes, with_no_zero
from problems.problem import Problem

# CVXPY's word for a run's status. Any other status leaves a point, and is user_limit.
_STATUSES = {
    "converged": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "error": "solver_error",
    "unsupported": "solver_error",
}
_NEGLIGIBLE = 1e-6  # of another point's violation: what a solver's tolerance may leave


def is_cvxpy_problem(thing: Any) -> bool:
    """Without importing CVXPY, which is slow."""
    return any(kind.__module__ == "cvxpy.problems.problem" for kind in type(thing).__mro__)


class CvxpyProblem(Problem):
    """x holds the free entries of the model's variables. f is minus an objective to maximise."""

    is_translated = True

    def __init__(self, model: Any, readings: MutableMapping[Any, Reading] | None = None) -> None:
        """`readings` keeps, for each model, the part of its translation that can be used again."""
        self._model, self._variables = model, model.variables()
        require(self._variables, "the CVXPY problem has no variables")
        self._places: list[Array] = []
        n = 0
        for variable in self._variables:
            own = _free_entries(variable)
            self._places.append(np.where(own < 0, -1, own + n))
            n += own.max() + 1
        pairs = zip(self._variables, self._places, strict=True)
        self._picked = {v.id: Affine.picking(places.ravel()) for v, places in pairs}
        limits = [limit for variable in self._variables for limit in variable.domain]
        self._parameters = _parameter_values([model, *limits])
        reader = Reader(FormulaGraph(n), self._picked, Evaluation(self._parameters), self._products)
        self._given, self._stated_limits = self._given_values(n), [*model.constraints, *limits]
        self._sense = -1.0 if type(model.objective).__name__ == "Maximize" else 1.0
        if readings is not None and model in readings:
            reader.resume(readings[model])
        elif readings is not None:
            readings[model] = reader.read_fixed_parts(_expressions_of(model))
        graph, objective = reader.graph, reader.read(model.objective.expr).scaled(self._sense)
        require_finite(objective, model.objective)
        self._constraints = constraints = Constraints(graph, reader, self._stated_limits)
        self._limits = [*self._stated_limits, *(limit for _, limit in reader.domains)]
        g, h = map(as_terms, graph.sides(objective))
        self._sides = g, h
        self._objective, self._has_domains = objective, bool(reader.domains)
        drawn = _gaussian(n, 1.0, np.random.default_rng(0))
        start = np.where(np.isnan(self._given), drawn, self._given)
        notes = ["the objective is maximised, so f is its negative"] * (self._sense < 0)
        super().__init__(
            g if g.terms else Sum([Linear(np.zeros(n))]),
            h,
            start,
            source="CVXPY",
            sampler=partial(_gaussian, n, np.sqrt(np.mean(start**2)) or 1.0),
            constraints=constraints.gathered(),
            notes=notes + reader.notes,
        )

    def _given_values(self, n: int) -> Array:
        """NaN where a variable has none."""
        start = np.full(n, np.nan)
        for variable, places in zip(self._variables, self._places, strict=True):
            with warnings.catch_warnings(action="ignore"):  # on a variable with a sparsity pattern
                value = variable.value
            if value is not None:
                value = dense(value) if sparse.issparse(value) else np.asarray(value)
                start[places[places >= 0]] = value[places >= 0]
        return start

    def _products(self, reader: Reader) -> Products:
        rows = [
            reader.read(limit.expr).scaled(INEQUALITIES[kind])
            for limit in self._stated_limits
            if (kind := type(limit).__name__) in INEQUALITIES and _is_affine(limit.expr)
        ]
        lower, upper = Affine.stack(rows).bounds(len(self._given))
        return Products(reader.graph, variable_sizes(self._given, lower, upper, self._unsplit))

    def _unsplit(self) -> Formula:
        """The objective and the constraints, with products kept whole, and without the bounds."""
        graph = FormulaGraph(len(self._given))
        whole = Unsplit(graph, np.ones(graph.n))
        reader = Reader(graph, self._picked, Evaluation(self._parameters), lambda _: whole)
        stated = Affine.stack([*map(reader.read, _expressions_of(self._model))])
        return graph.formula(stated.taken(np.flatnonzero(~stated.is_bound(graph.n))))

    @cached_property
    def algebraic_form(self) -> AlgebraicForm:
        return self._constraints.after(self._objective, np.zeros(1, dtype=bool))

    def _placed(self, start: Array) -> Array:
        """A projection lands on the boundary, where a logarithm has no value."""
        point = super()._placed(start)
        if not self._has_domains:
            return point
        with np.errstate(all="ignore"):
            usable = point is start and np.isfinite(self.value(point) + self.violation(point))
        return point if usable else towards_interior(self.g, point)

    def drawn_start(self, number: int) -> Array:
        """Uniform between a variable's bounds, where both are stated or implied."""
        start, shape = self.seeded_start(number), self.g.polyhedron(self.n)
        lower, upper = self.g.bounds(self.n) if shape is None else shape.implied_bounds()
        is_boxed = np.isfinite(upper - lower) & (lower <= upper)
        rng = np.random.default_rng([number, self.n, 1])
        start[is_boxed] = rng.uniform(lower[is_boxed], upper[is_boxed])
        return start

    def _values(self, x: Array) -> list[Any]:
        return [np.append(x, 0.0)[places] for places in self._places]

    def solution(self, x: Array) -> dict[str, Any]:
        result: dict[str, Any] = {"objective": self._sense * self.value(x)}
        for variable, value in zip(self._variables, self._values(x), strict=True):
            name = variable.name()
            name = f"{name}_{variable.id}" if name in result else name
            result[name] = value if variable.shape else float(value)
        return result

    def _evaluation(self, x: Array) -> Evaluation:
        pairs = zip(self._variables, self._values(x), strict=True)
        return Evaluation(self._parameters | {variable.id: value for variable, value in pairs})

    def stated(self, x: Array) -> tuple[float, float]:
        """f and the largest violation, by CVXPY's atoms on the user's own expressions.

        Attributes and domains count as constraints. Under a domain, an atom has its edge's value.
        """
        at = self._evaluation(x)
        violations = [_violation(limit, at) for limit in self._limits]
        f = self._sense * at.of(self._model.objective.expr).item()
        return f, float(np.max(violations, initial=0))

    def deliver(self, x: Array | None, status: str = "") -> list[str]:
        """Leaves the model as a solve by CVXPY would. `optimal` is then only local."""
        from cvxpy.reductions.solution import Solution

        model, word = self._model, _STATUSES.get(status, "user_limit")
        if word == "infeasible" and x is not None and self._has_left_a_feasible_start(x):
            word = "user_limit"  # CVXPY's word is about the problem, and ours about the run
        # Values that no solve left are the user's start, which a run that never began keeps.
        if x is not None or word != "solver_error" or model.value is not None:
            model._clear_solution()
        value = {"infeasible": self._sense * np.inf, "unbounded": -self._sense * np.inf}.get(word)
        solution, notes = Solution(word, value, {}, {}, {}), []
        if x is not None and word in ("optimal", "user_limit"):
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                notes = self._leave_point(x, solution)
        model._status, model._value, model._solution = word, solution.opt_val, solution
        model._solver_stats = model._solve_time = model._compilation_time = None
        for note in notes:
            warnings.warn(note, stacklevel=3)
        return notes

    def _has_left_a_feasible_start(self, x: Array) -> bool:
        return self.violation(self.x0) <= _NEGLIGIBLE * self.violation(x)

    def _lengths(self, x: Array) -> Array:
        """The size of each entry. One that is 0 but for rounding has none of its own."""
        lengths = np.maximum(np.abs(x), np.abs(self.x0))
        if lengths.max() <= 1e-12 * np.abs(self.given_start).max():  # projected onto 0
            lengths = np.abs(self.given_start)
        return with_no_zero(lengths)

    def _leave_point(self, x: Array, solution: Any) -> list[str]:
        model, lengths = self._model, self._lengths(x)
        for variable, value in zip(self._variables, self._values(x), strict=True):
            solution.primal_vars[variable.id] = variable.project(value)
            variable.save_value(solution.primal_vars[variable.id])
        solution.opt_val = self._evaluation(x).of(model.objective.expr).item()
        notes = list(active_domains(self._constraints, self.value, x, lengths))
        if solution.status != "optimal" or not model.constraints:
            return notes
        duals = Duals(*self._sides, self._constraints, x, lengths).of(model.constraints)
        for constraint in model.constraints if duals else ():
            for dual, value in zip(constraint.dual_variables, duals[constraint.id], strict=True):
                dual.save_value(value[()])
            solution.dual_vars[constraint.id] = constraint.dual_value
        return notes if duals else [*notes, "no dual values were found that fit the answer"]


def from_cvxpy(problem: Any) -> Problem:
    """The CVXPY problem with its parameters' present values, started at its variables' values."""
    require(is_cvxpy_problem(problem), f"expected a cvxpy.Problem, not {type(problem).__name__}")
    return CvxpyProblem(problem)


def _parameter_values(holders: list[Any]) -> dict[int, Any]:
    values = {}
    for parameter in (parameter for holder in holders for parameter in holder.parameters()):
        values[parameter.id] = copy.deepcopy(parameter.value)
        require(values[parameter.id] is not None, f"the parameter {parameter.name()} has no value")
    return values


def _violation(constraint: Any, at: Evaluation) -> float:
    kind = type(constraint).__name__
    if kind in CONES:
        return cone_violation(constraint, [*map(at.of, constraint.args)])
    value = at.of(constraint.expr)
    return np.max(INEQUALITIES[kind] * value if kind in INEQUALITIES else np.abs(value), initial=0)


def _is_affine(expr: Any) -> bool:
    """Without asking CVXPY about a quadratic form, whose matrix it would make dense."""
    return not any(atom.__name__ == "QuadForm" for atom in expr.atoms()) and expr.is_affine()


def _expressions_of(model: Any) -> list[Any]:
    sides = (side for limit in model.constraints for side in stated_expressions(limit))
    return [model.objective.expr, *sides]


def _gaussian(n: int, size: float, rng: np.random.Generator) -> Array:
    return size * rng.standard_normal(n)


def _free_entries(variable: Any) -> Array:
    """The number of each entry among the variable's free ones, and -1 for one that is always 0."""
    has = variable.attributes
    for word in ("integer", "boolean"):
        if has[word] is not False and has[word] is not None:
            hint = "use a mixed-integer solver, such as HiGHS or SCIP through CVXPY"
            raise InputError(f"the variable {variable.name()} is {word}; {hint}")
    if variable.is_complex():
        raise InputError(f"the variable {variable.name()} is complex; use two real ones")
    free = np.ones(variable.shape, dtype=bool)
    if has["diag"]:
        free = np.eye(variable.shape[0], dtype=bool)
    elif has["sparsity"]:
        free[...] = False
        free[variable.sparse_idx] = True
    symmetric = has["symmetric"] or has["PSD"] or has["NSD"]
    free = np.triu(free) if symmetric else free
    numbers = np.where(free, free.cumsum().reshape(free.shape) - 1, -1)
    return np.maximum(numbers, numbers.swapaxes(-1, -2)) if symmetric else numbers
