"""Affine maps and atoms, composed. Like atoms are gathered, however many constraints hold them."""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex.feasible.maps import ConvexMap, row_lengths
from problems.convex.views import Rows
from problems.modelling.affine import Affine, distinct_places, from_sorted_entries
from problems.modelling.atoms import Atom
from problems.modelling.foreign import Foreign

# On the edge of a domain a slope may be infinite, so it is taken this share of x's size inside.
_EDGE = 1e-10
_MOST_PATHS = 5000  # from x to a formula's entries, up to which the chain rule lists them all


class Shape(NamedTuple):
    """What CVXPY knows of an argument, and must be shown again: each is 1, -1 or 0."""

    curvature: int = 0
    sign: int = 0  # only where the atom's curvature may rest on it


class Block(NamedTuple):
    """weights·atom(arguments)."""

    weights: sparse.csr_array
    atom: Atom
    arguments: list["Formula"]
    shapes: tuple[Shape, ...]

    def inputs(self, x: Array) -> Array:
        return np.concatenate([argument.values(x) for argument in self.arguments])

    def jacobian(self, x: Array) -> sparse.csr_array:
        parts, inputs = [argument.jacobian(x) for argument in self.arguments], self.inputs(x)
        inner = parts[0] if len(parts) == 1 else sparse.vstack(parts, format="csr")
        if self.atom.has_edge and (inputs <= 0).any():
            slopes = row_lengths(inner)
            sizes = np.where(slopes > 0, slopes, 1.0) * (np.abs(x).max() or 1.0)
            inputs = self.atom.off_edge(inputs, _EDGE * sizes)
        return self.weights @ self.atom.jacobian(inputs) @ inner

    def rescaled(self, scales: Array) -> "Block":
        """A power's entries get a unit each, or its cones would magnify their differences."""
        arguments = [argument.rescaled(scales) for argument in self.arguments]
        if self.atom.degree is None or arguments[0].blocks:
            return self._replace(arguments=arguments)
        units = row_lengths(arguments[0].matrix)
        units[units == 0] = 1.0
        matrix = sparse.diags_array(1 / units, format="csr") @ arguments[0].matrix
        weights = self.weights @ sparse.diags_array(units**self.atom.degree, format="csr")
        return self._replace(
            weights=weights, arguments=[Formula(matrix, arguments[0].offset / units, [])]
        )

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        arguments = [argument.expression(x) for argument in self.arguments]
        for i, (_, sign) in enumerate(self.shapes):
            arguments[i] = sign * cp.pos(sign * arguments[i]) if sign else arguments[i]
        return _times(self.weights, self.atom.expression(*arguments))


class Formula(ConvexMap):
    """matrix·x + offset + the blocks. As an argument of an atom it may be concave."""

    def __init__(self, matrix: sparse.csr_array, offset: Array, blocks: list[Block]) -> None:
        self.matrix, self.offset, self.blocks, self.size = matrix, offset, blocks, len(offset)
        inner = [argument for block in blocks for argument in block.arguments]
        parts: list[Any] = [*inner, *(block.atom for block in blocks)]
        self.smooth = all(part.smooth for part in parts)
        self._latest = b"", matrix  # a point, and the Jacobian there
        self.has_edge: bool = any(part.has_edge for part in parts)

    def rescaled(self, scales: Array) -> "Formula":
        blocks = [block.rescaled(scales) for block in self.blocks]
        return Formula(self.matrix @ sparse.diags_array(scales, format="csr"), self.offset, blocks)

    def affine_parts(self, x: Array) -> list[Rows]:
        """The innermost arguments of its atoms, whose zeros are its kinks, poles and centres."""
        if not self.blocks:
            return [Rows(self.matrix, self.values(x))]
        inner = (argument for block in self.blocks for argument in block.arguments)
        return [part for argument in inner for part in argument.affine_parts(x)]

    def values(self, x: Array) -> Array:
        total = self.matrix @ x + self.offset
        for block in self.blocks:
            total += block.weights @ block.atom.values(block.inputs(x))
        return total

    def jacobian(self, x: Array) -> sparse.csr_array:
        if not self.blocks:
            return self.matrix
        if (point := x.tobytes()) != self._latest[0]:  # the judge asks several times
            self._latest = point, self._jacobian(x)
        return self._latest[1]

    def _jacobian(self, x: Array) -> sparse.csr_array:
        if (paths := self._paths) is None:
            parts = [block.jacobian(x) for block in self.blocks]
            return sum(parts, self.matrix) if self.matrix.nnz else sum(parts[1:], parts[0])
        slopes = [block.atom.slopes(block.inputs(x)).ravel() for block in self.blocks]
        products = paths.weights * np.concatenate([*slopes, [1.0]])[paths.slopes]
        entries = np.bincount(paths.places, products, len(paths.rows))
        return from_sorted_entries(paths.rows, paths.columns, entries, self.matrix.shape)

    @cached_property
    def _paths(self) -> "_Paths | None":
        """For atoms of affine arguments. It spares several sparse products at each point."""
        linear, count, first = Affine.of(self.matrix, self.offset), 0, 0
        parts = [(linear.rows, linear.columns, linear.values, np.full(len(linear.rows), -1))]
        for weights, atom, (argument, *_), _ in self.blocks:
            if isinstance(atom, Foreign) or atom.has_edge or argument.blocks:
                return None
            if argument.matrix.nnz + weights.nnz > _MOST_PATHS:
                return None
            outer = Affine.of(weights, self.offset)
            inner = Affine.of(argument.matrix, argument.offset)
            inputs = atom.inputs_of(outer.columns)
            if (count := count + inner.entries_in(inputs)) > _MOST_PATHS:
                return None
            taken = inner.taken(inputs)
            own = taken.rows // atom.width
            through = outer.values[own] * taken.values
            parts.append((outer.rows[own], taken.columns, through, first + inputs[taken.rows]))
            first += argument.size
        rows, columns, weights, slopes = map(np.concatenate, zip(*parts, strict=True))
        return _Paths(*distinct_places(rows, columns, self.matrix.shape[1]), weights, slopes)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        parts = [block.expression(x) for block in self.blocks]
        parts += [_times(self.matrix, x)] if self.matrix.nnz else []
        parts += [cp.Constant(self.offset)] if self.offset.any() or not parts else []
        return sum(parts[1:], parts[0])


