"""The smooth program that a solver is given: its functions, their derivatives and their scales."""

from functools import partial

import numpy as np

from problems.arithmetic import Array, finite_or_zero
from problems.backends.program import NonlinearProgram, SparseDerivative
from problems.convex.scales import irregular_signs
from problems.modelling.affine import Affine, distinct_places
from problems.problem import Problem
from problems.smooth.lifting import Lifting, Link
from problems.smooth.quadratics import Quadratics
from problems.smooth.statement import NotSmooth, Oracle, statement

_EDGE = 1e-12  # how far inside its domain an atom's slope is taken, where that is infinite


class SmoothForm:
    """Its variables w are x and then those that lifting adds. It raises `NotSmooth`."""

    def __init__(self, problem: Problem, lifts_kinks: bool = True) -> None:
        form, self._oracles = statement(problem)
        self._lifting = lifting = Lifting(form)
        if lifting.has_kinks and not lifts_kinks:
            raise NotSmooth("takes no maximum, norm or root")
        self.n = problem.n
        self._is_variable = np.ones(lifting.width, dtype=bool)
        self._is_variable[_joined(lifting.products)] = False
        # Variables and products are each numbered from 0.
        variables, products = self._is_variable.cumsum(), (~self._is_variable).cumsum()
        number = np.where(self._is_variable, variables, products) - 1
        self._links = [Link(atom, number[i], number[o]) for atom, i, o in lifting.links]
        width = int(self._is_variable.sum())

        def renumbered(vector: Affine) -> Affine:
            return Affine(vector.rows, number[vector.columns], vector.values, vector.offset)

        # A link is the row atom(inputs) - outputs = 0.
        outputs = Affine.picking(_joined([link.outputs for link in lifting.links])).scaled(-1.0)
        functions = Affine.stack([lifting.functions, outputs])
        self._link_rows = np.cumsum(
            [len(lifting.equal), *(len(link.outputs) for link in self._links)]
        )
        is_linear = self._is_variable[functions.columns]
        linear, curved = map(renumbered, (functions.only(is_linear), functions.only(~is_linear)))
        left, right = (renumbered(Affine.stack(side)) for side in (lifting.left, lifting.right))
        self._quadratics = Quadratics(linear, curved, left, right, width)

        self._lower = np.append(form.lower, np.full(width - self.n, -np.inf))
        self._lower[number[_joined(lifting.nonnegative)]] = 0.0
        self._upper = np.append(form.upper, np.full(width - self.n, np.inf))
        self._equal = np.append(lifting.equal, np.ones(outputs.size, dtype=bool))
        self._jacobian = _total([self._quadratics.jacobian, *self._other_slopes()], width)
        self._hessian = self._exact_hessian(width)
        is_single = np.bincount(self._jacobian.rows, minlength=len(self._equal)) == 1
        is_nonconvex = (curved.rows > 0) & (self._equal[curved.rows] | (curved.values < 0))
        # As x² = 1 and x² >= 1 do.
        self.splits_a_variables_range = bool(is_single[curved.rows[is_nonconvex]].any())

    @property
    def size(self) -> int:
        """Its variables and constraints."""
        return len(self._lower) + len(self._equal) - 1

    def program(self, x: Array, scales: Array | None) -> tuple[NonlinearProgram, Array, Array]:
        """The program, the start at x, and the units of the program's variables."""
        (rows, columns, slopes), start = self._jacobian, self._completed(x)
        units, row_units = np.ones(len(start)), np.ones(len(self._equal))
        if scales is not None:
            units, row_units = self._units(start, scales)
        by_entry = units[columns] / row_units[rows]
        jacobian = SparseDerivative(rows, columns, lambda y: by_entry * slopes(units * y))
        hessian = None
        if self._hessian is not None:
            i, j, second = self._hessian
            by_pair = units[i] * units[j]
            hessian = SparseDerivative(
                i, j, lambda y, z: by_pair * second(units * y, z / row_units)
            )
        lower = np.append(self._lower / units, np.where(self._equal[1:], 0.0, -np.inf))
        upper = np.append(self._upper / units, np.zeros(len(self._equal) - 1))
        program = NonlinearProgram(
            lambda y: self._values(units * y) / row_units, jacobian, hessian, lower, upper
        )
        return program, finite_or_zero(start / units), units

    def _completed(self, x: Array) -> Array:
        return self._lifting.completed(x)[self._is_variable]

    def _units(self, start: Array, scales: Array) -> tuple[Array, Array]:
        """Of each variable and each function, from their changes as x moves by its `scales`."""
        n, (rows, columns, slopes) = self.n, self._jacobian
        beside = start[:n] + scales * irregular_signs(n)
        other = self._completed(np.clip(beside, self._lower[:n], self._upper[:n]))
        units = np.append(scales, _positive(np.fmax(np.abs(start), np.abs(other))[n:]))
        at_both = (finite_or_zero(np.abs(slopes(w))) for w in (start, other))
        steepest = np.fmax(*at_both) * units[columns]
        row_units = np.zeros(len(self._equal))
        np.maximum.at(row_units, rows, steepest)
        return units, _positive(row_units)

    def _values(self, w: Array) -> Array:
        values = self._quadratics.values(w)
        for first, (atom, inputs, outputs) in zip(self._link_rows, self._links, strict=False):
            values[first : first + len(outputs)] += atom.values(w[inputs])
        for term, sign, row in self._oracles:
            values[row] += sign * term.value(w[: self.n])
        return values

    def _other_slopes(self) -> list[SparseDerivative]:
        parts = [*map(_link_slopes, self._links, self._link_rows)]
        for oracle in self._oracles:
            gradient = partial(_oracle_gradient, oracle, self.n)
            parts.append(SparseDerivative(np.full(self.n, oracle.row), np.arange(self.n), gradient))
        return parts

    def _exact_hessian(self, width: int) -> SparseDerivative | None:
        known = (
            a.second_derivatives(np.ones(len(inputs))) is not None for a, inputs, _ in self._links
        )
        if self._oracles or not all(known):
            return None
        parts = map(_link_curvatures, self._links, self._link_rows)
        return _total([self._quadratics.hessian, *parts], width)


