"""A convex model that CVXPY compiles once, and that is then solved with changing data."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.backends.clarabel import Clarabel, in_standard_form
from problems.backends.program import (
    Cones,
    QuadraticProgram,
    SolverOutput,
    SolverStatus,
    StandardConeForm,
)
from problems.convex.linear_map import Matrix

if TYPE_CHECKING:
    import cvxpy as cp

    _Stated = tuple[cp.Expression | float, list[cp.Constraint]]

_MARK = 0.7390851332151607e-77  # a right-hand side that no model has
ACCURATE = 1e-10  # the finest tolerance that both interior-point methods meet reliably
_MOST_PIQP_ITERATIONS = 60  # after which it has stalled, and Clarabel takes over
_SCALING_PASSES = 4  # links from x to the variables that CVXPY adds; any beyond stay unscaled


class Entries(NamedTuple):
    """Of a sparse matrix; those at one place add up."""

    rows: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, matrix: Matrix) -> "Entries":
        listed = sparse.coo_array(matrix)
        return cls(listed.row, listed.col, listed.data)

    def plus(self, *others: "Entries") -> "Entries":
        return Entries(*map(np.concatenate, zip(self, *others, strict=True)))


class ConeSolution(NamedTuple):
    status: SolverStatus  # never `unfinished`
    point: Array  # the model's own variables
    duals: Array  # one for each row
    gap: float  # between the primal and dual objectives, and what the residuals may hide


class ConeProgram:
    """min w'Pw/2 + q'w with b - Aw in a cone. w holds x, then `extra` slacks, then CVXPY's own.

    `model(x, slacks)` gives the objective and the constraints. Each slack stands in one row.
    """

    def __init__(
        self,
        n: int,
        model: "Callable[[cp.Expression, cp.Expression | None], _Stated]",
        extra: int = 0,
    ) -> None:
        import cvxpy as cp

        own = cp.Variable(n + extra)
        objective, constraints = model(own[:n], own[n:]) if extra else model(own, None)
        marked = cp.Problem(cp.Minimize(objective), [own[0] == _MARK, *constraints])
        data = in_standard_form(marked)
        # The marked row shows where CVXPY has put our variable. It is dropped, as is each 0 = 0.
        A, b, dims = Entries.of(data["A"]), data["b"], data["dims"]
        mark = np.flatnonzero(np.abs(b) == _MARK)[0]
        first, width = A.columns[A.rows == mark][0], len(data["c"])
        kept = (A.rows != mark) & (A.values != 0)
        stays = (np.bincount(A.rows[kept], minlength=len(b)) > 0) | (b != 0)
        stays[dims.zero :], stays[mark] = True, False
        renumbered = stays.cumsum() - 1
        self.A = Entries(
            renumbered[A.rows[kept]], (A.columns[kept] - first) % width, A.values[kept]
        )
        P = Entries.of(data.get("P", (width, width)))
        self.P = Entries((P.rows - first) % width, (P.columns - first) % width, P.values)
        self.q, self.b = np.roll(data["c"], -first), b[stays]
        self.n, self.extra = n, extra
        self._cones = Cones(
            zero=int(stays[: dims.zero].sum()),
            nonnegative=dims.nonneg,
            second_order=dims.soc,
            semidefinite=dims.psd,
            exponential=dims.exp,
            power=dims.p3d,
            generalised_power=dims.pnd,  # older CVXPY has none
            last_nonnegative=extra,
        )
        self._is_polyhedral = self._cones.zero + self._cones.nonnegative == len(self.b)
        self._cone_of_row = self._cones.of_rows()
        holds_extra = (self.A.columns >= n) & (self.A.columns < n + extra)
        self.slack_rows = self.A.rows[holds_extra][self.A.columns[holds_extra].argsort()]
        # The slacks are not negative, by the last rows.
        extras = np.arange(extra)
        self.A = self.A.plus(Entries(len(self.b) + extras, n + extras, -np.ones(extra)))
        self.b = np.append(self.b, np.zeros(extra))
        if dims.psd:
            self._substitute_fixed()

    def _substitute_fixed(self) -> None:
        """Put in the entries that equalities fix, so that Clarabel sees a matrix's zeros."""
        rows, columns, values = self.A
        fixing = (rows < self._cones.zero) & (np.bincount(rows)[rows] == 1)
        fixed = np.full(len(self.q), np.nan)
        fixed[columns[fixing]] = self.b[rows[fixing]] / values[fixing]
        known = ~np.isnan(fixed[columns]) & (rows >= self._cones.zero) & (columns < self.n)
        self.b -= np.bincount(rows[known], (values * fixed[columns])[known], len(self.b))
        self.A = Entries(rows[~known], columns[~known], values[~known])

    def slacks(self, x: Array) -> Array:
        """b - Aw at x, with all other variables at 0."""
        rows, columns, values = self.A
        return self.b - np.bincount(rows, values * self._padded(x)[columns], len(self.b))

    def _padded(self, own: Array) -> Array:
        return np.append(own, np.zeros(len(self.q) - len(own)))

    def solve(
        self,
        centre: Array,
        length: float,
        objective_unit: float,
        cost: Array,
        mu: float = 0.0,
        added: tuple[Entries, Array, Array] | None = None,
        accuracy: float = ACCURATE,
    ) -> ConeSolution:
        """With cost·(x, slacks) + mu·‖x - centre‖²/2 in the objective.

        `added` holds more entries of A, which multiply x - centre; what to add to b; and how much
        each slack changes with x.
        `accuracy` refers to `length`, the unit of x, and to `objective_unit`.
        """
        n, width, shift = self.n, len(self.q), self._padded(centre)
        A, b, P = self.A, self.slacks(centre), self.P
        if added is not None:
            A, b = A.plus(added[0]), b + added[1]
        q = self.q + self._padded(cost) + np.bincount(P.rows, P.values * shift[P.columns], width)
        if mu:
            P = P.plus(Entries(np.arange(n), np.arange(n), np.full(n, mu)))
        by_row, by_column = self._scales(A, np.empty(0) if added is None else added[2])
        by_row, by_column = by_row / length, by_column * length
        upper = P.rows <= P.columns
        curvatures = P.values * by_column[P.rows] * by_column[P.columns] / objective_unit
        triangle = (curvatures[upper], (P.rows[upper], P.columns[upper]))
        scaled = A.values * by_row[A.rows] * by_column[A.columns]
        program = StandardConeForm(
            sparse.csc_array(triangle, (width, width)),
            q * by_column / objective_unit,
            sparse.csc_array((scaled, (A.rows, A.columns)), (len(b), width)),
            b * by_row,
            self._cones,
        )
        found = _as_qp(program, accuracy) if self._is_polyhedral else None
        if found is None or found.status != "solved":
            found = Clarabel(program, accuracy).solve()
        point = (shift + by_column * found.x)[: n + self.extra]
        duals = objective_unit * by_row * found.multipliers
        return ConeSolution(found.status, point, duals, objective_unit * found.gap)

    def _scales(self, A: Entries, slopes: Array) -> tuple[Array, Array]:
        """Factors that put every row and variable in the units of x, passed on link by link."""
        cones, sizes = self._cone_of_row[A.rows], np.abs(A.values)
        by_cone = np.zeros(len(self.b))
        by_column = self._padded(np.append(np.ones(self.n), slopes))
        for _ in range(_SCALING_PASSES):
            _settle(by_cone, cones, sizes * by_column[A.columns])
            if by_column.all():
                break
            _settle(by_column, A.columns, sizes * by_cone[cones])
        by_cone[by_cone == 0], by_column[by_column == 0] = 1.0, 1.0
        return by_cone[self._cone_of_row], by_column


def _as_qp(program: StandardConeForm, accuracy: float) -> SolverOutput:
    """PIQP is quicker than Clarabel, and steadier on degenerate problems, but proves no failure."""
    from problems.backends.piqp import Piqp, PiqpTolerances  # late: stating a problem needs none

    P, q, A, b, cones = program
    lower = b.copy()
    lower[cones.zero :] = -np.inf
    # The rows are in the units of x, so the absolute tolerance on the residuals is to decide.
    tolerances = PiqpTolerances(accuracy, accuracy / 100, accuracy, accuracy)
    qp = QuadraticProgram(P, q, A, lower, b)
    return Piqp(qp, tolerances, most_iterations=_MOST_PIQP_ITERATIONS).solve()


def _settle(scales: Array, owners: Array, sizes: Array) -> None:
    """Give each scale that is still 0 the value that makes its largest entry 1."""
    largest = np.zeros(len(scales))
    np.maximum.at(largest, owners, sizes)
    np.divide(1, largest, out=scales, where=(scales == 0) & (largest > 0))
