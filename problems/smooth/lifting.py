"""Adds variables until a formula holds only squares, and smooth atoms of plain variables.

A maximum becomes a variable that lies above each of its pieces. That is exact only where the
problem pushes the variable down: in a convex part of the objective or of an inequality.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex import sizes
from problems.modelling.affine import Affine
from problems.modelling.atoms import Abs, Atom, Largest, Norm, QuadraticForm, Squares
from problems.modelling.foreign import Foreign
from problems.modelling.formula import AlgebraicForm, Block, Formula
from problems.smooth.statement import NotSmooth

_LONGEST_SQUARED = 10  # entries of a row whose square may fill a block of a large Hessian


class Link(NamedTuple):
    """atom(inputs) = outputs, for the variables in these columns."""

    atom: Atom
    inputs: Array
    outputs: Array


class Lifting:
    """The columns of its `Affine` vectors stand for x, for added variables, and for products.

    Column `products[i]` is `left[i]`·`right[i]`. The weights of the products are always those of
    a symmetric form.
    """

    def __init__(self, form: AlgebraicForm) -> None:
        self._n = self.width = len(form.lower)
        self.products: list[Array] = []
        self.left: list[Affine] = []
        self.right: list[Affine] = []
        self.links: list[Link] = []
        self.nonnegative: list[Array] = []  # columns
        self.has_kinks = False  # as stated: maxima, norms, or roots on the edge of their domain
        self._added: list[tuple[Array, Callable[[Array], Array]]] = []  # and their values, given x
        self._rows: list[tuple[Affine, bool]] = []
        stated = self._lifted(self._with_bounded_norms_squared(form.functions), form.equal)
        self.functions = Affine.stack([stated, *(vector for vector, _ in self._rows)])
        added = (np.full(vector.size, equal) for vector, equal in self._rows)
        self.equal = np.concatenate([form.equal, *added])

    def completed(self, x: Array) -> Array:
        """A value for each column, and 0 for the products."""
        point = np.append(x, np.zeros(self.width - len(x)))
        for columns, values in self._added:
            point[columns] = values(x)
        return point

    def _with_bounded_norms_squared(self, formula: Formula) -> Formula:
        """‖a‖ <= r as ‖a‖² <= r². With a variable t >= ‖a‖, a solver may stop at a = t = 0."""
        parts = [formula.matrix, *(block.weights for block in formula.blocks)]
        is_alone = np.sum([np.diff(part.indptr) for part in parts], axis=0) == 1
        is_alone[0] = False  # the objective
        blocks, offset = [], formula.offset.copy()
        for block in formula.blocks:
            weights = block.weights.sum(axis=1)
            rows = is_alone & (weights * offset < 0)
            if not (isinstance(block.atom, Norm) and rows.any()) or block.arguments[0].blocks:
                blocks.append(block)
                continue
            self.has_kinks = True
            offset[rows] *= np.abs(offset[rows] / weights[rows])
            for kept, atom in ((rows, Squares(block.atom.width)), (~rows, block.atom)):
                blocks += _restricted(block._replace(atom=atom), kept)
        return Formula(formula.matrix, offset, blocks)

    def _lifted(self, formula: Formula, is_exact: Array, curvature: int = 1) -> Affine:
        """An entry that need not be exact may come out too high; too low, if `curvature` is -1."""
        parts = [Affine.of(formula.matrix, formula.offset)]
        for block in formula.blocks:
            weights = Affine.of(block.weights, np.zeros(formula.size))
            is_pushed = ~is_exact[weights.rows] & (
                curvature * block.atom.curvature * weights.values > 0
            )
            outputs = self._outputs(block, may_relax=bool(is_pushed.all()))
            parts.append(outputs.mixed(weights.rows, weights.columns, weights.values, formula.size))
        return Affine.total(parts)

    def _outputs(self, block: Block, may_relax: bool) -> Affine:
        atom, values = block.atom, partial(_values_of, block)
        if not atom.smooth and isinstance(atom, Foreign):
            raise NotSmooth(f"has no smooth form of the atom {atom.kind}")
        if not (atom.smooth or may_relax):
            raise NotSmooth("cannot take a kink in a concave part or in an equality; ccp can")
        # By CVXPY's rules, an atom rises with a convex argument, and falls with a concave one.
        argument = Affine.stack(
            [
                self._lifted(formula, np.full(formula.size, not may_relax), shape.curvature)
                for formula, shape in zip(block.arguments, block.shapes, strict=True)
            ]
        )
        if isinstance(atom, Abs | Largest):
            return self._epigraph(block, argument)
        if not isinstance(atom, Squares | QuadraticForm | Norm):
            return self._linked(block, argument)
        base = self._short_and_linear(block, argument)
        if isinstance(atom, QuadraticForm):
            Q = Affine.of(atom.Q, np.zeros(base.size))
            return self._product(base, base.mixed(Q.rows, Q.columns, Q.values, Q.size)).summed(1)
        squares = self._product(base, base).summed(base.size // atom.width)
        if isinstance(atom, Squares):
            return squares
        self.has_kinks = True
        norms = self._variables(squares.size, values)
        self.nonnegative.append(norms.columns)
        self._require(squares, self._product(norms, norms), equal=not may_relax)
        return norms

    def _epigraph(self, block: Block, pieces: Affine) -> Affine:
        self.has_kinks, atom = True, block.atom
        count = pieces.size // atom.width
        if not isinstance(atom, Largest) or atom.k == 1:
            tops = self._variables(count, partial(_values_of, block))
            self._require(pieces, tops.taken(np.arange(count).repeat(atom.width)))
            if isinstance(atom, Abs):
                self._require(pieces.scaled(-1.0), tops)
            return tops

        # The sum of the k largest is the least of k·cut + Σ (piece - cut)+.
        def kth(x: Array) -> Array:
            return np.sort(atom.rows(block.inputs(x)))[:, -atom.k]

        def above(x: Array) -> Array:
            return np.maximum(block.inputs(x) - kth(x).repeat(atom.width), 0)

        cuts, excesses = self._variables(count, kth), self._variables(pieces.size, above)
        self.nonnegative.append(excesses.columns)
        spread = cuts.taken(np.arange(count).repeat(atom.width))
        self._require(pieces, Affine.total([spread, excesses]))
        return Affine.total([cuts.scaled(float(atom.k)), excesses.summed(count)])

    def _linked(self, block: Block, argument: Affine) -> Affine:
        self.has_kinks |= 0 < (block.atom.degree or 1) < 1
        inputs = self._variables(argument.size, block.inputs)
        outputs = self._variables(block.weights.shape[1], partial(_values_of, block))
        self._require(argument, inputs, equal=True)
        self.nonnegative.append(inputs.columns[block.atom.nonnegative(inputs.size)])
        self.links.append(Link(block.atom, inputs.columns, outputs.columns))
        return outputs

    def _short_and_linear(self, block: Block, argument: Affine) -> Affine:
        """With a variable in place of each entry that is too curved or too long to be squared."""
        is_replaced = np.full(argument.size, bool(block.arguments[0].blocks))
        if self._n > sizes.MODERATE:
            is_replaced |= np.bincount(argument.rows, minlength=argument.size) > _LONGEST_SQUARED
        if not len(rows := np.flatnonzero(is_replaced)):
            return argument
        variables = self._variables(len(rows), lambda x: block.inputs(x)[rows])
        self._require(argument.taken(rows), variables, equal=True)
        kept = np.flatnonzero(~is_replaced)
        parts = (variables, rows), (argument.taken(kept), kept)
        return Affine.total([part.placed(places, argument.size) for part, places in parts])

    def _columns(self, count: int) -> Array:
        self.width += count
        return np.arange(self.width - count, self.width)

    def _variables(self, count: int, values: Callable[[Array], Array]) -> Affine:
        self._added.append((columns := self._columns(count), values))
        return Affine.picking(columns)

    def _product(self, left: Affine, right: Affine) -> Affine:
        self.products.append(columns := self._columns(left.size))
        self.left.append(left)
        self.right.append(right)
        return Affine.picking(columns)

    def _require(self, lesser: Affine, greater: Affine, equal: bool = False) -> None:
        self._rows.append((Affine.total([lesser, greater.scaled(-1.0)]), equal))


def _restricted(block: Block, is_kept: Array) -> list[Block]:
    """To these of its rows, and to the values of its atom that they need."""
    weights = sparse.diags_array(is_kept.astype(float), format="csr") @ block.weights
    if not len(used := np.unique(weights.nonzero()[1])):
        return []
    (whole,), inputs = block.arguments, block.atom.inputs_of(used)
    argument = Formula(whole.matrix[inputs], whole.offset[inputs], [])
    return [block._replace(weights=weights[:, used], arguments=[argument])]


def _values_of(block: Block, x: Array) -> Array:
    return block.atom.values(block.inputs(x))