class _Paths(NamedTuple):
    """Path i adds weights[i] times the atoms' slope number slopes[i] to the entry places[i]."""

    rows: Array  # of the Jacobian's entries
    columns: Array
    places: Array
    weights: Array
    slopes: Array  # -1 where it passes no atom


def _times(matrix: sparse.csr_array, vector: Any) -> Any:
    return vector if is_identity(matrix) else matrix @ vector


def is_identity(matrix: sparse.csr_array) -> bool:
    return matrix.shape[0] == matrix.shape[1] == matrix.nnz and (matrix.diagonal() == 1).all()


class AlgebraicForm(NamedTuple):
    """Minimise the first entry of `functions`. The others are at most 0, or 0 where `equal`."""

    functions: Formula
    equal: Array  # for each entry
    lower: Array  # bounds on x
    upper: Array
    cones: list[str]  # the kinds of any constraints that this leaves out


class _Node(NamedTuple):
    atom: Atom
    arguments: list[Affine]
    shapes: tuple[Shape, ...]


class FormulaGraph:
    """Gives each value of an atom a column after the n of x, so that all else is affine."""

    def __init__(self, n: int) -> None:
        self.n, self._nodes, self._starts = n, list[_Node](), [n]

    def copy(self) -> "FormulaGraph":
        twin = FormulaGraph(self.n)
        twin._nodes, twin._starts = [*self._nodes], [*self._starts]
        return twin

    def apply(
        self, atom: Atom, *arguments: Affine, shapes: tuple[Shape, ...] = (Shape(),), size: int = 0
    ) -> Affine:
        self._nodes.append(_Node(atom, list(arguments), shapes))
        self._starts.append(self._starts[-1] + (size or arguments[0].size // atom.width))
        return Affine.picking(np.arange(*self._starts[-2:]))

    @property
    def smooth(self) -> bool:
        return all(node.atom.smooth for node in self._nodes)

    def _owners(self, columns: Array) -> Array:
        """The node of each column, and -1 for those of x."""
        return np.searchsorted(self._starts, columns, side="right") - 1

    def curvatures(self, vector: Affine) -> Array:
        """Of each of its entries: 1 if it is convex, -1 if concave, 0 if affine."""
        signs = np.array([*(node.atom.curvature for node in self._nodes), 0])
        return signs[self._owners(vector.columns)] * np.sign(vector.values)

    def sides(self, vector: Affine) -> tuple[Formula, Formula]:
        """Convex g and h with g - h = vector. What is affine goes to g."""
        concave = self.curvatures(vector) < 0
        h = vector.only(concave, with_offset=False).scaled(-1.0)
        return self.formula(vector.only(~concave)), self.formula(h)

    def formula(self, vector: Affine) -> Formula:
        linear, curved = vector.only(vector.columns < self.n), vector.columns >= self.n
        columns = np.unique(vector.columns[curved & (vector.values != 0)])
        owners, firsts = np.unique(self._owners(columns), return_index=True)
        groups = defaultdict(list)
        for owner, used in zip(owners, np.split(columns, firsts[1:]), strict=False):
            groups[self._nodes[owner].atom, self._nodes[owner].shapes].append((owner, used))
        blocks = [self._block(*key, members, vector) for key, members in groups.items()]
        return Formula(linear.matrix(self.n), vector.offset, blocks)

    def _block(
        self, atom: Atom, shapes: tuple[Shape, ...], members: list[tuple[int, Array]], of: Affine
    ) -> Block:
        if isinstance(atom, Foreign):
            ((owner, _),) = members
            arguments = self._nodes[owner].arguments
            columns = np.arange(*self._starts[owner : owner + 2])
        else:
            parts = []
            for owner, used in members:
                (whole,), rows = self._nodes[owner].arguments, used - self._starts[owner]
                places = atom.inputs_of(rows)
                parts.append(whole if len(places) == whole.size else whole.taken(places))
            arguments = [Affine.stack(parts)]
            columns = np.concatenate([used for _, used in members])
        number = np.full(self._starts[-1], -1)
        number[columns] = np.arange(len(columns))
        own = of.only(number[of.columns] >= 0)
        weights = Affine(own.rows, number[own.columns], own.values, own.offset).matrix(len(columns))
        return Block(weights, atom, [*map(self.formula, arguments)], shapes)
