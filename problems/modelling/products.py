"""Products of affine expressions, and indefinite quadratic forms, as differences of squares."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from problems.arithmetic import Array
from problems.convex import sizes
from problems.convex.linear_map import dense
from problems.modelling.affine import Affine
from problems.modelling.atoms import QuadraticForm, Squares
from problems.modelling.formula import FormulaGraph

_ROUNDING = 1e-14  # of a factor's size: what is left where the two factors cancel
_ALMOST_DEFINITE = 1e-10  # of the diagonal: a negative eigenvalue that is only rounding
_MOSTLY_FULL = 0.25  # the share of a matrix's entries from which its spectrum splits it


def definite_sign(Q: Any, form: Any) -> float:
    """1 or -1 if CVXPY's quadratic form in Q is convex or concave, and else 0.

    CVXPY's own test is absolute, so it takes any tiny matrix for convex. It also makes Q dense.
    """
    from scipy.sparse.linalg import splu

    diagonal = Q.diagonal()
    if diagonal.min() < 0 < diagonal.max() or abs(Q[diagonal == 0]).sum() > 0:
        return 0.0
    sign = -1.0 if diagonal.min() < 0 else 1.0
    if type(form.args[1]).__name__.endswith("sd_wrap"):  # the user vouches for it
        return sign
    shift = sparse.diags_array(np.where(diagonal == 0, 1.0, _ALMOST_DEFINITE * np.abs(diagonal)))
    shifted = sign * (Q + Q.T) / 2 + shift
    if not sparse.issparse(Q) or len(diagonal) <= sizes.MODERATE:
        _, failed_at = lapack.dpotrf(dense(shifted))  # Cholesky's method
        return 0.0 if failed_at else sign
    # With no pivoting, LU is LDL', and D has the signs of the eigenvalues.
    shifted = sparse.csc_array(shifted)
    factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return sign * bool((factors.perm_r == factors.perm_c).all() and factors.U.diagonal().min() > 0)


class Products:
    """`variable_sizes` says how far each entry of x is expected to move."""

    def __init__(self, graph: FormulaGraph, variable_sizes: Array) -> None:
        self._graph, self._sizes = graph, variable_sizes
        # A linear function that vanishes at a point with no pattern vanishes everywhere.
        self._probe = variable_sizes * np.random.default_rng(0).uniform(1, 2, graph.n)

    def elementwise(self, a: Affine, b: Affine) -> Affine:
        """ab = ((a + rb)² - (a - rb)²)/4r, where r gives a and rb the same size.

        Without r, the larger factor's curvature would shorten every step in the smaller one.
        """
        size_a, size_b = self._size_of(a), self._size_of(b)
        if not (curved := (size_a > 0) & (size_b > 0)).all():
            # Where one factor is a number, the product is affine.
            flat = [b.scaled(a.offset * (size_a == 0)), a.scaled(b.offset * (size_a > 0) * ~curved)]
            rows = np.flatnonzero(curved)
            rest = [self.elementwise(a.taken(rows), b.taken(rows))] if len(rows) else []
            return Affine.total([*flat, *(part.placed(rows, a.size) for part in rest)])
        ratio = size_a / size_b
        halves = [
            self._square(Affine.total([a, b.scaled(sign * ratio)]), size_a).scaled(sign / 4 / ratio)
            for sign in (1, -1)
        ]
        return Affine.total(halves)

    def quadratic_form(self, a: Affine, Q: Any) -> Affine:
        """a'Qa. A full Q is split by its eigenvalues, which adds the least curvature."""
        entries = Q.nnz if sparse.issparse(Q) else np.count_nonzero(Q)
        if a.size > sizes.LARGEST_DENSE or entries < _MOSTLY_FULL * a.size**2:
            upper = sparse.triu(sparse.csr_array(Q + Q.T), format="coo")
            weights = np.where(upper.row == upper.col, upper.data / 2, upper.data)
            return (
                self.elementwise(a.taken(upper.row), a.taken(upper.col)).scaled(weights).summed(1)
            )
        units = self._size_of(a)
        units[units == 0] = 1.0
        values, vectors = np.linalg.eigh(dense(Q + Q.T) / 2 * np.outer(units, units))
        vectors /= units[:, None]
        parts = []
        for sign in (1, -1):
            part = (vectors * np.maximum(sign * values, 0)) @ vectors.T
            parts.append(self._graph.apply(QuadraticForm(part), a).scaled(float(sign)))
        return Affine.total(parts)

    def _size_of(self, factor: Affine) -> Array:
        moves = factor.values * self._sizes[factor.columns]
        return np.sqrt(np.bincount(factor.rows, moves**2, factor.size))

    def _square(self, base: Affine, size: Array) -> Affine:
        """A base that is constant gives no atom, so that x·x counts as convex."""
        probed = np.bincount(base.rows, base.values * self._probe[base.columns], base.size)
        varies = np.abs(probed) > _ROUNDING * size
        # In its own unit, since a conic solver loses digits on squares of unlike sizes.
        relative = base.scaled(1 / size)
        if varies.all():
            return self._graph.apply(Squares(1), relative).scaled(size**2)
        constant, rows = Affine.constant(base.offset**2 * ~varies), np.flatnonzero(varies)
        if not len(rows):
            return constant
        squares = self._graph.apply(Squares(1), relative.taken(rows)).scaled(size[rows] ** 2)
        return Affine.total([constant, squares.placed(rows, base.size)])
