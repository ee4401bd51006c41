"""A CVXPY problem as a `Problem`, and the way back for its answer."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import AtMost, EqualTo, Linear, LinearConstraint, Sum, Term
from problems.convex.feasible.intersection import Sublevel, towards_interior
from problems.convex.feasible.relations import Relation
from problems.convex.linear_map import dense
from problems.errors import InputError, require
from problems.modelling.affine import Affine
from problems.modelling.atoms import Norm
from problems.modelling.expressions import Reader, quoted
from problems.modelling.formula import FormulaGraph
from problems.modelling.terms import Cone, Stated, as_terms
from problems.problem import Problem

_CONES = ("PSD", "SOC", "ExpCone", "PowCone3D", "PowConeND")


def is_cvxpy_problem(thing: Any) -> bool:
    """Without importing CVXPY, which is slow."""
    return any(kind.__module__ == "cvxpy.problems.problem" for kind in type(thing).__mro__)


class CvxpyProblem(Problem):
    """x holds the free entries of the model's variables. f is minus an objective to maximise."""

    def __init__(self, model: Any) -> None:
        self._model, self._variables = model, model.variables()
        require(self._variables, "the CVXPY problem has no variables")
        self._places: list[Array] = []
        n = 0
        for variable in self._variables:
            own = _free_entries(variable)
            self._places.append(np.where(own < 0, -1, own + n))
            n += own.max() + 1
        graph = FormulaGraph(n)
        pairs = zip(self._variables, self._places, strict=True)
        reader = Reader(graph, {v.id: Affine.picking(places.ravel()) for v, places in pairs})
        self._sense = -1.0 if type(model.objective).__name__ == "Maximize" else 1.0
        objective = reader.read(model.objective.expr).scaled(self._sense)
        _require_finite(objective, model.objective)
        limits = [limit for variable in self._variables for limit in variable.domain]
        constraints = _Constraints(graph, reader, [*model.constraints, *limits])
        g, h = map(as_terms, graph.sides(objective))
        start, self._has_domains = self._start(n), bool(reader.domains)
        super().__init__(
            g if g.terms else Sum([Linear(np.zeros(n))]),
            h,
            start,
            source="CVXPY",
            sampler=partial(_gaussian, n, np.sqrt(np.mean(start**2)) or 1.0),
            constraints=constraints.gathered(),
            notes=["the objective is maximised, so f is its negative"] * (self._sense < 0),
        )

    def _start(self, n: int) -> Array:
        start = _gaussian(n, 1.0, np.random.default_rng(0))
        for variable, places in zip(self._variables, self._places, strict=True):
            with warnings.catch_warnings(action="ignore"):  # on a variable with a sparsity pattern
                value = variable.value
            if value is not None:
                value = dense(value) if sparse.issparse(value) else np.asarray(value)
                start[places[places >= 0]] = value[places >= 0]
        return start

    def _placed(self, start: Array) -> Array:
        """A projection lands on the boundary, where a logarithm has no value."""
        point = super()._placed(start)
        if not self._has_domains:
            return point
        with np.errstate(all="ignore"):
            usable = point is start and np.isfinite(self.value(point) + self.violation(point))
        return point if usable else towards_interior(self.g, point)

    def _values(self, x: Array) -> list[Any]:
        return [np.append(x, 0.0)[places] for places in self._places]

    def solution(self, x: Array) -> dict[str, Any]:
        result: dict[str, Any] = {"objective": self._sense * self.value(x)}
        for variable, value in zip(self._variables, self._values(x), strict=True):
            name = variable.name()
            name = f"{name}_{variable.id}" if name in result else name
            result[name] = value if variable.shape else float(value)
        return result

    def deliver(self, x: Array, converged: bool = False) -> None:
        """In CVXPY's words the status is then optimal, if only locally, or else user_limit."""
        from cvxpy.reductions.solution import Solution

        pairs = zip(self._variables, self._values(x), strict=True)
        status = "optimal" if converged else "user_limit"
        with warnings.catch_warnings(action="ignore"):
            values = {variable.id: variable.project(value) for variable, value in pairs}
            self._model.unpack(Solution(status, self._sense * self.value(x), values, {}, {}))


