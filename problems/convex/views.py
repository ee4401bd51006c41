"""What a term may offer beyond values and subgradients. A term offers a view by inheriting it."""

import math
from abc import ABC, abstractmethod
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, Scalar
from problems.convex import sizes
from problems.convex.base import ConvexFunction
from problems.convex.linear_map import LinearMap, Matrix
from problems.convex.subgradient_set import SubgradientSet

# For one maximum: how far each nearly active piece lies below it, and by how much that piece's
# gradient differs from the subgradient that the term returns.
Choices: TypeAlias = list[tuple[float, Array]]


class Pieces(ConvexFunction):
    """A sum of maxima, which knows the pieces that are nearly active (Assumption 5)."""

    polyhedral = False  # it is finite, and all its pieces are affine

    @abstractmethod
    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        """Add the gradients of the pieces within `tolerance` of each maximum (Definition 5.2)."""

    def maxima(self, n: int) -> int:
        """How many maxima it sums, which is its number of shares of ζ."""
        return 1

    def choices(self, x: Array, tolerance: float) -> list[Choices] | None:
        """The maxima with several pieces within `tolerance`; None if they cannot be listed."""
        return None


class Smooth(Pieces):
    """Differentiable, and so a single piece. `subgradient` is the gradient."""

    smooth = True

    @property
    def lipschitz(self) -> float | None:
        """The Lipschitz constant of the gradient, if it is known."""
        return None

    @property
    def knows_lipschitz(self) -> bool:
        """Override it if `lipschitz` is dear to compute."""
        return self.lipschitz is not None

    @property
    def modulus(self) -> float:
        """A known modulus of strong convexity."""
        return 0.0

    def curvatures(self, n: int) -> float | Array | None:
        """About the Hessian's diagonal, if it is much the same everywhere."""
        return None

    def derivative(self, x: Array, direction: Array) -> Scalar:
        """<gradient, direction>, which some terms know more cheaply than the gradient."""
        return self.subgradient(x).dot(direction)

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        into.add_point(self.subgradient(x))

    def maxima(self, n: int) -> int:
        return 0

    def choices(self, x: Array, tolerance: float) -> list[Choices] | None:
        return []


class ConstantHessian(Smooth):
    """A quadratic."""

    quadratic = True

    @abstractmethod
    def hessian_times(self, direction: Array) -> Array:
        """For a vector or a matrix."""

    @property
    def knows_lipschitz(self) -> bool:
        return True

    @property
    def isotropic(self) -> Scalar | None:
        """The c for which the Hessian is c·I, if there is one."""
        return None

    @property
    def diagonal(self) -> Scalar | Array | None:
        """The Hessian's diagonal, if it is known to have no other entries."""
        return self.isotropic

    def curvatures(self, n: int) -> float | Array | None:
        if self.diagonal is not None:
            return self.diagonal
        return self.hessian(n).diagonal() if n <= sizes.MODERATE else None

    def hessian(self, n: int) -> Array:
        return self.hessian_times(np.eye(n, dtype=int))

    @property
    def has_sparse_hessian(self) -> bool:
        return self.diagonal is not None

    def sparse_hessian(self, n: int) -> Matrix:
        return sparse.diags_array(np.full(n, self.diagonal, dtype=float), format="csr")

    def difference(self, x: Array, z: Array) -> Scalar:
        # The trapezoid rule is exact for a quadratic.
        return (self.subgradient(x) + self.subgradient(z)).dot(z - x) / 2


class Loss(Smooth):
    """Σ_i φ_i((Ax)_i) over rows of data, where each φ_i would be 0 at a perfect fit."""

    map: LinearMap  # A

    @abstractmethod
    def row_slopes(self, x: Array) -> Array:
        """The derivatives with respect to Ax."""

    @abstractmethod
    def row_curvatures(self, x: Array) -> Array:
        """The second derivatives with respect to Ax."""


class SquaredLoss(Loss, ConstantHessian):
    """weight·‖Ax - b‖²/2, where the columns of A may count as centred."""

    weight: float
    centered: bool

    @property
    @abstractmethod
    def column_means(self) -> Array:
        """What is taken off each column: zeros unless `centered`."""

    @property
    @abstractmethod
    def column_curvatures(self) -> Array:
        """The Hessian's diagonal; for an operator, an estimate."""

    def curvatures(self, n: int) -> Array:
        return self.column_curvatures

    def row_curvatures(self, x: Array) -> Array:
        return np.full(self.map.shape[0], self.weight)


class Proximable(ConvexFunction):
    has_prox = True
    prox_is_rough = False  # it is a conic solve: slow, and good to a few digits

    @abstractmethod
    def prox(self, x: Array, t: Scalar) -> Array:
        """The minimiser of t·value(z) + ‖z - x‖²/2."""


@cache  # making even an empty sparse matrix costs more than all the rest of a box
def _no_rows(n: int) -> Matrix:
    return sparse.csr_array((0, n))


