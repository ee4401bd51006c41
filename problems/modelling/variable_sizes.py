"""How far each variable of a model is expected to move, which decides how its products are split.

A split that is off by a factor r makes g and h about r times as large as f. DC steps then shrink,
and so does all that the judge can resolve. Bounds and starts mostly give the sizes. Where they
leave doubt, as a start of 1e-12 does, the model's coefficients decide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.arithmetic import Array, finite_or_zero
from problems.convex.scales import UNLIKE, VERY_UNLIKE, spread
from problems.modelling.affine import Affine
from problems.modelling.atoms import Abs, Atom, Largest, Norm, QuadraticForm, Squares
from problems.modelling.formula import Block, Formula
from problems.modelling.products import Products

_MOST_ITERATIONS = 200  # of LSQR; a size need only be right to a small factor


def variable_sizes(
    start: Array, lower: Array, upper: Array, unsplit: Callable[[], Formula]
) -> Array:
    """`start` is NaN where none was given. `unsplit` reads the objective and the constraints."""
    ends = np.abs(finite_or_zero(np.array([start, lower, upper])))
    is_boxed = np.isfinite(upper - lower) & (lower < upper)
    widths = np.where(is_boxed, upper - lower, np.inf)
    stated = np.where(is_boxed, widths, ends.max(axis=0))
    if stated.all() and spread(stated) <= VERY_UNLIKE:
        return stated
    guess, least = with_no_zero(stated, is_boxed), np.where(is_boxed, ends[0], stated)
    found = _Equilibration(unsplit(), guess).sizes().clip(least, widths)
    return found if spread(found / guess) > UNLIKE else guess


def with_no_zero(sizes: Array, is_sure: Array | bool = False) -> Array:
    """A size that is 0 but for rounding becomes the largest."""
    return np.where(is_sure | (sizes > 1e-9 * sizes.max()), sizes, sizes.max() or 1.0)


class _Equilibration:
    """Curtis and Reid's scaling: the summands of every sum should be alike in size.

    The unknowns are the logarithms of the sizes of the variables, and then of the sums. A product's
    is the total of its factors'. So each summand gives one linear equation, and what the equations
    leave open stays as guessed.
    """

    def __init__(self, functions: Formula, guess: Array) -> None:
        self._n, self._logs = len(guess), np.log(guess)
        self._equations: list[Affine] = []
        self._add(functions)

    def sizes(self) -> Array:
        from scipy.sparse.linalg import lsqr

        equations, logs = Affine.stack(self._equations), self._logs
        matrix = equations.matrix(len(logs))
        change = lsqr(matrix, -(matrix @ logs + equations.offset), iter_lim=_MOST_ITERATIONS)[0]
        return np.exp(logs + change)[: self._n]

    def _add(self, sums: Formula) -> Affine:
        """Returns the logarithms of the sizes of its entries."""
        linear = sums.matrix.tocoo()
        shifted = np.flatnonzero(np.isfinite(sums.offset) & (sums.offset != 0))
        parts = [
            (linear.row, _weighted(Affine.picking(linear.col.astype(int)), linear.data)),
            (shifted, Affine.constant(np.log(np.abs(sums.offset[shifted])))),
        ]
        parts += [part for block in sums.blocks if (part := self._summands(block))]
        owners = np.concatenate([owners for owners, _ in parts])
        summands = Affine.stack([logs for _, logs in parts])
        guessed = summands.matrix(len(self._logs)) @ self._logs + summands.offset
        counts = np.bincount(owners, minlength=sums.size).clip(1)
        own = Affine.picking(len(self._logs) + np.arange(sums.size))
        self._logs = np.append(self._logs, np.bincount(owners, guessed, sums.size) / counts)
        self._equations.append(Affine.total([summands, own.taken(owners).scaled(-1.0)]))
        return own

    def _summands(self, block: Block) -> tuple[Array, Affine] | None:
        """The sum that each belongs to, and its size. None for an atom that is not homogeneous."""
        atom, weights = block.atom, block.weights.tocoo()
        inputs, *_ = [self._add(argument) for argument in block.arguments]
        if not (degree := _DEGREES.get(type(atom))):
            return None
        inputs = inputs.taken(atom.inputs_of(weights.col))
        if isinstance(atom, _Product):
            return weights.row, _weighted(inputs.summed(weights.nnz), weights.data)
        owners, factors = weights.row.repeat(atom.width), weights.data.repeat(atom.width)
        if isinstance(atom, QuadraticForm):
            factors = factors * np.tile(atom.Q.diagonal(), weights.nnz)
        kept = np.flatnonzero(factors)
        return owners[kept], _weighted(inputs.taken(kept).scaled(degree), factors[kept])


def _weighted(logs: Affine, weights: Array) -> Affine:
    return Affine.total([logs, Affine.constant(np.log(np.abs(weights)))])


class Unsplit(Products):
    """Keeps products whole. What is read with it has no g and h."""

    def elementwise(self, a: Affine, b: Affine) -> Affine:
        in_pairs = np.arange(2 * a.size).reshape(2, -1).T.ravel()
        return self._graph.apply(_Product(), Affine.stack([a, b]).taken(in_pairs))

    def quadratic_form(self, a: Affine, Q: Any) -> Affine:
        return self._graph.apply(QuadraticForm(Q), a)


@dataclass(frozen=True)
class _Product(Atom):
    width = 2

    def values(self, argument: Array) -> Array:
        return self.rows(argument).prod(axis=1)

    def expression(self, argument: Any) -> Any:
        raise TypeError("a product has no convex form")


_DEGREES = {Abs: 1.0, Largest: 1.0, Norm: 1.0, Squares: 2.0, QuadraticForm: 2.0, _Product: 2.0}
