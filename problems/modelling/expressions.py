"""Reads CVXPY expressions into a `FormulaGraph`. Entries are numbered row by row, as in NumPy."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.convex.linear_map import dense
from problems.errors import InputError, require
from problems.modelling.affine import Affine
from problems.modelling.atoms import Abs, Atom, Largest, Norm, Power, QuadraticForm, Squares
from problems.modelling.evaluation import Evaluation, kind_of, numbered
from problems.modelling.foreign import Foreign
from problems.modelling.formula import FormulaGraph, Shape
from problems.modelling.products import Products, definite_sign

# Atoms that only move their arguments' entries about.
_REARRANGING = {
    *("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to"),
    *("Hstack", "Vstack", "Concatenate", "diag_vec", "diag_mat", "upper_tri"),
}
_PRODUCTS = ("multiply", "MulExpression")
# CVXPY has no gradient of these, and its values of them fail near an edge or need a solver.
_REFUSED = ("perspective", "von_neumann_entr", "quantum_rel_entr", "SuppFuncAtom")


def quoted(thing: Any) -> str:
    text = " ".join(str(thing).split())
    return text if len(text) <= 120 else f"{text[:70]} ... {text[-45:]}"


def _value(expr: Any) -> Any:
    """Of a constant expression: an array, sparse if it was given so."""
    value = expr.value
    if expr.is_complex():
        raise InputError(f"{quoted(expr)} is complex; state its real and imaginary parts apart")
    return value if sparse.issparse(value) else np.asarray(value, dtype=float)


class Reading(NamedTuple):
    """What a `Reader` has found out that stays true when parameters change."""

    graph: FormulaGraph
    known: dict[int, tuple[Any, Affine]]
    domains: list[tuple[Any, Any]]
    notes: list[str]


class Reader:
    """`variables` gives each variable, by its id, in terms of x.

    `products` is called at the first product, and may itself read affine expressions.
    """

    def __init__(
        self,
        graph: FormulaGraph,
        variables: dict[int, Affine],
        fixed: Evaluation,
        products: Callable[["Reader"], Products],
    ) -> None:
        self.graph, self._variables, self._fixed = graph, variables, fixed
        self._make_products = products
        self._known: dict[int, tuple[Any, Affine]] = {}  # holding an expression reserves its id
        self.domains: list[tuple[Any, Any]] = []  # atoms read so far, and constraints of theirs
        self.notes: list[str] = []

    def read_fixed_parts(self, exprs: list[Any]) -> Reading:
        """Read what holds no parameter, for later readers to `resume` from."""
        pending, fixed = exprs[::-1], {}
        while pending:
            if (expr := pending.pop()).parameters():
                pending += expr.args[::-1]
            elif not expr.is_constant():
                fixed[id(expr)] = expr, self.read(expr)
        return Reading(self.graph.copy(), fixed, [*self.domains], [*self.notes])

    def resume(self, reading: Reading) -> None:
        self.graph, self._known = reading.graph.copy(), dict(reading.known)
        self.domains, self.notes = [*reading.domains], [*reading.notes]

    def read(self, expr: Any) -> Affine:
        if id(expr) not in self._known:
            self._known[id(expr)] = expr, self._new(expr)
        return self._known[id(expr)][1]

    def _new(self, expr: Any) -> Affine:
        if kind_of(expr) == "Variable":
            return self._variables[expr.id]
        if expr.is_constant():
            return Affine.constant(dense(_value(expr)).ravel())
        if kind_of(expr) == "QuadForm" and expr.args[1].is_constant() and expr.args[0].is_affine():
            return self._quadratic_form(expr)
        if not hasattr(expr, "is_atom_affine"):
            raise InputError(f"{kind_of(expr)} is no atom: state it with constraints and variables")
        if kind_of(expr) in _REFUSED:
            raise InputError(
                f"the atom {kind_of(expr)} is not supported: it has no gradient in CVXPY"
            )
        expr = self._fixed.without_parameters(expr)
        if expr.is_constant():  # the power 0
            return Affine.constant(np.ones(expr.size))
        if expr.is_atom_affine():
            return self._affine(expr)
        arguments = [self.read(arg) for arg in expr.args]  # so that the innermost fault is named
        is_product = kind_of(expr) in _PRODUCTS and all(arg.is_affine() for arg in expr.args)
        if is_product and (product := self._bilinear(expr)) is not None:
            return product
        if not (expr.is_convex() or expr.is_concave()):
            raise InputError(
                f"{quoted(expr)} has unknown curvature: by CVXPY's rules this {kind_of(expr)} is "
                f"neither convex nor concave. {_restatement(expr)}"
            )
        return self._nonlinear(expr, arguments)

    @cached_property
    def _products(self) -> Products:
        return self._make_products(self)

    def _quadratic_form(self, expr: Any) -> Affine:
        argument, Q = self.read(expr.args[0]), _value(expr.args[1])
        if sign := definite_sign(Q, expr):
            return self.graph.apply(QuadraticForm(sign * Q), argument).scaled(sign)
        return self._products.quadratic_form(argument, Q)

    def _bilinear(self, expr: Any) -> Affine | None:
        """None for a product of batches."""
        left, right = expr.args
        if kind_of(expr) == "multiply":
            return self._products.elementwise(*(self._spread(a, expr.shape) for a in expr.args))
        if max(left.ndim, right.ndim) > 2:
            return None
        rows, inner, columns = _dimensions(left, right)
        i, j, k = np.indices((rows, columns, inner)).reshape(3, -1)
        factors = self.read(left).taken(i * inner + k), self.read(right).taken(k * columns + j)
        return self._products.elementwise(*factors).summed(expr.size)

    def _spread(self, arg: Any, shape: tuple[int, ...]) -> Affine:
        if arg.shape == shape:
            return self.read(arg)
        return self.read(arg).taken(np.broadcast_to(numbered(arg), shape).ravel())

    def _affine(self, expr: Any) -> Affine:
        kind, args = kind_of(expr), expr.args
        if kind == "AddExpression":
            return Affine.total([self._spread(arg, expr.shape) for arg in args])
        if kind in ("Power", "real", "conj") or kind.endswith("_wrap"):  # the power is 1
            return self.read(args[0])
        if kind == "imag":
            return self.read(args[0]).scaled(0.0)
        if kind == "NegExpression":
            return self.read(args[0]).scaled(-1.0)
        if kind in _REARRANGING:
            firsts = np.cumsum([1, *(arg.size for arg in args)])
            moved = expr.numeric([*map(numbered, args, firsts)])  # where 0 marks no entry
            sources = (dense(moved) if sparse.issparse(moved) else np.asarray(moved)).astype(int)
            whole = Affine.stack([*map(self.read, args)])
            if sources.all():
                return whole.taken(sources.ravel() - 1)
            return Affine.stack([Affine.constant(np.zeros(1)), whole]).taken(sources.ravel())
        if kind in ("multiply", "DivExpression"):
            varying, fixed = args if args[1].is_constant() else args[::-1]
            factors = np.broadcast_to(dense(_value(fixed)), expr.shape).ravel()
            factors = factors if kind == "multiply" else 1 / factors
            return self._spread(varying, expr.shape).scaled(factors)
        if kind == "MulExpression" and all(arg.ndim in (1, 2) for arg in args):
            return self._product(*args)
        if kind == "Sum":
            return self._along(expr).summed(expr.size)
        parts = zip(args, [*map(self.read, args)], strict=True)
        varying = Affine.stack([part for arg, part in parts if not arg.is_constant()])
        foreign, origin = Foreign(expr, 0), np.zeros(varying.size)
        matrix = foreign.jacobian(origin).tocoo()
        linear = varying.mixed(matrix.row, matrix.col, matrix.data, expr.size)
        return Affine.total([linear, Affine.constant(foreign.values(origin))])

    def _product(self, left: Any, right: Any) -> Affine:
        rows, inner, columns = _dimensions(left, right)
        if left.is_constant():
            i, k, weights = _entries(_value(left).reshape((rows, inner)))
            j, varying = np.arange(columns), self.read(right)
            targets, sources = i * columns + j, k * columns + j
        else:
            k, j, weights = _entries(_value(right).reshape((inner, columns)))
            i, varying = np.arange(rows), self.read(left)
            targets, sources = i * columns + j, i * inner + k
        weights = weights.repeat(targets.shape[1])
        return varying.mixed(targets.ravel(), sources.ravel(), weights, rows * columns)

    def _along(self, expr: Any) -> Affine:
        """The argument of a reduction, ordered so that what is reduced together lies together."""
        arg, axis = expr.args[0], getattr(expr, "axis", None)
        if axis is None or arg.ndim <= 1:
            return self.read(arg)
        last = -1 - np.arange(np.size(axis))
        return self.read(arg).taken(np.moveaxis(numbered(arg), axis, last).ravel())

    def _nonlinear(self, expr: Any, arguments: list[Affine]) -> Affine:
        kind, first = kind_of(expr), expr.args[0]
        width, shapes = first.size // expr.size, (_shape(first),)

        def applied(atom: Atom) -> Affine:
            if atom.has_edge:
                self._note_domain(expr)
            return self.graph.apply(atom, self._along(expr), shapes=shapes)

        def largest(rows: Affine, k: int = 1, sign: float = 1.0) -> Affine:
            atom = Largest(rows.size // expr.size, k)
            return self.graph.apply(atom, rows.scaled(sign), shapes=(Shape(1),)).scaled(sign)

        if kind in ("abs", "norm1"):
            return applied(Abs()).summed(expr.size)
        if kind == "Pnorm" and expr.p == 2:
            return applied(Norm(width))
        if kind in ("max", "min"):
            return largest(self._along(expr), sign=1.0 if kind == "max" else -1.0)
        if kind in ("maximum", "minimum"):
            rows = _side_by_side([self._spread(arg, expr.shape) for arg in expr.args], expr.size)
            return largest(rows, sign=1.0 if kind == "maximum" else -1.0)
        if kind == "norm_inf" and first.is_affine():
            rows = self._along(expr)
            return largest(_side_by_side([rows, rows.scaled(-1.0)], expr.size))
        if kind == "norm_inf":  # of a curved argument, whose sign CVXPY then knows
            return largest(self._along(expr).scaled(1.0 if first.is_nonneg() else -1.0))
        if kind == "sum_largest":  # which is linear in k between whole numbers
            k, share = divmod(min(expr.k, width), 1)
            ends = [(int(k), 1 - share), (int(k) + 1, share)]
            rows = self._along(expr)
            return Affine.total([largest(rows, k).scaled(w) for k, w in ends if k and w])
        if kind == "quad_over_lin" and expr.args[1].is_constant():
            divisor = _value(expr.args[1]).item()
            require(
                divisor > 0, f"the divisor of quad_over_lin is {divisor:g}, and must be positive"
            )
            return applied(Squares(width)).scaled(1 / divisor)
        if kind == "QuadForm" and expr.args[1].is_constant():
            sign = 1.0 if expr.is_convex() else -1.0
            return applied(QuadraticForm(sign * _value(expr.args[1]))).scaled(sign)
        if kind == "log":
            return applied(Power(0.0))
        if kind == "Power":
            p = _value(expr.p).item()
            even = p > 1 and np.log2(p).is_integer()
            return applied(Squares(1) if p == 2 else Power(p, even))
        foreign = Foreign(expr, 1 if expr.is_convex() else -1)
        if foreign.has_edge:
            self._note_domain(expr)
        if kind in ("tr_inv", "MatrixFrac") and not (matrix := expr.args[-1]).is_symmetric():
            self._hold_symmetric(expr, matrix)
        varying = [i for i, arg in enumerate(expr.args) if not arg.is_constant()]
        known = tuple(_shape(expr.args[i]) for i in varying)
        parts = (arguments[i] for i in varying)
        return self.graph.apply(foreign, *parts, shapes=known, size=expr.size)

    def _note_domain(self, expr: Any) -> None:
        """A condition that CVXPY's signs already prove may not even be convex, and is left out."""
        for limit in expr._domain():
            if not (kind_of(limit) == "Inequality" and limit.expr.is_nonpos()):
                self.domains.append((expr, limit))

    def _hold_symmetric(self, expr: Any, matrix: Any) -> None:
        """Elsewhere CVXPY's value of the atom and its conic form disagree."""
        if matrix.size > 1 and not matrix.is_constant():
            above = np.triu_indices(matrix.shape[0], 1)
            self.domains.append((expr, matrix[above] == matrix.T[above]))
            self.notes.append(f"{kind_of(expr)} holds {quoted(matrix)} symmetric, unlike in CVXPY")