def from_cvxpy(problem: Any) -> Problem:
    """The CVXPY problem with its parameters' present values, started at its variables' values."""
    require(is_cvxpy_problem(problem), f"expected a cvxpy.Problem, not {type(problem).__name__}")
    return CvxpyProblem(problem)


def _gaussian(n: int, size: float, rng: np.random.Generator) -> Array:
    return size * rng.standard_normal(n)


def _free_entries(variable: Any) -> Array:
    """The number of each entry among the variable's free ones, and -1 for one that is always 0."""
    has = variable.attributes
    for word in ("integer", "boolean"):
        if has[word] is not False and has[word] is not None:
            hint = "state x² = x, or x² = 1, for a continuous x instead"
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


def _require_finite(vector: Affine, source: Any) -> None:
    if not (np.isfinite(vector.values).all() and np.isfinite(vector.offset).all()):
        raise InputError(f"{quoted(source)} holds NaN or infinity")


class _Constraints:
    """Sorts every entry of every constraint by its curvature, and gathers those of a kind."""

    def __init__(self, graph: FormulaGraph, reader: Reader, stated: list[Any]) -> None:
        self._graph, self._reader = graph, reader
        self._at_most_zero: list[Affine] = []
        self._zero: list[Affine] = []
        self._cones: list[Term] = []
        self._seen: set[tuple[Any, ...]] = set()
        for constraint in stated:
            self._add(constraint)
        for constraint in reader.domains:
            self._add(constraint)

    def _add(self, constraint: Any) -> None:
        kind = type(constraint).__name__
        parts = [*map(self._reader.read, constraint.args if kind in _CONES else [constraint.expr])]
        arrays = [array for p in parts for array in (p.rows, p.columns, p.values, p.offset + 0.0)]
        if (key := (kind, *(array.tobytes() for array in arrays))) in self._seen:
            return
        self._seen.add(key)
        if kind in ("Inequality", "NonPos", "NonNeg"):
            vector = parts[0].scaled(-1.0) if kind == "NonNeg" else parts[0]
            if (idle := vector.offset == -np.inf).any():
                vector = vector.taken(np.flatnonzero(~idle))
            _require_finite(vector, constraint)
            self._at_most_zero.append(vector)
        elif kind in ("Equality", "Zero"):
            _require_finite(parts[0], constraint)
            self._zero.append(parts[0])
        elif kind not in _CONES or not all(arg.is_affine() for arg in constraint.args):
            cause = "it is not <=, >=, == or a cone with affine arguments"
            raise InputError(f"cannot take the constraint {quoted(constraint)}: {cause}")
        elif kind == "SOC":
            (bound, rows), table = parts, constraint.args[1]
            if table.ndim == 2 and constraint.axis == 0:
                rows = rows.taken(np.arange(rows.size).reshape(table.shape).T.ravel())
            lengths = self._graph.apply(Norm(rows.size // bound.size), rows)
            self._at_most_zero.append(Affine.total([lengths, bound.scaled(-1.0)]))
        else:
            self._cones.append(Cone(constraint, [*map(self._graph.formula, parts)]))

    def gathered(self) -> list[Term | Relation]:
        graph, result = self._graph, list[Term | Relation](self._cones)
        for parts, equal in ((self._at_most_zero, False), (self._zero, True)):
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

    def _convex(self, vector: Affine) -> Term | Relation:
        """A single bound on one of our own terms may have a quick projection."""
        formula = self._graph.formula(vector)
        if vector.size == 1 and not formula.has_edge:
            total = as_terms(formula)
            if not any(isinstance(term, Stated) for term in total.terms):
                return AtMost(total, 0.0)
        return Sublevel(formula)