def _link_slopes(link: Link, first_row: int) -> SparseDerivative:
    atom, inputs, _ = link
    # At a point with no pattern, no slope is 0 by chance.
    rows, columns = atom.jacobian(np.random.default_rng(0).uniform(1, 2, len(inputs))).nonzero()

    def entries(w: Array) -> Array:
        return atom.jacobian(_inside(link, w))[rows, columns]

    return SparseDerivative(first_row + rows, inputs[columns], entries)


def _link_curvatures(link: Link, first_row: int) -> SparseDerivative:
    atom, inputs, _ = link
    own = slice(first_row, first_row + len(inputs))
    return SparseDerivative(
        inputs, inputs, lambda w, weights: weights[own] * atom.second_derivatives(_inside(link, w))
    )


def _inside(link: Link, w: Array) -> Array:
    return link.atom.off_edge(w[link.inputs], np.full(len(link.inputs), _EDGE))


def _oracle_gradient(oracle: Oracle, n: int, w: Array) -> Array:
    return oracle.sign * oracle.term.subgradient(w[:n])


def _total(parts: list[SparseDerivative], width: int) -> SparseDerivative:
    if len(parts) == 1:
        return parts[0]
    rows, columns, makers = zip(*parts, strict=True)
    rows, columns, places = distinct_places(np.concatenate(rows), np.concatenate(columns), width)

    def entries(*point: Array) -> Array:
        return np.bincount(places, np.concatenate([make(*point) for make in makers]), len(rows))

    return SparseDerivative(rows, columns, entries)


def _joined(columns: list[Array]) -> Array:
    return np.concatenate([np.empty(0, dtype=int), *columns])


def _positive(units: Array) -> Array:
    return np.where((units > 0) & (units < np.inf), units, 1.0)