class Polyhedron(NamedTuple):
    """lower <= x <= upper and row_lower <= rows·x <= row_upper. Limits may be infinite."""

    lower: Array
    upper: Array
    rows: Matrix  # sparse
    row_lower: Array
    row_upper: Array

    @classmethod
    def box(cls, lower: float | Array, upper: float | Array, n: int) -> "Polyhedron":
        lower, upper = np.full(n, lower, dtype=float), np.full(n, upper, dtype=float)
        return cls(lower, upper, _no_rows(n), np.empty(0), np.empty(0))

    def implied_bounds(self) -> tuple[Array, Array]:
        """Tightened by each row alone, as x >= 0 and Σx <= 1 give x <= 1."""
        sides = sparse.coo_array(sparse.vstack([self.rows, -self.rows]))
        sides.eliminate_zeros()
        row, column, slope = sides.row, sides.col, sides.data
        limits = np.concatenate([self.row_upper, -self.row_lower])
        least = slope * np.where(slope > 0, self.lower[column], self.upper[column])
        is_open = np.isinf(least)
        least[is_open] = 0.0
        others = np.bincount(row, least)[row] - least
        others[np.bincount(row, is_open)[row] > is_open] = -np.inf
        ends, lower, upper = (limits[row] - others) / slope, self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, column[slope < 0], ends[slope < 0])
        np.minimum.at(upper, column[slope > 0], ends[slope > 0])
        return lower, upper


class Rows(NamedTuple):
    """Functions to first order at a point: their gradients, one a row, and their values."""

    gradients: Matrix  # sparse
    values: Array


class ConvexSet(Proximable):
    """Zero on a closed convex set, and infinite off it. `prox` is the projection."""

    is_constraint = True

    @abstractmethod
    def contains(self, x: Array) -> bool: ...

    def violation(self, x: Array) -> float:
        """By how much x breaks the constraints, as they are stated."""
        return self.distance(x)

    def distance(self, x: Array) -> float:
        """How far x lies outside, in the units of x; perhaps only to first order."""
        return float(np.abs(x - self.prox(x, 1.0)).max())

    def reach(self, x: Array, direction: Array) -> float:
        """The largest t at which x + t·direction meets the inequalities; inf if it is unknown."""
        return math.inf

    def polyhedron(self, n: int) -> Polyhedron | None:
        """The set, if it is polyhedral."""
        return None

    def bounds(self, n: int) -> tuple[Array, Array]:
        """The lower and upper bounds on single entries that it states."""
        shape = self.polyhedron(n) or Polyhedron.box(-math.inf, math.inf, n)
        return shape.lower, shape.upper

    def rows(self, x: Array) -> list[Rows]:
        """The functions, other than `bounds`, that it is known to keep at or below 0."""
        if (shape := self.polyhedron(len(x))) is None or not len(shape.row_lower):
            return []
        products = shape.rows @ x
        above, below = np.isfinite(shape.row_upper), np.isfinite(shape.row_lower)
        return [
            Rows(shape.rows[above], (products - shape.row_upper)[above]),
            Rows(-shape.rows[below], (shape.row_lower - products)[below]),
        ]

    @property
    def is_bounded(self) -> bool:
        """False also if that is not known."""
        return False


class IntervalDual(NamedTuple):
    """Σ_i max(lower_i·r_i, upper_i·r_i) at r = map·x + offset: one dual number for each row."""

    map: LinearMap
    offset: Array
    lower: Array
    upper: Array


class DualForm(ABC):
    """max <y, Kx + b> over the y of a simple compact convex set."""

    @abstractmethod
    def image(self, x: Array) -> Array:
        """Kx + b."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """K'y."""

    @abstractmethod
    def project_dual(self, y: Array) -> Array:
        """The point of the set that is nearest to y."""

    @abstractmethod
    def best_dual(self, x: Array) -> Array:
        """A y of the set that attains the maximum at x."""

    @property
    @abstractmethod
    def squared_operator_norm(self) -> float:
        """‖K‖², or a bound on it."""

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        """The least known ε for which K'y is an ε-subgradient at x."""
        return ((self.best_dual(x) - y) * self.image(x)).sum()

    def spread(self, x: Array, y: Array) -> Scalar:
        """A tolerance at which the term's `add_subdifferential` may count K'y in."""
        return np.inf

    def interval_dual(self, n: int) -> IntervalDual | None:
        """If the set of y is a box."""
        return None

    @property
    def l1_weights(self) -> float | Array | None:
        """The w for which the term is Σ w_i·|x_i|, if there is one."""
        return None


class ConicForm(ABC):
    """It can be stated in CVXPY."""

    is_only_form = False  # nothing else is known of its structure
    has_edge = False  # its domain has one, at which it may be infinite

    @abstractmethod
    def expression(self, x: Any) -> Any:
        """At the CVXPY variable x: an expression or, for a set, a list of constraints."""

    def affine_parts(self, x: Array) -> list[Rows]:
        """If it is known only by this form: the affine expressions inside it."""
        return []


class QuadraticMinorant(ABC):
    """For h: a diagonal quadratic that lies under it, which permits a longer step than DCA's."""

    @abstractmethod
    def majorant_metric(self, x: Array) -> Array:
        """A c with h(z) >= h(x) + <subgradient(x), z - x> + Σ c_i (z_i - x_i)²/2 for all z."""

    def shortcut(self, x: Array) -> Array | None:
        """A lower point of f that no such step would reach, if one is evident."""
        return None
