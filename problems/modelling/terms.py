"""Turns a formula into the harness's own terms where it can, so that it gets the fast solvers."""

from typing import Any

import numpy as np
from scipy import sparse

from problems import convex
from problems.arithmetic import Array, Scalar
from problems.convex import Sum, Term
from problems.convex.base import shared
from problems.convex.feasible.intersection import Curved
from problems.convex.feasible.maps import row_lengths
from problems.convex.linear_map import Matrix
from problems.convex.views import ConicForm, Rows
from problems.modelling.atoms import Abs, Foreign, Largest, Norm, QuadraticForm, Squares
from problems.modelling.formula import Block, Formula, is_identity

_MOST_TERMS = 20  # from one block; more are quicker as one formula


class Stated(ConicForm, Term):
    """A convex function that has no term of its own."""

    is_only_form = True

    def __init__(self, formula: Formula) -> None:
        self.formula, self.dimension = formula, formula.matrix.shape[1]
        self.has_edge = formula.has_edge

    def value(self, x: Array) -> Scalar:
        return self.formula.values(x)[0]

    @shared
    def subgradient(self, x: Array) -> Array:
        return self.formula.jacobian(x).toarray()[0]

    def expression(self, x: Any) -> Any:
        return self.formula.expression(x)[0]

    def rescaled(self, scales: Array) -> Term:
        return Stated(self.formula.rescaled(scales))

    def affine_parts(self, x: Array) -> list[Rows]:
        return self.formula.affine_parts(x)


class Cone(Curved):
    """A CVXPY cone constraint on affine arguments."""

    def __init__(self, constraint: Any, arguments: list[Formula]) -> None:
        import cvxpy as cp

        self._arguments = arguments
        self._constraint = constraint.copy([cp.Variable(arg.shape) for arg in constraint.args])
        self._slope = max(row_lengths(part.matrix).max() for part in arguments) or 1.0

    def rescaled(self, scales: Array) -> Term:
        return Cone(self._constraint, [argument.rescaled(scales) for argument in self._arguments])

    def affine_parts(self, x: Array) -> list[Rows]:
        return [part for argument in self._arguments for part in argument.affine_parts(x)]

    def _stated(self, arguments: list[Any]) -> Any:
        parts = zip(arguments, self._constraint.args, strict=True)
        return self._constraint.copy([part.reshape(arg.shape, order="C") for part, arg in parts])

    def violation(self, x: Array) -> float:
        for variable, argument in zip(self._constraint.args, self._arguments, strict=True):
            variable.value = argument.values(x).reshape(variable.shape)
        return float(np.max(self._constraint.residual))

    def distance(self, x: Array) -> float:
        return self.violation(x) / self._slope

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: Any) -> None:
        """Only 0 is listed, which is a normal everywhere."""

    def expression(self, x: Any) -> Any:
        return [self._stated([argument.expression(x) for argument in self._arguments])]


def as_terms(formula: Formula) -> Sum:
    """Of a formula with one entry."""
    terms: list[Term] = []
    rest = []
    for block in formula.blocks:
        own = _own_terms(block)
        terms += own or []
        rest += [] if own else [block]
    if rest:
        terms.append(Stated(Formula(sparse.csr_array(formula.matrix.shape), np.zeros(1), rest)))
    if formula.matrix.nnz or formula.offset.any():
        terms.append(convex.Linear(formula.matrix.toarray()[0], formula.offset[0]))
    return Sum(terms)


def _own_terms(block: Block) -> list[Term] | None:
    atom, argument, weights = block.atom, block.arguments[0], block.weights.toarray()[0]
    if argument.blocks:
        top_k = isinstance(atom, Largest) and len(weights) == 1 and _is_abs_of_x(argument)
        return [convex.SumLargest(atom.k, weights[0])] if top_k else None  # type: ignore[attr-defined]
    A, b = argument.matrix, argument.offset
    if isinstance(atom, Abs):
        if separate := _by_coordinate(A, b, weights, power=1):
            return [convex.L1(*separate)]
        return [convex.AbsAffine(_stored(A), b, weights)]
    if isinstance(atom, Squares):
        weights = 2 * weights.repeat(atom.width)
        if separate := _by_coordinate(A, b, weights, power=2):
            return [convex.SquaredNorm(*separate)]
        roots = np.sqrt(weights / weights.max())
        return [convex.LeastSquares(_stored(A * roots[:, None]), -b * roots, weights.max())]
    if isinstance(atom, QuadraticForm):
        Q = 2 * weights[0] * atom.Q
        return [convex.Quadratic(A.T @ (A.T @ Q).T, A.T @ (Q @ b), b @ (Q @ b) / 2)]
    if isinstance(atom, Norm) and len(weights) == 1 and is_identity(A) and not b.any():
        return [convex.L2(weights[0])]
    if isinstance(atom, Norm) and len(weights) > 1:
        return [convex.GroupNorms(np.arange(len(b)) // atom.width, _stored(A), b, weights)]
    if isinstance(atom, Foreign) and atom.kind == "logistic" and not b.any():
        return [convex.Logistic(_stored(A), -np.ones(len(b)), weights)]
    if isinstance(atom, Largest) and atom.k == 1:
        if atom.width == 2:  # max(p, q) = (p - q)+ + q
            hinge = convex.Hinge(_stored(A[::2] - A[1::2]), b[::2] - b[1::2], weights)
            rest = convex.Linear(weights @ A[1::2], weights @ b[1::2])
            return [hinge, rest] if rest.b.any() or rest.c else [hinge]
        if len(weights) <= _MOST_TERMS:
            tables = zip(atom.rows(np.arange(len(b))), weights, strict=True)
            return [convex.MaxAffine(_stored(A[rows]), b[rows], weight) for rows, weight in tables]
    return None


def _is_abs_of_x(formula: Formula) -> bool:
    weights, atom, (argument, *_), _ = formula.blocks[0]
    alone = len(formula.blocks) == 1 and not (formula.matrix.nnz or formula.offset.any())
    plain = is_identity(argument.matrix) and not (argument.blocks or argument.offset.any())
    return alone and plain and isinstance(atom, Abs) and is_identity(weights)


def _by_coordinate(A: Any, b: Array, weights: Array, power: int) -> tuple[Any, Any] | None:
    """If each row has a coordinate to itself: the weight and the centre of every coordinate."""
    if (np.diff(A.indptr) != 1).any() or len(np.unique(A.indices)) < len(b):
        return None
    spread = np.zeros((2, A.shape[1]))
    spread[:, A.indices] = weights * np.abs(A.data) ** power, -b / A.data + 0.0
    weight, centre = (row if np.ptp(row) else row[0] for row in spread)
    return weight, centre


def _stored(matrix: Any) -> Matrix:
    """Dense, unless it is large and mostly zero."""
    entries = matrix.shape[0] * matrix.shape[1]
    return matrix.toarray() if entries <= max(4 * matrix.nnz, 10_000) else sparse.csr_array(matrix)