def _shape(arg: Any) -> Shape:
    if arg.is_affine():
        return Shape()
    return Shape(1, int(arg.is_nonneg())) if arg.is_convex() else Shape(-1, -int(arg.is_nonpos()))


def _dimensions(left: Any, right: Any) -> tuple[int, int, int]:
    """Of a matrix product: its rows, the length that is summed over, and its columns."""
    rows = left.shape[0] if left.ndim == 2 else 1
    return rows, left.size // rows, right.shape[1] if right.ndim == 2 else 1


def _restatement(expr: Any) -> str:
    if kind_of(expr) == "DivExpression":
        return "For a / b, use a new variable t, with the constraint cp.multiply(t, b) == a"
    if curved := [arg for arg in expr.args if not arg.is_affine()]:
        return f"Put a new variable t in place of {quoted(curved[0])}, and constrain t to equal it"
    return "Write it with products of two affine expressions, and convex or concave atoms"


def _entries(matrix: Any) -> tuple[Array, Array, Array]:
    """Rows and columns, each as a column vector, and values."""
    if sparse.issparse(matrix):
        listed = matrix.tocoo()
        return listed.row.astype(int)[:, None], listed.col.astype(int)[:, None], listed.data
    rows, columns = matrix.nonzero()
    return rows[:, None], columns[:, None], matrix[rows, columns]


def _side_by_side(parts: list[Affine], rows: int) -> Affine:
    """Tables with these many rows, joined into one."""
    places = np.arange(len(parts) * parts[0].size).reshape(len(parts), rows, -1)
    return Affine.stack(parts).taken(places.transpose(1, 0, 2).ravel())
