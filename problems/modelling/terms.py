"""Turns a formula into the harness's own terms where it can, so that it gets the fast solvers."""

from typing import Any

import numpy as np
from scipy import sparse

from problems import convex
from problems.arithmetic import Array, Scalar
from problems.convex import Sum, Term
from problems.convex.base import shared
from problems.convex.linear_map import Matrix
from problems.convex.views import ConicForm, Rows
from problems.modelling.atoms import Abs, Largest, Norm, QuadraticForm, Squares
from problems.modelling.foreign import Foreign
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
            # A large constant must be p, as it would cancel and take the other's digits with it.
            p = np.arange(0, len(b), 2) + (np.abs(b[1::2]) > np.abs(b[::2]))
            q = p ^ 1  # the other of each pair
            hinge = convex.Hinge(_stored(A[p] - A[q]), b[p] - b[q], weights)
            rest = convex.Linear(weights @ A[q], weights @ b[q])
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
